"""Checks of the rig and the cameras."""

import contextlib
import platform
import time

import numpy as np

from onboard.drivers.cameras.camera_topics import are_rectified
from onboard.drivers.cameras.v4l2_camera import REOPEN_AFTER_S
from onboard.rig_file import load_rig
from onboard.running.watcher import open_camera
from tools.doctor.setup import LISTEN_S, Check, Finding, Setup


def rig(setup: Setup) -> Finding:
    config, settings = setup.config, setup.config.camera
    if config.rig is None and settings.source == "realsense" and setup.running:
        return Finding("ok", "from the RealSense, which trisight run holds")
    rig = config.load_rig()
    text = (
        f"{rig.cameras} cameras, {rig.width}x{rig.height}, baseline {1000 * rig.baseline_m:.1f} mm, "
        f"{rig.height_m:.2f} m above the floor"
    )
    if config.rig is None:
        return Finding("ok", f"{text}, from the cameras")
    # The file's own lenses count, not those that reducing it adds.
    lenses = load_rig(config.rig).lenses or ()
    rectified = settings.source == "realsense" or (settings.source == "topics" and are_rectified(settings))
    if not lenses and settings.source == "v4l2":
        return Finding(
            "FAIL", f"{text}, with no lenses: raw cameras would not be rectified", "Run trisight calibrate board."
        )
    if not lenses and settings.source == "topics" and not rectified:
        step = "If they are rectified, set camera.rectified. If not, calibrate, or leave rig out to use camera_info."
        return Finding("warn", f"{text}, with no lenses, though the topics look raw", step)
    if rectified and any(any(lens.distortion) for lens in lenses):
        step = "Unless it was calibrated on these very images, leave rig out."
        return Finding("warn", f"{text}, with distortion, though the images are rectified already", step)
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
    if settings.source in ("v4l2", "realsense") and setup.running:
        problem = setup.running["reason"] in ("STALE_FRAME", "BAD_FRAME")
        text = f"in use by trisight run: {setup.running['frames']} frames so far. {setup.running['warning']}"
        return Finding("FAIL" if problem else "ok", text, "Stop it, and run doctor again." * problem)
    rig = setup.config.load_rig() if setup.config.rig and not setup.config.lacks_rig else None
    with contextlib.closing(open_camera(settings, rig, lambda: setup.node)) as camera:
        ages_s, start_s = list[float](), time.monotonic()
        while time.monotonic() - start_s < (LISTEN_S if ages_s else REOPEN_AFTER_S + 0.5) or len(ages_s) == 1:
            if (frame := camera.newest(0.1)) is None and time.monotonic() - start_s > 2 * REOPEN_AFTER_S:
                break
            if frame:
                setup.frames = [*setup.frames[:1], frame]
                ages_s.append(time.monotonic() - frame.stamp_s)
        skew = f", {1000 * camera.skew_s:.1f} ms apart" if hasattr(camera, "skew_s") else ""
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
    if not setup.frames or setup.config.lacks_rig:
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
    count = {2: "two", 3: "three"}[setup.pipeline.rig.cameras]
    return Finding("ok", f"the {count} views agree on {np.mean(observation.maps.seen >= 0):.0%} of the image")


CHECKS = (
    Check("rig file", rig, "Make one with trisight calibrate, or see docs/cameras.md."),
    Check("cameras", cameras, "Check the cables, and [camera] in the configuration."),
    Check("calibration", alignment, "Check that the rig file, or camera_info, is these cameras' own."),
)
