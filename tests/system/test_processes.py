"""The onboard process, the bridge and the trainer as real processes. `trisight bench-stops` times them."""

import contextlib
import re
import signal
import socket
import subprocess
import sys
import time

import pytest

from onboard.drivers.flights.recording import TRACE, read_messages
from onboard.drivers.ros.messages import Header, LaserScan, Twist, TwistStamped, Vector3
from onboard.drivers.trainer.link_keys import pair
from onboard.safety.reasons import STOP
from tests.support.images import rendered, save_folders
from tools.bench.rehearsal import WALK, rehearsal, wait_for
from tools.processes import free_port, isolated_environment, trisight
from tools.replay.steps import Account, Options, replay_steps

# A busy test machine must not be mistaken for a fault.
LIMITS = ("frame_timeout_s", "odometry_timeout_s", "desired_timeout_s", "button_timeout_s", "overrun_s")
PATIENT = {"supervisor": dict.fromkeys(LIMITS, 1.0)}


def command(stage, *arguments):
    line = [sys.executable, "-m", "tools.cli.main", *map(str, arguments)]
    return subprocess.run(line, env=isolated_environment(stage.domain), capture_output=True, text=True, check=False)


def stopped_for(stage, reason):
    wait_for(lambda: stage.report["reason"] == reason and stage.wire == STOP, reason)
    return True


def test_each_loss_stops_the_robot_for_its_own_reason(tmp_path):
    with rehearsal(tmp_path, PATIENT) as stage:
        scans = stage.node.reader("/trisight/scan", LaserScan)
        for loss, reason in (
            ("cameras", "STALE_FRAME"),
            ("odometry", "STALE_ODOMETRY"),
            ("operator", "STALE_DESIRED"),
            ("button", "STOP_BUTTON"),
        ):
            stage.walk()
            stage.cut.add(loss)
            assert stopped_for(stage, reason)
        assert "still pressed" in command(stage, "reset").stderr
        stage.cut.clear()
        assert "stop button" in command(stage, "status", "--once").stdout  # Latched.
        assert command(stage, "reset").returncode == 0 and stopped_for(stage, "AWAITING_RELEASE")
        stage.walk()
        assert stage.wire[0] == pytest.approx(WALK[0]) and len(scans.newest().ranges) == 360
        stage.cut.add("operator")
        operator, rival = stage.node.writer("/cmd_vel_desired", TwistStamped), stage.node.writer("/cmd_vel", Twist)

        def ask(age_s, key, text):
            message = TwistStamped(Header.at(time.time() - age_s), Twist(Vector3(0.1, 0.2)))
            operator.write(message)
            return text in stage.report[key]

        wait_for(lambda: ask(0, "warning", "linear.y is dropped") and stage.wire[0] > 0, "a stamped command")
        wait_for(lambda: ask(5, "warning", "s old when they arrive") and stage.wire == STOP, "an old one's refusal")
        assert re.search(r"filter\s+is\s+bypassed", command(stage, "status", "--once").stdout) and rival.readers
        stage.walk()
        stage.desired = (float("nan"), 0.0)
        assert stopped_for(stage, "NON_FINITE")

        stage.walk()
        stage.onboard.send_signal(signal.SIGSTOP)
        wait_for(lambda: stage.wire == STOP, "the bridge's watchdog")
        stage.onboard.send_signal(signal.SIGCONT)
        stage.walk()
        missed = r"missed \d+ ticks at [\d.]+ s, after a gap of [\d.]+ s"
        wait_for(lambda: re.search(missed, (tmp_path / "run.log").read_text()), "the missed ticks in the log")
        stage.bridge.terminate()
        assert stage.bridge.wait(30) == 0 and stage.a1.wire[-1][1:] == (0, STOP)
        stage.onboard.terminate()
        assert stage.onboard.wait(30) == 0


