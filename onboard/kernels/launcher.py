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


def spans(launcher: Launcher, rows: int, width: int) -> int:
    """The items of a kernel that works by spans: rows on the host, and pixels on the GPU."""
    return rows * width if launcher.lanes == 1 else rows


def choose_launcher(backend: Backend = "auto", threads: int | None = None) -> Launcher:
    """`auto` takes the GPU if CuPy finds one. A GPU that is found and then fails is an error, never a fallback."""
    if backend not in ("auto", "cuda", "host"):
        raise BackendError(f"unknown backend {backend!r}: use auto, cuda or host")
    if backend == "host":
        return HostLauncher(threads=threads)
    if not (missing := why_no_gpu()):
        import cupy

        return CudaLauncher(cupy)
    if backend == "cuda":
        raise BackendError(f"the cuda backend was asked for, but {missing}: mend that, or use the host backend")
    return HostLauncher(threads=threads)


def why_no_gpu() -> str:
    """Empty if CuPy finds one."""
    try:
        import cupy
    except ImportError as error:
        absent = error.name == "cupy" and isinstance(error, ModuleNotFoundError)
        return "CuPy is not installed" if absent else f"CuPy does not load ({' '.join(str(error).split())[:200]})"
    try:
        return "" if cupy.is_available() else "CuPy finds no GPU"
    except Exception as error:  # It answers False only for a missing device or driver.
        raise BackendError(
            f"the GPU is not ready ({error}): on a Jetson, start after nvpmodel.service, as a user in the video group"
        ) from None
