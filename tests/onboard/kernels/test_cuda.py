import ctypes
import re
import sys
from dataclasses import astuple
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from onboard import Pipeline, Rig, Stereo
from onboard.errors import BackendError
from onboard.kernels.cuda import OPTIONS, cuda_source
from onboard.rig import Lens
from tests.support.cupy_double import CupyDouble
from tests.support.images import card_before_wall


def nvrtc_compile(source, architecture, *extra):
    """The cubin and the log."""
    folder = Path(find_spec("nvidia.cuda_nvrtc").submodule_search_locations[0]) / "lib"
    ctypes.CDLL(str(next(folder.glob("libnvrtc-builtins.so.*"))))
    nvrtc, program = ctypes.CDLL(str(folder / "libnvrtc.so.12")), ctypes.c_void_p()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernels.cu", 0, None, None) == 0
    options = [option.encode() for option in (*OPTIONS, f"--gpu-architecture={architecture}", *extra)]
    nvrtc.nvrtcCompileProgram(program, len(options), (ctypes.c_char_p * len(options))(*options))

    def fetch(what):
        size = ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        getattr(nvrtc, f"nvrtcGet{what}")(program, buffer)
        return buffer.raw

    return fetch("CUBIN"), fetch("ProgramLog").decode()


KERNELS = set(re.findall(r"^KERNEL\((\w+)", cuda_source(), re.M))


@pytest.mark.parametrize("architecture", ["sm_53", "sm_72", "sm_87"])
def test_nvrtc_compiles_every_kernel_with_no_register_spill(architecture):
    cubin, log = nvrtc_compile(cuda_source(), architecture, "--ptxas-options=-v")
    assert cubin.startswith(b"\x7fELF"), log
    assert set(re.findall(r"Compiling entry function '(\w+)'", log)) == KERNELS
    assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}


def test_nvrtc_reports_a_mistake():
    cubin, log = nvrtc_compile(cuda_source().replace("__vsadu4", "__missing"), "sm_87")
    assert not cubin and "__missing" in log


@pytest.fixture
def cupy(monkeypatch):
    double = CupyDouble()
    monkeypatch.setitem(sys.modules, "cupy", double)
    return double


def lensed_rig(height, width, cameras=3):
    centre = (width - 1) / 2, (height - 1) / 2
    lens = Lens(width=width, height=height, focal_px=(70.0, 70.0), centre_px=centre, distortion=(-0.01, 0, 0, 0))
    return Rig.ideal(width, height, 70.0, cameras=cameras).changed(lenses=(lens,) * cameras)


@pytest.mark.parametrize("shape", [(48, 96), (37, 83)])
def test_the_cupy_launcher_gives_the_hosts_bits(cupy, shape):
    rigs = {n: [Pipeline(lensed_rig(*shape, n), "robust", backend=each) for each in ("auto", "host")] for n in (2, 3)}
    for seed, (cameras, pipelines) in product(range(2), rigs.items()):
        assert pipelines[0].stereo.backend == "cuda"
        images = card_before_wall(*shape, seed)[:: 4 - cameras]
        gpu, cpu = (pipeline.step(images, desired=(0.9, 0.1)) for pipeline in pipelines)
        for ours, theirs in zip(astuple(gpu.observation.maps), astuple(cpu.observation.maps), strict=True):
            np.testing.assert_array_equal(ours, theirs)
        np.testing.assert_equal(astuple(gpu.observation.obstacles), astuple(cpu.observation.obstacles))
        assert gpu.command == cpu.command and (gpu.disparity >= 0).mean() > 0.5
    assert cupy.launched == KERNELS


@pytest.mark.parametrize(("cameras", "narrow"), [(3, set()), (2, {"match_support", "filter_support", "match_dense"})])
def test_at_320x200_only_launches_by_tile_or_by_support_point_have_under_4096_threads(cupy, cameras, narrow):
    cupy.runs = False
    Stereo(lensed_rig(200, 320, cameras)).match(card_before_wall(200, 320)[:: 4 - cameras])
    assert {name for name, threads in cupy.threads if threads < 4096} - {"draw_prior"} == {"list_candidates", *narrow}


def test_a_guarded_frame_allocates_nothing_on_the_gpu_and_waits_for_it_twice(cupy):
    pipeline, images = Pipeline(lensed_rig(48, 96)), card_before_wall(48, 96)
    pipeline.step(images)
    cupy.allocations = cupy.synchronisations = cupy.uploads = 0
    assert not pipeline.step(images).observation.fault
    assert (cupy.allocations, cupy.synchronisations) == (0, 2)
    assert cupy.uploads == 2  # The frame, and the mesh.


def test_the_error_model_reads_the_kernels_buffers_in_place_while_they_hold_the_frame(cupy, monkeypatch):
    monkeypatch.setattr("onboard.perception.error_model.GPU", "cpu")  # Where the double's device memory really is.
    gpu, cpu = (Pipeline(lensed_rig(48, 96), "robust", backend=backend) for backend in ("cuda", "host"))
    gpu.estimator.model.provider = "cuda"
    good = card_before_wall(48, 96)
    for images in (good, good[::-1]):  # Swapped views are matched a second time, which overwrites the buffers.
        ours, theirs = (pipeline.step(images).observation.estimate.bounds for pipeline in (gpu, cpu))
        np.testing.assert_array_equal(astuple(ours)[:2], astuple(theirs)[:2])
        assert cupy.lent == 3


def test_asking_for_a_gpu_that_is_not_there_is_an_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert Stereo(Rig.ideal()).backend.startswith("host")
    with pytest.raises(BackendError, match="CuPy is not installed"):
        Stereo(Rig.ideal(), backend="cuda")
