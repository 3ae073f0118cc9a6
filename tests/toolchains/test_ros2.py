"""Real rclpy nodes beside real trisight processes. `make test-toolchains` builds the environments."""

import contextlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import tomli_w

from onboard.drivers.ros.dds import LOOPBACK
from tools.bench.rehearsal import wait_for
from tools.processes import isolated_environment, unused_domain

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
CYCLONES = {"11": sys.executable, "0.10": ROOT / ".venv-py310/bin/python"}
PATIENT = dict.fromkeys(("frame_timeout_s", "odometry_timeout_s", "desired_timeout_s", "overrun_s"), 1.5)


@contextlib.contextmanager
def started(*command, environment, **pipes):
    with subprocess.Popen(list(map(str, command)), env=environment, cwd=ROOT, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


class Peer:
    def __init__(self, stack, distribution, domain, *arguments):
        profile = str(HERE / "fast_dds_loopback.xml")
        environment = {
            "PATH": os.environ["PATH"],
            "ROS_HOME": str(ROOT / "build" / "ros"),
            "ROS_DOMAIN_ID": str(domain),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
            "FASTDDS_DEFAULT_PROFILES_FILE" if distribution == "kilted" else "FASTRTPS_DEFAULT_PROFILES_FILE": profile,
        }
        python, pipes = ROOT / f".venv-{distribution}/bin/python", {"stdin": -1, "stdout": -1, "bufsize": 0}
        self.process = stack.enter_context(
            started(python, HERE / "ros_peer.py", *arguments, environment=environment, **pipes)
        )
        self.known = {}
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        with contextlib.suppress(ValueError, OSError):  # The pipe is closed at the end.
            for line in self.process.stdout:
                if line.startswith(b"{"):
                    self.known = json.loads(line)

    def tell(self, line):
        self.process.stdin.write(f"{line}\n".encode())

    def status(self, key):
        return self.known.get("status", {}).get(key, "")


@pytest.mark.parametrize(
    ("distribution", "cyclone", "operator", "clock", "own_uri"),
    [
        ("jazzy", "11", "Twist", "0", False),
        ("jazzy", "0.10", "TwistStamped", "1.5", True),
        ("kilted", "11", "TwistStamped", "simulated", True),
        ("kilted", "0.10", "Twist", "0", False),
    ],
)
def test_a_ros_2_node_drives_the_simulated_robot_through_trisight(
    tmp_path, distribution, cyclone, operator, clock, own_uri
):
    environment, config, rig = isolated_environment(domain := unused_domain()), tmp_path / "c.toml", tmp_path / "r.toml"
    if own_uri:
        (tmp_path / "réseau.xml").write_text(LOOPBACK)
        environment["CYCLONEDDS_URI"] = f"file://{tmp_path / 'réseau.xml'}"
    config.write_text(tomli_w.dumps({"rig": "r.toml", "dds": {"namespace": "robot"}, "supervisor": PATIENT}))
    trisight = CYCLONES[cyclone], "-m", "tools.cli.main"
    version = [CYCLONES[cyclone], "-c", "import importlib.metadata as m; print(m.version('cyclonedds'))"]
    assert subprocess.check_output(version, text=True).startswith(f"{cyclone}.")

    with contextlib.ExitStack() as stack:
        scene = "--scene", "chair", "--no-operator", "--frame-hz", 5, "--namespace", "sim", "--write-rig", rig
        simulator = stack.enter_context(started(*trisight, "simulate", *scene, environment=environment))
        peer = Peer(stack, distribution, domain, operator, clock)
        wait_for(rig.exists, "the simulator's rig")
        run = stack.enter_context(started(*trisight, "run", "--config", config, environment=environment))

        def until(condition, what):
            wait_for(lambda: condition() or any(p.poll() is not None for p in (simulator, run, peer.process)), what)
            assert condition()

        try:
            until(lambda: peer.status("reason") == "CLEAR", "odometry, images and a desired command to arrive")
            peer.tell(0.3)
            until(lambda: peer.known["speed"] > 0 and peer.known["walked_m"] > 0.15, "a walk")
            until(lambda: peer.known.get("scan", {}).get("nearest_m", 9) < 3, "the chair in the scan")
            until(lambda: list(map(len, peer.known["endpoints"].values())) == [1] * 9, "nine topics of one type each")
            known = peer.known
            assert known["scan"]["beams"] == 360 and -0.1 < known["scan"]["age_s"] < 1.4
            assert sorted(known["nodes"]) == ["/peer", "/robot/trisight", "/sim/trisight_simulator"]
            assert known["endpoints"]["/robot/cmd_vel_desired"][0][0] == f"geometry_msgs/msg/{operator}"
            assert all(known["hashes"][kind] == type_hash for ((kind, type_hash),) in known["endpoints"].values())
            assert "bypassed" not in peer.status("warning")

            peer.tell("bypass")
            until(lambda: "/robot/cmd_vel is also written by /docking_server" in peer.status("warning"), "a warning")
            simulator.terminate()
            assert simulator.wait(30) == 0
            wait_for(lambda: peer.status("reason") == "STALE_ODOMETRY" and peer.known["speed"] == 0, "a stop")
            run.terminate()
            assert run.wait(30) == 0
            wait_for(lambda: "/robot/trisight" not in peer.known["nodes"], "trisight to leave the node list")
        finally:
            print(peer.known)


CROWD = """
import sys
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from onboard.drivers.ros import dds_setup
from onboard.drivers.ros import messages
# Each has sockets of its own, as a process would, and all are in one domain on the wire.
# They answer whoever calls but call nobody, because 10,000 introductions would swamp a small machine.
quiet = dds_setup.LOOPBACK.replace(
    '<Peers><Peer Address="127.0.0.1"/></Peers>',
    f'<Peers AddLocalhost="false"/><ExternalDomainId>{sys.argv[1]}</ExternalDomainId>',
)
crowd = []
for number in range(100, 200):
    domain = Domain(number, f"{dds_setup.DEFAULTS},{quiet}")
    member = DomainParticipant(number)
    crowd.append((domain, DataWriter(member, dds_setup.open_topic(member, "rt/crowd", messages.Bool))))
print("ready", flush=True)
sys.stdin.read()
"""
LATECOMER = """
from onboard.drivers.ros import dds
from onboard.drivers.ros import messages
from tools.bench.rehearsal import wait_for
node = dds.Node(name="trisight")
reader = node.reader("/crowd", messages.Bool)
wait_for(lambda: reader.writers == len(node.graph.on("rt/crowd", writes=True)) == 100, "the whole crowd")
"""


def test_both_cyclones_start_beside_100_participants_and_hear_them_all():
    environment = isolated_environment(domain := unused_domain())
    with started(sys.executable, "-c", CROWD, domain, environment=environment, stdin=-1, stdout=-1) as crowd:
        assert crowd.stdout.readline() == b"ready\n"
        for python in CYCLONES.values():
            subprocess.run([python, "-c", LATECOMER], env=environment, cwd=ROOT, check=True)
