"""Checks of the computer: its GPU, power mode and disk."""

import re
import shutil
import subprocess

from onboard.drivers import machine
from onboard.files import check_writable
from onboard.startup import provider_warning
from tools.doctor.setup import Check, Finding, Setup


def compute(setup: Setup) -> Finding:
    if not setup.config.rig.exists():
        return Finding("warn", "not checked, for want of a rig file")
    backend, provider = setup.pipeline.stereo.backend, setup.pipeline.estimator.model.provider
    text, step = (
        f"kernels on {backend}, error model on {provider}",
        "Install builds that match JetPack: see docs/deploy.md.",
    )
    if warning := provider_warning(setup.config, setup.pipeline):
        return Finding("FAIL", warning, f"{step} A cuDNN mismatch is the usual cause.")
    if (setup.root / "etc/nv_tegra_release").exists() and (backend != "cuda" or provider == "cpu"):
        return Finding("warn", f"{text}, on a Jetson", step)
    return Finding("ok", text)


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
    Check("GPU", compute, "Install CuPy and onnxruntime-gpu as docs/deploy.md says, or set perception.backend."),
    Check("power mode", power),
    Check("disk", disk, "Give this user the folder, or name another."),
)
