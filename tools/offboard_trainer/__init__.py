"""Learns the error model from the views' disagreement. All but the link needs the `trainer` extra."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tools.offboard_trainer.trainer import Trainer

__all__ = ["Trainer"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.trainer").Trainer
