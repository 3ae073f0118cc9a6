"""A vision safety filter for legged robots. This package only gathers the public names."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from onboard import Pipeline, Reason, Result, Rig, Stereo, TrisightError
    from tools.offboard_trainer import Trainer as Trainer

# Trainer is left out, so that `import *` works without torch.
__all__ = ["Pipeline", "Reason", "Result", "Rig", "Stereo", "TrisightError"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("trisight")
    if name not in (*__all__, "Trainer"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in __all__:
        return getattr(importlib.import_module("onboard"), name)
    # A user's own `tools` package or module hides our folder of that name. It keeps all that it has, and gains ours.
    tools, ours = importlib.import_module("tools"), str(Path(__file__).parents[1] / "tools")
    if ours not in (folders := list(getattr(tools, "__path__", []))):
        tools.__path__ = [*folders, ours]
    return importlib.import_module("tools.offboard_trainer").Trainer
