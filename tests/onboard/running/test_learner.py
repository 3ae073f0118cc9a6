"""The robot's side of the trainer link, over real sockets."""

import contextlib
import signal
import subprocess
import sys
import time

import pytest
import zmq

from onboard import Pipeline, Rig
from onboard.config import Config
from onboard.drivers.trainer.link import QUEUED_SAMPLES, Kind, RobotLink, pack, unpack
from onboard.drivers.trainer.link_keys import RobotKeys, TrainerKeys, load_keys, pair
from onboard.errors import InputError
from onboard.generations import checksum
from onboard.perception.error_model import SHIPPED
from onboard.perception.sample import Sample
from onboard.running.learner import Learner
from tests.support.images import rendered
from tests.support.weights import BAD_WEIGHTS, with_bias
from tools.bench.rehearsal import wait_for
from tools.offboard_trainer.link import QUEUED_PER_ROBOT, TrainerLink
from tools.processes import free_port

GOOD = with_bias({64: 0.5})


class Site:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.address = folder, stack, f"127.0.0.1:{free_port()}"
        self.trainer_keys, self.robot_keys = pair(folder / "keys", "one")

    def trainer(self, keys=None):
        return TrainerLink(self.address, load_keys(keys or self.trainer_keys, TrainerKeys))

    def boot(self):
        self.pipeline = Pipeline(Rig.ideal())
        self.observation = self.pipeline.step(rendered()).observation
        config = Config(
            rig="unused", state_folder=self.folder, trainer={"keys": self.robot_keys, "address": self.address}
        )
        self.learner = self.stack.enter_context(contextlib.closing(Learner(config, self.pipeline)))

    def exchange(self, trainer):
        self.learner.link.offer(self.observation.sample, "0")
        self.learner.serve()
        return trainer.receive(0.02)

    def push(self, trainer, weights):
        verdicts = self.learner.accepted + self.learner.refused
        wait_for(lambda: self.exchange(trainer), "a sample")
        trainer.push("one", weights)
        wait_for(lambda: self.learner.serve() or self.learner.accepted + self.learner.refused > verdicts, "a verdict")

    def walks_with(self, weights):
        result = self.pipeline.step(rendered(noise_seed=self.learner.link.sent + 1), desired=(0.2, 0))
        return result.command == (0.2, 0) and result.observation.estimate.model.name == checksum(weights)


@pytest.fixture
def site(tmp_path):
    with contextlib.ExitStack() as stack:
        site = Site(tmp_path, stack)
        site.boot()
        yield site


def test_bad_weights_are_refused_and_the_robot_goes_on_with_good_ones(site):
    with contextlib.closing(site.trainer()) as trainer:
        site.push(trainer, GOOD)
        for kind in BAD_WEIGHTS.keys() - {"oversized"}:
            site.push(trainer, BAD_WEIGHTS[kind]())
        assert (site.learner.accepted, site.learner.refused) == (1, len(BAD_WEIGHTS) - 1) and site.walks_with(GOOD)
        for message in (b"junk", pack(Kind.WEIGHTS, "0" * 12, SHIPPED.read_bytes()), b"TRIL\x09\0\2\0" + bytes(20)):
            trainer.send("one", message)
            refused = site.learner.refused
            wait_for(lambda: site.learner.serve() or site.learner.refused > refused, "a refusal")  # noqa: B023
        assert site.walks_with(GOOD)


def test_an_oversized_message_is_cut_off_and_the_link_comes_back(site):
    with contextlib.closing(site.trainer()) as trainer:
        site.push(trainer, GOOD)
        trainer.push("one", BAD_WEIGHTS["oversized"]())
        for _ in range(10):
            site.exchange(trainer)
        assert site.walks_with(GOOD)
        trainer.receive(0)
        site.push(trainer, SHIPPED.read_bytes())
    assert site.walks_with(SHIPPED.read_bytes())


def test_a_robot_with_an_unknown_key_or_none_gets_nothing_through(site, tmp_path):
    known = load_keys(site.robot_keys, RobotKeys)
    stranger = RobotKeys(secret=zmq.curve_keypair()[1].decode(), trainer_public=known.trainer_public)
    with (
        contextlib.closing(site.trainer()) as trainer,
        contextlib.closing(RobotLink(site.address, stranger)) as link,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as plain,
    ):
        plain.linger = 0
        plain.connect(f"tcp://{site.address}")
        plain.send(b"hello")
        assert site.learner.link.connected(30) and not link.connected(0.5)
        link.offer(site.observation.sample, "0")
        assert link.exchange(0.3) is None and trainer.receive(0.3) == []


