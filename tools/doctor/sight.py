"""Checks of the rig file and the cameras."""

import contextlib
import platform
import time

import numpy as np

from onboard.drivers.v4l2_camera import REOPEN_AFTER_S, V4l2Camera
from onboard.watcher import open_camera
from tools.doctor.setup import LISTEN_S, Check, Finding, Setup


def rig(setup: Setup) -> Finding:
    rig = setup.config.load_rig()
    text = f"{rig.width}x{rig.height}, baseline {1000 * rig.baseline_m:.1f} mm, {rig.height_m:.2f} m above the floor"
    if rig.lenses is None and setup.config.camera.source == "v4l2":
        return Finding(
            "FAIL", f"{text}, with no lenses: raw cameras would not be rectified", "Run trisight calibrate board."
        )
    return Finding("ok", text)


def cameras(setup: Setup) -> Finding:
    settings = setup.config.camera
    if settings.source == "v4l2" and not any((setup.root / "dev").glob("video*")):
        release = platform.release()
        return Finding(
            "FAIL",
            f"there is no video device: usually, the camera driver does not match this kernel, {release}",
            "Install the driver built for exactly this kernel, hold the kernel's packages, and reboot.",
        )
    if settings.source == "v4l2" and setup.running:
        problem = setup.running["reason"] in ("STALE_FRAME", "BAD_FRAME")
        text = f"in use by trisight run: {setup.running['frames']} frames so far. {setup.running['warning']}"
        return Finding("FAIL" if problem else "ok", text, "Stop it, and run doctor again." * problem)
    rig = setup.config.load_rig() if setup.config.rig.exists() else None
    with contextlib.closing(open_camera(settings, rig, lambda: setup.node)) as camera:
        ages_s, start_s = list[float](), time.monotonic()
        while time.monotonic() - start_s < (LISTEN_S if ages_s else REOPEN_AFTER_S + 0.5) or len(ages_s) == 1:
            if (frame := camera.newest(0.1)) is None and time.monotonic() - start_s > 2 * REOPEN_AFTER_S:
                break
            if frame:
                setup.frames = [*setup.frames[:1], frame]
                ages_s.append(time.monotonic() - frame.stamp_s)
        skew = f", {1000 * camera.skew_s:.1f} ms apart" if isinstance(camera, V4l2Camera) else ""
    if len(ages_s) < 2:
        return Finding("FAIL", "no frames come", "Check the cables, the trigger, and [camera] in the configuration.")
    period_s = (setup.frames[1].stamp_s - setup.frames[0].stamp_s) / (len(ages_s) - 1)
    text = f"{1 / max(period_s, 1e-3):.1f} frames a second, {1000 * np.median(ages_s):.0f} ms old{skew}"
    if period_s + np.median(ages_s) > setup.config.supervisor.frame_timeout_s:
        return Finding(
            "FAIL", f"{text}: too slow for frame_timeout_s", "Raise the frame rate, or shorten the exposure."
        )
    return Finding("ok", text)


def alignment(setup: Setup) -> Finding:
    if not setup.frames or not setup.config.rig.exists():
        fault = setup.running["message"] if setup.running and setup.running["reason"].startswith("CAMERA") else ""
        return (
            Finding("FAIL", fault, "See docs/troubleshooting.md.")
            if fault
            else Finding("warn", "not checked, for want of frames")
        )
    observation = setup.pipeline.step(setup.frames[-1].images).observation
    if observation.fault:
        return Finding(
            "FAIL",
            str(observation.fault),
            "Face a textured scene a metre or two away. If this stays, calibrate again.",
        )
    return Finding("ok", f"the three views agree on {np.mean(observation.maps.seen >= 0):.0%} of the image")


CHECKS = (
    Check("rig file", rig, "Make one with trisight calibrate."),
    Check("cameras", cameras, "Check the cables, and [camera] in the configuration."),
    Check("calibration", alignment, "Check that the rig file is this rig's."),
)