def test_a_recording_cut_by_sigkill_is_nearly_whole_and_replays_to_the_same_commands(tmp_path):
    with rehearsal(tmp_path, PATIENT | {"recorder": {"folder": "flights"}}) as stage:
        stage.walk()
        # The last gives commands that are the guard's own, and outlasts what the kill may lose.
        for desired, count in (((0.1, 0.0), 5), (WALK, 5), ((5.0, 0.1), 20)):
            stage.desired, wanted = desired, stage.count("frames") + count
            wait_for(lambda: stage.count("frames") > wanted, "some frames")  # noqa: B023
        stage.onboard.kill()
        killed_s = time.time()
        wait_for(lambda: stage.wire == STOP, "the bridge's watchdog")
    (path,) = (tmp_path / "flights").iterdir()
    assert killed_s - max(message.time_s for message in read_messages(path) if message.topic == TRACE) <= 1.0
    account = Account()
    speeds = {step.decision.command[0] for step in replay_steps(path, Options(), account)}
    assert account.commands > 50 and account.differing == 0 and len(speeds) >= 3


def test_other_tools_read_a_recording(tmp_path):
    from rosbags.highlevel import AnyReader

    folders = save_folders(tmp_path / "walk", [rendered("open floor", noise_seed=n) for n in range(2)])
    camera = {"source": "folders", "folder": str(folders), "loop": True, "rate_hz": 10}
    with rehearsal(tmp_path, PATIENT | {"recorder": {"folder": "flights"}, "camera": camera}) as stage:
        stage.walk()
    (path,) = (tmp_path / "flights").iterdir()
    with AnyReader([path]) as reader:
        messages = [(link.topic, reader.deserialize(data, link.msgtype)) for link, _, data in reader.messages()]
    last = dict(messages)
    assert max(message.linear.x for topic, message in messages if topic == "/cmd_vel") == pytest.approx(WALK[0])
    assert last["/trisight/views"].data.size == 3 * 320 * 200 and last["/odom"].child_frame_id == "base_link"
    assert last["/diagnostics"].status[0].name == "trisight"
    assert command(stage, "view", path, "--save", tmp_path / "flight.rrd").returncode == 0
    assert (tmp_path / "flight.rrd").stat().st_size > 100_000
    assert re.search(
        r"on \d+ triples", command(stage, "pretrain", path.parent, "--steps", 1, "--out", tmp_path / "w.onnx").stdout
    )


@pytest.mark.slow
def test_the_robot_walks_on_while_its_trainer_is_killed_and_resumes(tmp_path):
    (trainer_keys, robot_keys), address = pair(tmp_path / "keys", "one"), f"127.0.0.1:{free_port()}"
    train = "train", "--keys", trainer_keys, "--listen", address, "--state", tmp_path / "trainer", "--push-every", 0.5
    with rehearsal(tmp_path, PATIENT | {"trainer": {"keys": str(robot_keys), "address": address}}) as stage:
        for ending, pushes in ((signal.SIGTERM, 1), (signal.SIGKILL, 1), (signal.SIGTERM, 6)):
            with trisight(*train, domain=stage.domain, log=tmp_path / "train.log") as trainer:
                wanted = stage.count("weights_accepted") + pushes
                wait_for(lambda: stage.count("weights_accepted") >= wanted, "new weights", 120)  # noqa: B023
                trainer.send_signal(ending)
            stage.walk()
    log = (tmp_path / "train.log").read_text()
    assert log.count("one: resumed at step") == 2 and re.search(
        r"loss \d.*coverage \d.*mean bound \d.*weights' age \d", log
    )


def test_both_services_tell_systemd_that_they_are_ready_and_alive(tmp_path):
    with rehearsal(tmp_path, PATIENT) as stage, contextlib.ExitStack() as stack:
        for name, process in (("run", stage.onboard), ("a1-bridge", stage.bridge)):
            process.kill()
            process.wait()
            systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            systemd.bind("")
            systemd.settimeout(60)
            stage.start(name, NOTIFY_SOCKET="@" + systemd.getsockname()[1:].decode())
            assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]


def test_doctor_passes_a_sound_robot_and_says_what_to_do_about_a_broken_one(tmp_path):
    with rehearsal(tmp_path, PATIENT) as stage:
        stage.walk()
        sound = command(stage, "doctor", "--config", stage.config)
        assert sound.returncode == 0 and "the three views agree" in sound.stdout, sound.stdout
        stage.cut |= {"cameras", "odometry", "button"}
        broken = command(stage, "doctor", "--config", stage.config)
    assert broken.returncode == 1
    assert re.findall(r"^FAIL (.{13}).*\n +Next: ", broken.stdout, re.M) == [
        f"{name:13}" for name in ("cameras", "robot", "stop button")
    ]
