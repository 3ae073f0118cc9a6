"""Runs the kernels on the CPU, from the library built with the package. ctypes releases the GIL."""

import copy
import ctypes
import functools
import importlib.util
import os
import platform
import struct
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from onboard.errors import BackendError

MAX_THREADS = 4


@functools.cache
def load_library(module: str) -> ctypes.CDLL:
    """One of the shared objects that setup.py builds."""
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        raise BackendError(f"{module} is not built: install the package (pip install .) with a C++ compiler present")
    return ctypes.CDLL(spec.origin)


def builds() -> list[str]:
    """The builds that this processor can run, fastest first."""
    return ["avx512", "avx2", "baseline"][2 - load_library("onboard.kernels._baseline").processor_level() :]


def default_threads() -> int:
    """One for each core that this process may use, or fewer if OMP_NUM_THREADS says so."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(len(os.sched_getaffinity(0)), MAX_THREADS, int(limit) if limit.isdecimal() else MAX_THREADS))


def address(array: np.ndarray) -> int:
    try:  # Far quicker than `array.ctypes`, but only for what is contiguous, writeable and not empty.
        return ctypes.addressof(ctypes.c_char.from_buffer(np.frombuffer(array, np.uint8).data))
    except (TypeError, ValueError, BufferError):
        if not array.flags.c_contiguous:
            raise BackendError("a kernel was given an array that is not contiguous") from None
        return array.ctypes.data


class HostLauncher:
    def __init__(self, build: str | None = None, threads: int | None = None) -> None:
        build, self.threads = build or builds()[0], threads or default_threads()
        self._library = load_library(f"onboard.kernels._{build}")
        self.lanes: int = self._library.lane_count()
        baseline = "neon" if platform.machine() == "aarch64" else "sse2"
        self.name = f"host ({baseline if build == 'baseline' else build})"

    def on(self, threads: int) -> "HostLauncher":
        """The same build, on so many threads."""
        other = copy.copy(self)
        other.threads = threads
        return other

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        return np.zeros(shape, dtype)

    def upload(self, buffer: np.ndarray, values: np.ndarray) -> None:
        np.copyto(buffer, values, casting="no")

    def download(self, buffer: np.ndarray) -> np.ndarray:
        return buffer.copy()

    def prepare(self, kernel: str, items: int, *arguments: np.ndarray | int) -> Callable[[], None]:
        values = [address(a) if isinstance(a, np.ndarray) else a for a in arguments]
        function, packed = getattr(self._library, kernel), struct.pack(f"{len(values)}q", *values)

        def launch() -> None:
            # Naming `arguments` here also keeps their buffers alive.
            if not function(items, self.threads, packed, len(arguments)):
                raise BackendError(f"the compiled {kernel} kernel is of another version: install the package again")

        return launch
