"""The kernels built other ways: for aarch64 under qemu, and with the sanitizers."""

import struct
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from onboard import Pipeline, Stereo
from onboard.kernels.cells import summarise_cells
from onboard.kernels.cuda import SOURCES
from onboard.kernels.host import HostLauncher, builds
from onboard.kernels.reproject import Reprojector
from onboard.rig import Lens, Rig
from tests.onboard.perception.test_raised_edges import shelf
from tests.support.images import card_before_wall, rendered
from tools.simulator.cameras import Body, Cameras, Sensor

SHAPES = [(1, 1), (2, 3), (9, 17), (40, 3), (3, 40), (37, 83), (64, 129)]
WRITE, LAUNCH, DUMP = 1, 2, 3


class Recording(HostLauncher):
    """Notes each launch, and each change that Python makes to a buffer in between."""

    def __init__(self, build):
        super().__init__(build, 1)
        self.script, self.expected, self._buffers, self._contents = [], [], [], []

    def prepare(self, *launch):
        return partial(self._launch, *launch)

    def _launch(self, kernel, items, *arguments):
        pairs = [self._locate(a) if isinstance(a, np.ndarray) else (-1, a) for a in arguments]
        self.script.append(
            struct.pack(f"q32sqq{2 * len(pairs)}q", LAUNCH, kernel.encode(), items, len(pairs), *np.ravel(pairs))
        )
        super().prepare(kernel, items, *arguments)()
        for index in {index for index, _ in pairs} - {-1}:
            self._contents[index] = self._buffers[index].tobytes()

    def dump(self):
        self.script.append(struct.pack("q", DUMP))
        self.expected += self._contents

    def _locate(self, array):
        whole = array.base if isinstance(array.base, np.ndarray) else array
        if not any(whole is known for known in self._buffers):
            self._buffers.append(whole)
            self._contents.append(None)
        index = next(index for index, known in enumerate(self._buffers) if known is whole)
        if self._contents[index] != whole.tobytes():
            self._contents[index] = whole.tobytes()
            self.script.append(struct.pack("qqq", WRITE, index, whole.nbytes) + whole.tobytes())
        return index, array.ctypes.data - whole.ctypes.data


def recorded(build, monkeypatch):
    recording = Recording(build)
    monkeypatch.setattr("onboard.perception.stereo.choose_launcher", lambda *_: recording)
    noise = np.random.default_rng(0).integers(256, size=(3, 50, 70), dtype=np.uint8)
    for images in [*(card_before_wall(*shape) for shape in SHAPES), noise, rendered("chair", 0.8)]:
        height, width = images[0].shape
        lens = Lens(
            width=width,
            height=height,
            focal_px=(216.0, 216.0),
            centre_px=(width / 2, height / 2),
            distortion=(0.1, 0, 0, 0),
        )
        rig = Rig.ideal(width, height).model_copy(update={"lenses": (lens,) * 3})
        maps = Stereo(rig).match(images)
        Reprojector(recording, rig).points_m(maps.outer, (0.1, -0.1))
        Stereo(rig.changed(cameras=2, lenses=None)).match(images[::2])
        summarise_cells(recording, maps.seen, maps.sixteenths, maps.outer, maps.filled, min(3, height, width), 12)
    recording.dump()
    return b"".join(recording.script), b"".join(recording.expected)


def recorded_steps(build, monkeypatch):
    """The bound model, the survey and the map. They use floats, so their bits differ from build to build."""
    recording = Recording(build)
    for module in ("estimator", "survey", "mapper"):
        monkeypatch.setattr(f"onboard.perception.{module}.HostLauncher", lambda **_: recording)
    for images in [*(card_before_wall(*shape) for shape in SHAPES), rendered("glass", 0.5)]:
        height, width = images[0].shape
        for cameras in (2, 3):
            pipeline = Pipeline(Rig.ideal(width, height, 0.7 * width, cameras=cameras))
            for frame in range(2):
                pipeline.step(
                    [view + np.uint8(frame) for view in images[:: 4 - cameras]], frame / 10, (frame / 30, 0, 0)
                )
    pipeline = Pipeline(Rig.ideal(cameras=2))
    eyes = Cameras(pipeline.rig, Sensor(), np.random.default_rng(0))
    for frame in range(13):  # Level edges are placed only after a walk.
        body = {"pose": (0.07 * frame, 0, 0), "attitude": (0.05, 0)}
        pipeline.step(eyes.capture(shelf((0.45, 3)), Body(**body)), frame / 10, **body, desired=(0.7, 0))
    assert pipeline.surveyor.cells["loomed"].any()
    return b"".join(recording.script)


def built(folder, compiler, *flags):
    source, program = Path(__file__).with_name("replay_launches.cpp"), folder / "replay"
    subprocess.run(
        [compiler, "-std=c++17", "-pthread", "-rdynamic", *flags, "-I", SOURCES, source, "-o", program, "-ldl"],
        check=True,
    )
    return program


def test_the_neon_build_gives_the_same_bits(tmp_path, monkeypatch):
    (script, expected), program = recorded("baseline", monkeypatch), built(tmp_path, "aarch64-linux-gnu-g++", "-O3")
    command = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", program, "1"]
    assert subprocess.run(command, input=script, stdout=subprocess.PIPE, check=True).stdout == expected


@pytest.mark.parametrize("build", [build for build in builds() if build != "avx512"])
def test_the_sanitizers_find_nothing_on_odd_and_tiny_sizes(tmp_path, monkeypatch, build):
    flags = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", *["-mavx2"] * (build == "avx2")]
    (script, expected), program = recorded(build, monkeypatch), built(tmp_path, "g++", *flags)
    assert subprocess.run([program, "1"], input=script, stdout=subprocess.PIPE, check=True).stdout == expected
    subprocess.run([program, "3"], input=script, stdout=subprocess.DEVNULL, check=True)
    subprocess.run([program, "1"], input=recorded_steps(build, monkeypatch), check=True)
