"""What runs on the robot. The names here are the public surface."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from onboard.moved import Forwarder

if TYPE_CHECKING:
    from onboard.errors import TrisightError
    from onboard.perception.stereo import Stereo
    from onboard.pipeline import Pipeline, Result
    from onboard.rig import Rig
    from onboard.safety.reasons import Reason

__all__ = ["Pipeline", "Reason", "Result", "Rig", "Stereo", "TrisightError"]
sys.meta_path.append(Forwarder())

# Loaded on first use, so that importing the final gate or a driver does not load onnxruntime.
_HOMES = {
    "Pipeline": "onboard.pipeline",
    "Reason": "onboard.safety.reasons",
    "Result": "onboard.pipeline",
    "Rig": "onboard.rig",
    "Stereo": "onboard.perception.stereo",
    "TrisightError": "onboard.errors",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
