"""Runs the kernels on the CPU, from the library built with the package. ctypes releases the GIL."""

import contextlib
import copy
import ctypes
import functools
import importlib.util
import os
import platform
import struct
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike

from onboard.errors import BackendError

MAX_THREADS = 4
PAGE_BYTES = 4096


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
        plain = np.frombuffer(array, np.uint8) if array.dtype.names else array  # A record is slow to describe.
        return ctypes.addressof(ctypes.c_char.from_buffer(plain))  # type: ignore[arg-type]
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
        if self.threads == 1 or not buffer.flags.c_contiguous:
            return buffer.copy()
        copied = np.empty_like(buffer)  # Each core has written a part, and reads that from its own cache.
        self.prepare("copy_pages", -(-buffer.nbytes // PAGE_BYTES), buffer, copied, PAGE_BYTES, buffer.nbytes)()
        return copied

    def prepare(self, kernel: str, items: int, *arguments: np.ndarray | int) -> Callable[[], None]:
        function, packed = getattr(self._library, kernel), _packed(arguments)

        def launch() -> None:
            # Naming `arguments` here also keeps their buffers alive.
            if not function(items, self.threads, packed, len(arguments)):
                raise _of_another_version(kernel)

        return launch

    @contextlib.contextmanager
    def aside(self, kernel: str, items: int, *arguments: np.ndarray | int) -> Iterator[None]:
        """A spare core runs the kernel during the block, which must keep off its buffers."""
        entry = ctypes.cast(getattr(self._library, kernel), ctypes.c_void_p).value or 0
        packed = _packed((entry, False, items, len(arguments), *arguments))
        call = (ctypes.c_int64 * (len(packed) // 8)).from_buffer_copy(packed)
        try:
            self._library.start_aside(call, self.threads)
            yield
        finally:
            self._library.finish_aside()
        if not call[1]:
            raise _of_another_version(kernel)


def _packed(arguments: Sequence[np.ndarray | int]) -> bytes:
    return struct.pack(f"{len(arguments)}q", *[address(a) if isinstance(a, np.ndarray) else a for a in arguments])


def _of_another_version(kernel: str) -> BackendError:
    return BackendError(f"the compiled {kernel} kernel is of another version: install the package again")
