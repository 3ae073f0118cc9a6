"""A vision safety filter for legged robots. This package only gathers the public names."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from onboard import Pipeline, Reason, Result, Rig, Stereo, TrisightError
    from tools.offboard_trainer import Trainer as Trainer

# Trainer is left out, so that `import *` works without torch.
__all__ = ["Pipeline", "Reason", "Result", "Rig", "Stereo", "TrisightError"]


def __getattr__(name: str) -> Any:
    if name not in (*__all__, "Trainer"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("tools.offboard_trainer" if name == "Trainer" else "onboard"), name)
