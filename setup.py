"""Builds the C++ libraries. They are plain shared objects, loaded with ctypes."""

import platform
from pathlib import Path

from setuptools import Extension, setup

FLAGS = ["-std=c++17", "-O3", "-g0", "-fvisibility=hidden", "-Wall", "-Wextra", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-fno-wrapv"]  # Python's own flags have -fwrapv, which keeps loops over `row * width + x` from vectorising.
KERNELS = "onboard/kernels/src"


def kernels(name: str, *flags: str) -> Extension:
    return Extension(
        f"onboard.kernels._{name}",
        [f"{KERNELS}/host_{name}.cpp"],
        depends=[str(path) for path in Path(KERNELS).iterdir()],
        extra_compile_args=[*FLAGS, "-pthread", *flags],
        extra_link_args=["-pthread"],
    )


libraries = [
    kernels("baseline"),
    Extension(
        "onboard.kernels._error_ends",
        [f"{KERNELS}/error_ends.cpp"],
        extra_compile_args=FLAGS,
    ),
    Extension(
        "tools.simulator._raycast",
        ["tools/simulator/raycast.cpp"],
        extra_compile_args=FLAGS,
    ),
]
if platform.machine() == "x86_64":
    libraries += [
        kernels("avx2", "-mavx2", "-mfma"),
        kernels("avx512", "-mfma", "-mavx512bw", "-mavx512vl", "-mprefer-vector-width=256"),
    ]

setup(ext_modules=libraries, options={"build_ext": {"parallel": len(libraries)}})
