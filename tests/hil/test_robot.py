"""Rates and delays are printed. They are held to limits only on a real robot, where they are its own."""

import contextlib
import signal
import statistics
import subprocess
import time

import pytest

from onboard.drivers import machine
from onboard.drivers.ros.messages import LaserScan
from onboard.drivers.trainer.link_keys import TrainerKeys, load_keys
from onboard.kernels.launcher import choose_launcher
from onboard.perception.error_model import PROVIDERS, SHIPPED, ErrorModel
from onboard.perception.sessions import available_providers
from onboard.pipeline import Pipeline
from onboard.rig import Rig
from onboard.running.watcher import open_camera
from tools.bench.rehearsal import wait_for
from tools.bench.soak import STALL_MS, renamed, swap, swap_stalls_s
from tools.bench.speed import check_same_bits
from tools.bench.workloads import rendered
from tools.doctor import computer
from tools.doctor.setup import Setup
from tools.offboard_trainer.link import TrainerLink


def test_camera_rate_and_skew(target):
    target.stop_onboard()  # It holds the cameras.
    frames, settings = [], target.config.camera
    with contextlib.closing(open_camera(settings, target.config.load_rig(), lambda: target.node)) as camera:
        wait_for(lambda: frames.extend(filter(None, [camera.newest(0.1)])) or len(frames) >= 30, "30 frames")
        skew_s = getattr(camera, "skew_s", 0.0)
    rate_hz = (len(frames) - 1) / (frames[-1].stamp_s - frames[0].stamp_s)
    print(f"{rate_hz:.1f} frames a second, {1000 * skew_s:.1f} ms apart")
    assert frames[-1].images[0].shape == target.config.load_rig().raw_shape and skew_s <= settings.max_skew_s
    assert not target.real or rate_hz >= 0.9 * (settings.rate_hz if settings.source == "v4l2" else 10)


def test_the_gpu_gives_the_cpus_bits(target):
    if choose_launcher().name != "cuda":
        assert not target.real or target.config.perception.backend == "host", "CuPy finds no GPU"
        pytest.skip("there is no GPU here")
    check_same_bits(rendered(320))


def test_the_computer_is_a_supported_one_with_every_core_and_room_for_images(target):
    setup = Setup(target.config)
    findings = [check(setup) for check in (computer.system, computer.cores, computer.sockets)]
    print(*(finding.text for finding in findings), sep="; ")
    assert all(finding.level == "ok" if target.real else finding.level != "FAIL" for finding in findings), findings


def test_the_service_starts_after_the_gpu_is_ready(target):
    if not (target.real and machine.is_jetson()):
        pytest.skip("this needs a Jetson")

    def shown(unit, name):
        return subprocess.check_output(["systemctl", "show", "--value", f"--property={name}", unit], text=True).split()

    assert shown("nvpmodel.service", "LoadState") == ["loaded"] and shown("nvpmodel.service", "Result") == ["success"]
    if shown("trisight.service", "LoadState") == ["loaded"]:
        assert "nvpmodel.service" in shown("trisight.service", "After"), "run make autostart again"


@pytest.mark.parametrize("provider", ["cuda", "tensorrt"])
def test_each_gpu_provider_gives_the_cpus_bounds(target, provider):
    if PROVIDERS[provider] not in available_providers():
        assert not (target.real and provider == target.config.perception.provider), "this onnxruntime lacks it"
        pytest.skip(f"this onnxruntime has no {provider} provider")
    model, rig = ErrorModel(SHIPPED.read_bytes(), provider), target.config.load_rig()
    share = computer.differing_share(model, (rig.height, rig.width), target.config.safety.sigma)
    print(f"{share:.3%} of the bounds differ")
    assert model.provider == provider and share <= computer.DIFFERING_SHARE


def test_a_swap_hardly_stalls_other_threads(target):
    target.stop_onboard()
    perception = target.config.perception
    pipeline = Pipeline(Rig.ideal(), backend=perception.backend, provider=perception.provider)
    stall_ms = 1000 * statistics.median(swap_stalls_s(pipeline, 15 if target.real else 3))
    print(f"{stall_ms:.1f} ms at the median, on {pipeline.estimator.model.provider}")
    assert stall_ms > 0 and (not target.real or stall_ms <= STALL_MS)


def test_latency(target):
    target.ready()
    latencies_s = [time.sleep(0.1) or float(target.report["latency_s"]) for _ in range(20)]
    print(f"capture to result: median {statistics.median(latencies_s):.3f} s, longest {max(latencies_s):.3f} s")
    assert min(latencies_s) > 0 and not target.report["warning"]
    assert not target.real or max(latencies_s) < target.config.supervisor.frame_timeout_s


def test_the_stop_button_stops_and_latches(target):
    assert target.config.stop_button, "no stop button is configured"
    target.ready()
    target.button_pressed = True
    target.ask("Press the stop button.")
    wait_for(lambda: target.report["reason"] == "STOP_BUTTON", "a stop", 10)
    target.button_pressed = False
    target.ask("Release it.")
    time.sleep(0.5)
    assert target.report["reason"] == "STOP_BUTTON" and float(target.report["command_m_s"]) == 0


def test_a_weight_push(target):
    target.ready()
    keys = load_keys(target.trainer_keys, TrainerKeys)
    with contextlib.closing(TrainerLink(target.config.trainer.address, keys)) as link:
        assert swap(target, link, renamed(SHIPPED.read_bytes(), 1))
        assert not swap(target, link, SHIPPED.read_bytes()[:1000])


def test_the_robot_stops_when_the_onboard_process_is_killed(walker):
    walker.ask("Stand the robot 1.5 m from a wall, facing it. Keep the remote in your hand.")
    walker.desired = (0.15, 0.0)
    wait_for(lambda: walker.speed_m_s > 0.1, "a walk", 20)
    walker.onboard.send_signal(signal.SIGKILL)
    walker.onboard.wait()
    killed_s = time.monotonic()
    wait_for(lambda: abs(walker.speed_m_s) < 0.03, "a standstill", 10)
    print(f"still after {time.monotonic() - killed_s:.2f} s")
    assert not walker.real or time.monotonic() - killed_s < 1.5


def test_an_approach_to_a_wall_ends_short_of_it(walker):
    scans, reach_m = (
        walker.node.reader(walker.config.dds.scan_topic, LaserScan),
        max(d.forward_m + d.radius_m for d in walker.config.safety.discs),
    )
    walker.desired = (0.2, 0.0)
    wait_for(lambda: walker.speed_m_s > 0.1, "a walk", 20)
    wait_for(
        lambda: walker.report["reason"] in ("OBSTACLE", "NO_STEREO") and abs(walker.speed_m_s) < 0.01,
        "a stop at the wall",
        40,
    )
    ahead_m = min(scans.newest().ranges[170:191])
    print(
        f"It puts the wall {ahead_m:.2f} m from its origin: check that with a tape. The barrier is at {reach_m:.2f} m."
    )
    assert reach_m - 0.02 <= ahead_m <= reach_m + 0.3
