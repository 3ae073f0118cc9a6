"""What a kernel launcher does, and the choice of one at start."""

from collections.abc import Callable
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import DTypeLike

from onboard.errors import BackendError
from onboard.kernels.cuda import CudaLauncher
from onboard.kernels.host import HostLauncher

Backend = Literal["auto", "cuda", "host"]
Buffer = Any
"""An array where the launcher's kernels can reach it: numpy on the host, CuPy on the GPU."""
Launch = Callable[[], None]


class Launcher(Protocol):
    name: str
    lanes: int
    """How many neighbouring pixels one item of a vectorised kernel covers."""

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer: ...

    def upload(self, buffer: Buffer, values: np.ndarray) -> None: ...

    def download(self, buffer: Buffer) -> np.ndarray:
        """A copy that later launches do not change."""

    def prepare(self, kernel: str, items: int, *arguments: Buffer | int) -> Launch:
        """A launch with its arguments converted, to be made any number of times."""


def choose_launcher(backend: Backend = "auto", threads: int | None = None) -> Launcher:
    """`auto` takes the GPU if CuPy finds one. A GPU that is found and then fails is an error, never a fallback."""
    if backend not in ("auto", "cuda", "host"):
        raise BackendError(f"unknown backend {backend!r}: use auto, cuda or host")
    if backend == "host":
        return HostLauncher(threads=threads)
    try:
        import cupy
    except ImportError:
        missing = "CuPy is not installed"
    else:
        if cupy.is_available():
            return CudaLauncher(cupy)
        missing = "CuPy finds no GPU"
    if backend == "cuda":
        raise BackendError(f"the cuda backend was asked for, but {missing}: mend that, or use the host backend")
    return HostLauncher(threads=threads)
