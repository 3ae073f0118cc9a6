"""Checks of the computer: its system, GPU, power mode, socket buffers and disk."""

import re
import shutil
import subprocess

import numpy as np

from onboard.drivers import machine
from onboard.drivers.ros.dds_setup import SOCKET_BUFFER_BYTES
from onboard.files import check_writable
from onboard.perception.error_model import ErrorModel
from onboard.perception.sample import Sample
from onboard.rig import Rig
from onboard.running.startup import build_pipeline, cores_problem, provider_warning
from tools.deploy import jetpack
from tools.doctor.setup import Check, Finding, Setup

BUILDS = "Install builds that match JetPack: see docs/deploy.md."
DIFFERING_SHARE = 0.001
"""Of the bounds. Sums in another order move a few that lie on the edge of a class."""


def system(setup: Setup) -> Finding:
    if (release := jetpack.installed(setup.root)) is None:
        return Finding("ok", "this is not a Jetson")
    if objection := jetpack.objection(release):
        return Finding("FAIL", objection, "Flash it as docs/deploy.md says.")
    return Finding("ok", jetpack.name(release))


def cores(setup: Setup) -> Finding:
    if not (offline := machine.offline_cores(setup.root)):
        return Finding("ok", "all are online")
    step = "Run sudo nvpmodel -m with a mode that has every core, and reboot."
    if problem := cores_problem(setup.root):
        return Finding("FAIL", problem, step)
    return Finding("warn", f"cores {', '.join(map(str, offline))} are offline, which can abort onnxruntime", step)


def compute(setup: Setup) -> Finding:
    if setup.config.lacks_rig:
        return Finding("warn", "not checked, for want of a rig file")
    pipeline = build_pipeline(setup.config, setup.root, None if setup.config.rig else Rig.ideal())
    model = pipeline.estimator.model
    if warning := provider_warning(setup.config, pipeline):
        return Finding("FAIL", warning, f"{BUILDS} A cuDNN mismatch is the usual cause.")
    text = f"kernels on {pipeline.stereo.backend}, error model on {model.provider}"
    if model.provider == "cpu":
        return Finding("ok", text)
    share = differing_share(model, (pipeline.rig.height, pipeline.rig.width), pipeline.settings.sigma)
    if share > DIFFERING_SHARE:
        step = f'{BUILDS} Until then, set perception.provider = "cpu".'
        return Finding("FAIL", f"{text}, where {share:.1%} of the bounds differ from the CPU's", step)
    return Finding("ok", f"{text}, with the CPU's bounds")


def differing_share(model: ErrorModel, shape: tuple[int, int], sigma: float) -> float:
    """Against the same weights on the CPU, for a textured slope whose disparities are more wrong toward the bottom."""
    rng, (rows, columns) = np.random.default_rng(0), np.indices(shape)
    right, true = rng.integers(256, size=shape, dtype=np.uint8), 2 + 30 * rows // shape[0]
    left = np.take_along_axis(right, np.maximum(columns - true, 0), axis=1)
    wrong = rng.random(shape) < (rows / shape[0]) ** 4
    disparity = np.where(wrong, rng.integers(-1, 40, size=shape), true).astype(np.int16)
    sample = Sample(0.0, left, right, disparity, disparity)
    ours, theirs = (each.predict(sample, sigma) for each in (model, ErrorModel(model.weights, "cpu")))
    return float(np.mean((ours.either_px != theirs.either_px) | (ours.nearer_px != theirs.nearer_px)))


def sockets(setup: Setup) -> Finding:
    try:
        allowed = int((setup.root / "proc/sys/net/core/rmem_max").read_text())
    except (OSError, ValueError):
        return Finding("ok", "this system does not say how large they may be")
    text = f"net.core.rmem_max is {allowed >> 10} KB"
    if allowed >= SOCKET_BUFFER_BYTES:
        return Finding("ok", text)
    if setup.config.camera.source not in ("topic", "topics"):
        return Finding("ok", f"{text}, and no image comes by DDS")
    step = f"Put net.core.rmem_max={SOCKET_BUFFER_BYTES} in /etc/sysctl.d/60-trisight.conf, and reboot."
    return Finding("warn", f"{text}, so large images on a topic get lost", step)


def power(setup: Setup) -> Finding:
    if (tool := shutil.which("nvpmodel")) is None:
        return Finding("ok", "there is no nvpmodel: this is not a Jetson")
    try:
        answer = subprocess.run([tool, "-q"], capture_output=True, text=True, timeout=5, check=False).stdout
        table = (setup.root / "etc/nvpmodel.conf").read_text(errors="replace")
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding("warn", f"the power mode cannot be read: {error}", "Run sudo nvpmodel -q.")
    # Mode 0 is not always the fastest, so modes are ranked by name.
    modes = {name: number for number, name in re.findall(r"^<\s*POWER_MODEL\s+ID=(\d+)\s+NAME=(\S+)", table, re.M)}
    best = max(
        modes,
        key=lambda name: (name.count("MAXN"), "SUPER" in name, int(re.findall(r"(\d+)W", name + "_0W")[0])),
        default="",
    )
    current = "".join(re.findall(r"Power Mode:\s*(\S+)", answer))
    if best and current != best:
        return Finding(
            "warn", f"{current or 'unknown'}, and the fastest is {best}", f"Run sudo nvpmodel -m {modes[best]}."
        )
    return Finding("ok", current)


def disk(setup: Setup) -> Finding:
    folders = [setup.config.state_folder, *filter(None, [setup.config.recorder.folder])]
    for folder in folders:
        check_writable(folder / "probe")
    free = min(map(machine.free_bytes, folders))
    full = free < machine.MIN_FREE_BYTES
    return Finding(
        "FAIL" if full else "ok", f"{free / 1e9:.1f} GB free", "Make room, or lower recorder.quota_mb." * full
    )


CHECKS = (
    Check("JetPack", system),
    Check("cores", cores),
    Check("GPU", compute, "Install CuPy and onnxruntime-gpu as docs/deploy.md says, or set perception.backend."),
    Check("power mode", power),
    Check("socket buffers", sockets),
    Check("disk", disk, "Give this user the folder, or name another."),
)