def test_a_trainer_with_another_key_reads_no_image_and_sends_no_weights(site, tmp_path):
    impostor, _ = pair(tmp_path / "other", "two")
    robots = load_keys(site.trainer_keys, TrainerKeys).robots  # Public keys are no secret.
    keys = TrainerKeys(secret=load_keys(impostor, TrainerKeys).secret, robots=robots)
    with contextlib.closing(TrainerLink(site.address, keys)) as trainer:
        assert not any(site.exchange(trainer) for _ in range(10))
        trainer.push("one", GOOD)
        site.learner.serve()
    assert site.walks_with(SHIPPED.read_bytes())


def test_with_no_trainer_the_oldest_samples_are_dropped(site):
    sample = site.observation.sample
    for stamp_s in range(20):
        site.learner.link.offer(Sample(stamp_s, sample.left, sample.right, sample.disparity, sample.reconstructed), "0")
        site.learner.link.exchange(0)
    heard = []
    with contextlib.closing(site.trainer()) as trainer:
        wait_for(
            lambda: site.learner.serve() or heard.extend(trainer.receive(0.02)) or len(heard) == QUEUED_SAMPLES,
            "samples",
        )
    assert [Sample.from_bytes(unpack(each.message, Kind.SAMPLE)[1]).stamp_s for each in heard] == [16, 17, 18, 19]


def test_a_slow_trainer_takes_all_that_came_during_its_step_and_does_not_fall_behind(site):
    link = site.learner.link
    with contextlib.closing(site.trainer()) as trainer:
        assert link.connected(30)

        def one_round():
            wanted = link.sent + 8
            while link.sent < wanted:
                link.offer(site.observation.sample, "0")
                link.exchange(0.02)
            time.sleep(0.3)
            return len(trainer.receive(0))

        assert max(one_round() for _ in range(3)) >= 8


def test_weights_survive_a_restart_a_kill_in_mid_write_and_damage(site):
    newer, store = with_bias({64: 0.6}), site.folder / "weights"
    with contextlib.closing(site.trainer()) as trainer:
        site.push(trainer, GOOD)
        site.push(trainer, newer)
    die_in_write = (
        "import os, sys, pathlib, onboard.generations as g; os.fsync = lambda _: os.kill(os.getpid(), 9);"
        "g.Generations(pathlib.Path(sys.argv[1]), '.onnx', 10**7).save(bytes(10**5))"
    )
    assert subprocess.run([sys.executable, "-c", die_in_write, store], check=False).returncode == -signal.SIGKILL
    assert list(store.glob(".*.part"))
    for expected in (newer, GOOD, SHIPPED.read_bytes()):
        site.boot()
        assert site.walks_with(expected)
        for path in store.glob(f"*{checksum(expected)}*"):
            path.write_bytes(expected[:500_000] + b"flip" + expected[500_004:])


def test_keys_are_private_and_never_replaced_by_accident(tmp_path):
    trainer_path, robot_path = pair(tmp_path, "one")
    secret = load_keys(trainer_path, TrainerKeys).secret
    pair(tmp_path, "two")
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}
    assert (load_keys(trainer_path, TrainerKeys).secret, list(load_keys(trainer_path, TrainerKeys).robots)) == (
        secret,
        ["one", "two"],
    )
    for name in ("one", "../x", "Trainer"):
        with pytest.raises(InputError):
            pair(tmp_path, name)
    robot_path.chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        load_keys(robot_path, RobotKeys)


def test_a_busy_trainer_outlives_a_robot_that_leaves_while_its_queue_is_full(site):
    """With ZeroMQ's heartbeats on, this aborts the process within one beat."""
    with contextlib.closing(site.trainer()) as trainer:
        wait_for(lambda: site.exchange(trainer), "a sample")
        for _ in range(QUEUED_PER_ROBOT + 6):
            site.learner.link.offer(site.observation.sample, "0")
            site.learner.serve()
        site.learner.close()
        time.sleep(4.5)
        wait_for(lambda: not trainer.receive(0.3), "the last of its samples")
        site.boot()
        site.push(trainer, GOOD)
    assert site.walks_with(GOOD)
