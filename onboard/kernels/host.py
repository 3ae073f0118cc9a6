"""Runs the kernels on the CPU, from the library built with the package. ctypes releases the GIL."""

import ctypes
import functools
import importlib.util
import platform

import numpy as np
from numpy.typing import DTypeLike

from onboard.errors import BackendError


@functools.cache
def load_library(module: str) -> ctypes.CDLL:
    """One of the shared objects that setup.py builds."""
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        raise BackendError(f"{module} is not built: install the package (pip install .) with a C++ compiler present")
    return ctypes.CDLL(spec.origin)


def builds() -> list[str]:
    """The builds that this processor can run, fastest first."""
    return ["avx2", "baseline"] if load_library("onboard.kernels._baseline").has_avx2() else ["baseline"]


class HostLauncher:
    def __init__(self, build: str | None = None) -> None:
        build = build or builds()[0]
        self._library = load_library(f"onboard.kernels._{build}")
        self.lanes: int = self._library.lane_count()
        baseline = "neon" if platform.machine() == "aarch64" else "sse2"
        self.name = f"host ({baseline if build == 'baseline' else build})"

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        return np.zeros(shape, dtype)

    def upload(self, buffer: np.ndarray, values: np.ndarray) -> None:
        np.copyto(buffer, values, casting="no")

    def download(self, buffer: np.ndarray) -> np.ndarray:
        return buffer.copy()

    def launch(self, kernel: str, items: int, *arguments: np.ndarray | int) -> None:
        values = [ctypes.c_void_p(a.ctypes.data) if isinstance(a, np.ndarray) else int(a) for a in arguments]
        getattr(self._library, kernel)(int(items), *values)
