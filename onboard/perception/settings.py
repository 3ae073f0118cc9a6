"""How the images are turned into depth and error bounds."""

from onboard.kernels.launcher import Backend
from onboard.model import Model
from onboard.perception.error_model import Provider
from onboard.perception.stereo import Matcher


class PerceptionSettings(Model):
    matcher: Matcher = "elas"
    """The stereo matcher. The shipped weights were trained on `elas`."""
    backend: Backend = "auto"
    """Where the kernels run. `auto` takes the GPU if CuPy finds one."""
    provider: Provider = "auto"
    """Where the error model runs. `auto` takes CUDA if onnxruntime has it."""
