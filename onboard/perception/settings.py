"""How the images are turned into depth and error bounds."""

from pydantic import Field

from onboard.kernels.launcher import Backend
from onboard.model import Model
from onboard.perception.error_model import Provider
from onboard.perception.stereo import Matcher


class PerceptionSettings(Model):
    matcher: Matcher = "elas"
    """The stereo matcher. The shipped weights were trained on `elas`."""
    backend: Backend = "auto"
    """Where the kernels run. `auto` takes the GPU if CuPy finds one. A Jetson runs on its CPU only with `host`."""
    threads: int | None = Field(default=None, ge=1, le=16)
    """For the kernels on the CPU. One for each core, up to 4, unless given."""
    provider: Provider = "auto"
    """Where the error model runs. `auto` takes CUDA if onnxruntime has it. A Jetson runs on its CPU only with `cpu`."""
