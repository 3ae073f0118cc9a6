"""Runs the kernels on the GPU, through CuPy's RawModule."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from onboard.errors import BackendError

SOURCES = Path(__file__).with_name("src")
OPTIONS = ("--std=c++14",)
BLOCK_THREADS = 64


def cuda_source() -> str:
    """kernels.cu with its headers written in, because CuPy's compile cache does not notice a changed header."""
    included = {"primitives_host.h"}

    def expand(name: str) -> str:
        if name in included:
            return ""
        included.add(name)
        text = (SOURCES / name).read_text(encoding="utf-8").replace("#pragma once", "")
        return re.sub(r'#include "(.+)"', lambda match: expand(match[1]), text)

    return expand("kernels.cu")


class CudaLauncher:
    name = "cuda"
    lanes = 1

    def __init__(self, cupy: ModuleType) -> None:
        self._cupy = cupy
        source = cuda_source()
        module = cupy.RawModule(code=source, options=OPTIONS)
        try:
            self._kernels = {name: module.get_function(name) for name in re.findall(r"^KERNEL\((\w+)", source, re.M)}
        except Exception as error:  # CuPy's compiler, driver and runtime errors share no base class.
            raise BackendError(f"the CUDA kernels did not compile or load: {error}") from error

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return self._cupy.zeros(shape, dtype)

    def upload(self, buffer: Any, values: np.ndarray) -> None:
        buffer.set(np.ascontiguousarray(values))

    def download(self, buffer: Any) -> np.ndarray:
        return buffer.get()

    def prepare(self, kernel: str, items: int, *arguments: Any) -> Callable[[], None]:
        if items == 0:
            return lambda: None  # CUDA refuses an empty grid.
        # CuPy would pass a Python int as 64 bits.
        values = tuple(np.int32(a) if isinstance(a, int | np.integer) else a for a in (items, *arguments))
        return partial(self._kernels[kernel], (-(-items // BLOCK_THREADS),), (BLOCK_THREADS,), values)
