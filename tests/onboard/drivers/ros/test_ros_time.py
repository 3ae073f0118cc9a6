import pytest

from onboard.drivers.ros.messages import Clock, Header
from onboard.drivers.ros.ros_time import COMMAND_DELAY_S, IMAGE_DELAY_S, ODOMETRY_DELAY_S, Ages, RosTime

WALL_S = 1.8e9


class Peers:
    """Each method delivers a message at the monotonic time `now_s`, and returns its age."""

    def __init__(self):
        self.clock_s = None
        self.time = RosTime(lambda: self.clock_s and Clock(Header.at(self.clock_s).stamp))
        self.topics = {
            "odometry": Ages(self.time, ODOMETRY_DELAY_S, leads=True),
            "images": Ages(self.time, IMAGE_DELAY_S),
            "commands": Ages(self.time, COMMAND_DELAY_S),
        }

    def age_s(self, topic, now_s, behind_s, sender_behind_s=0.0, writer=1):
        wall_s = WALL_S + now_s
        return self.topics[topic].judge(writer, wall_s - behind_s, wall_s - sender_behind_s, now_s, wall_s)


@pytest.mark.parametrize("whole_computer", [True, False])
@pytest.mark.parametrize("behind_s", [0, 0.15, 0.5, 1.9, 2, 20, -0.025, -20, WALL_S - 100])
def test_a_peer_whose_clock_is_off_runs_and_its_late_messages_stay_late(behind_s, whole_computer):
    peers, sender_s = Peers(), behind_s * whole_computer
    for topic in peers.topics:
        assert max(peers.age_s(topic, n / 10, behind_s + 0.01, sender_s) for n in range(20)) < 0.011
    for topic in peers.topics:
        ages_s = [peers.age_s(topic, 2 + n / 10, behind_s + 0.7, sender_s) for n in range(100)]
        assert ages_s == pytest.approx([0.69] * 100, abs=0.02)


@pytest.mark.parametrize("sender_s", [0, 1.0, -20])
@pytest.mark.parametrize(
    ("topic", "delay_s"), [("odometry", 0.08), ("images", 0.6), ("commands", 0.6), ("commands", 15)]
)
def test_a_steady_delay_by_the_senders_own_clock_is_real(topic, delay_s, sender_s):
    peers = Peers()
    assert [peers.age_s(topic, n, sender_s + delay_s, sender_s) for n in range(5)] == pytest.approx([delay_s] * 5, 1e-4)


def test_only_odometry_that_no_clock_explains_is_doubted():
    peers = Peers()
    odometry = peers.topics["odometry"]
    assert peers.age_s("odometry", 0, 0.5, 0.5) == odometry.doubt_s == 0
    assert peers.age_s("odometry", 0, 0.5, 0.0, writer=2) == 0 and odometry.doubt_s == pytest.approx(0.5)


def test_a_peer_whose_clock_is_set_back_is_followed_after_two_seconds():
    peers = Peers()
    peers.age_s("odometry", 0, 0)
    ages_s = [peers.age_s("odometry", n / 10, 30, 30) for n in range(1, 30)]
    assert min(ages_s[:19]) > 29 and max(ages_s[22:]) < 0.001


def test_a_sensor_clock_that_drifts_never_turns_stale():
    peers = Peers()
    assert max(peers.age_s("odometry", now_s, 1e-4 * now_s) for now_s in range(0, 9000, 10)) <= ODOMETRY_DELAY_S


@pytest.mark.parametrize("rate", [0.3, 1, 3])
def test_simulated_time_runs_at_any_rate_and_shows_a_late_message_and_a_pause(rate):
    peers = Peers()

    def age_s(now_s, stamp_s):
        return peers.age_s("odometry", now_s, WALL_S + now_s - stamp_s)

    for n in range(100):
        peers.clock_s = 5 + rate * n / 10
        assert age_s(n / 10, peers.clock_s - 0.01) == pytest.approx(0.01, abs=1e-4)
    assert age_s(10.0, peers.clock_s - 1) == pytest.approx(1, abs=1e-4)
    assert [age_s(now_s, peers.clock_s) for now_s in (10.1, 11.1)] == pytest.approx([0, 1], abs=1e-4)
    assert peers.age_s("commands", 11.2, 0.01) == pytest.approx(0.01, abs=1e-4)  # A joystick on the wall clock.


def test_the_views_of_one_frame_are_moved_alike():
    time = Peers().time
    assert time.image_shift_s(1.0, 0.01) == 0
    lefts = [time.image_shift_s(stamp_s, wanted_s) for stamp_s, wanted_s in ((2.0, 5.0), (2.1, 5.1))]
    assert lefts == [time.image_shift_s(2.0, 5.03), time.image_shift_s(2.101, 5.11)] == [5.0, 5.1]
