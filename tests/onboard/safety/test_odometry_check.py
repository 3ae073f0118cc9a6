import numpy as np
import pytest

from onboard.safety.odometry_check import OdometryCheck, Sighting
from onboard.safety.settings import SafetySettings

STEP = np.array([0.04, 0.0, 0.0])


def walk(check, reported, commanded, seen, on_floor=True, frames=range(20)):
    """Shares of STEP. Returns the first frame at which the odometry is not believed, and the map's correction."""
    mend = np.zeros(3)
    for frame in frames:
        sighting = None if seen is None else Sighting(seen * STEP, on_floor)
        mend += check.update(reported * STEP, commanded * STEP, sighting, frame / 10, 0.1)
        if check.allows(frame / 10) is not None:
            return frame, mend[0]
    return None, mend[0]


@pytest.mark.parametrize("share", [0.0, 0.4, -1.0])
@pytest.mark.parametrize(("seen", "within"), [(1, 2), (None, 19)])
def test_odometry_that_falls_short_is_caught_and_the_map_gets_what_it_missed(share, seen, within):
    if seen is None and share == 0.4:
        within = 99
    frame, mend_m = walk(OdometryCheck(SafetySettings()), share, 1, seen, frames=range(100))
    assert frame <= within and mend_m == pytest.approx((frame + 1) * (1 - share) * STEP[0])


@pytest.mark.parametrize(
    ("reported", "commanded", "seen", "on_floor"),
    [(1.03, 1, 0.97, True), (0, 1, 0, True), (1, 0, 1, True), (1, 1, 0, False), (0, 0, -1, False), (0, 0, 1, True)],
    ids=["drift", "held back", "pushed", "following a person", "a person comes near", "a cart slides past"],
)
def test_one_witness_alone_raises_no_alarm(reported, commanded, seen, on_floor):
    assert walk(OdometryCheck(SafetySettings()), reported, commanded, seen, on_floor)[0] is None


def test_slipping_feet_are_caught_by_the_floor():
    assert walk(OdometryCheck(SafetySettings()), 1, 1, 0)[0] <= 5


def test_the_cameras_alone_never_take_back_the_way_gone_but_may_add_to_it():
    check = OdometryCheck(SafetySettings())
    assert walk(check, 1, 1, 0)[1] == walk(check, 1, 1, 0, frames=[30])[1] == 0
    assert walk(OdometryCheck(SafetySettings()), 1, 1, 3)[1] > 0.08


def test_feet_that_begin_to_slip_are_caught_as_soon():
    check = OdometryCheck(SafetySettings())
    assert walk(check, 1, 1, 1)[0] is None and walk(check, 1, 1, 0, frames=range(20, 40))[0] <= 25


def test_cameras_that_contradict_themselves_do_not_outvote_two_witnesses():
    check = OdometryCheck(SafetySettings())
    for frame, seen in enumerate(10 * [0.6, -0.4, 0.1, -0.6]):
        assert walk(check, 1, 1, seen, frames=[frame])[0] is None


@pytest.mark.parametrize(("share", "asides_m"), [(1, [-0.08, -0.02, -0.06, -0.01]), (0, [-0.035, -0.01, -0.03, 0.0])])
def test_nor_do_cameras_that_slide_to_and_fro_along_one_straight_edge(share, asides_m):
    check = OdometryCheck(SafetySettings())
    for frame, aside_m in enumerate(5 * asides_m):
        check.update(STEP, STEP, Sighting(share * STEP + np.array([0, aside_m, 0]), True), frame / 10, 0.1)
        assert check.allows(frame / 10) is None


@pytest.mark.parametrize(("aside_m", "slips"), [(0.03, True), (0.1, False)])
def test_a_floor_that_seems_to_go_by_sideways_faster_than_the_feet_step_is_a_passing_cart(aside_m, slips):
    check = OdometryCheck(SafetySettings())
    for frame in range(8):
        check.update(STEP, STEP, Sighting(np.array([0, aside_m, 0]), True), frame / 10, 0.1)
        if alarmed := check.allows(frame / 10) is not None:
            break
    assert alarmed == slips


def test_it_rests_then_tries_a_slow_step_and_believes_odometry_that_counts_it():
    check = OdometryCheck(SafetySettings())
    assert walk(check, 0, 1, 1)[0] == 0 and check.allows(1.0).high == (0, 0) and check.allows(1.8).high[0] == 0.1
    assert walk(check, 0, 1, 1, frames=[18])[0] == 18 and walk(check, 1, 1, 1, frames=[19])[0] is None


@pytest.mark.parametrize("share", [0.0, 0.4, -1.0])
@pytest.mark.parametrize("pace", [0.1, 1.0])
def test_with_nothing_to_track_the_map_does_not_wait_for_the_alarm(share, pace):
    frames = range(10 if pace < 1 else 2)
    frame, mend_m = walk(OdometryCheck(SafetySettings()), share * pace, pace, None, frames=frames)
    assert frame is None and mend_m == pytest.approx(len(frames) * pace * (1 - share) * STEP[0])


@pytest.mark.parametrize(("lag_s", "share"), [(0.05, 1.0), (0.3, 0.8)], ids=["brisk", "a little slow"])
def test_a_sound_robot_that_stops_and_starts_before_a_blank_wall_keeps_its_place(lag_s, share):
    settings, speeds_m_s = SafetySettings(), np.zeros(2)
    check, followed = OdometryCheck(settings), 1 - np.exp(-0.1 / np.array([lag_s, settings.lag_s]))
    for frame, command_m_s in enumerate(2 * ([0.8] * 20 + [0.0] * 20)):
        speeds_m_s += followed * (command_m_s - speeds_m_s)
        reported, expected = np.outer(0.1 * speeds_m_s * (share, 1), (1, 0, 0))
        assert not check.update(reported, expected, None, frame / 10, 0.1).any()


def test_at_a_creep_the_map_gets_what_short_odometry_missed_before_there_is_an_alarm():
    frame, mend_m = walk(OdometryCheck(SafetySettings()), 0.1, 0.25, 0.25, frames=range(8))
    assert frame is None and mend_m == pytest.approx(8 * 0.15 * STEP[0])


@pytest.mark.parametrize(("seen", "taken"), [((1.3, 0.4), 1), ((0.2, -0.2), 0.1)], ids=["stuck", "held back"])
def test_on_trial_the_map_takes_the_commands_whole_if_noisy_cameras_side_with_them(seen, taken):
    check, pace = OdometryCheck(SafetySettings()), 0.1
    assert walk(check, 0, 1, 1)[0] == 0
    mend_m = sum(walk(check, 0, pace, pace * seen[frame % 2], False, [frame])[1] for frame in range(16, 22))
    assert mend_m == pytest.approx(6 * taken * pace * STEP[0])


def test_a_brisk_robot_that_sets_off_behind_someone_who_fills_the_view_raises_no_alarm():
    settings, speeds_m_s = SafetySettings(), np.zeros(2)
    check, followed = OdometryCheck(settings), 1 - np.exp(-1 / 30 / np.array([0.1, settings.lag_s]))
    for frame in range(60):
        speeds_m_s += followed * (0.6 - speeds_m_s)
        reported, expected = np.outer(speeds_m_s / 30, (1, 0, 0))
        check.update(reported, expected, Sighting(np.zeros(3), False), frame / 30, 1 / 30)
        assert check.allows(frame / 30) is None


def trials_passed(share):
    """Of 40, by a robot that follows its commands at once, with cameras whose noise is a third of a step."""
    rng, settings, passed = np.random.default_rng(0), SafetySettings(), 0
    for _ in range(40):
        check, lazy_m, step_m = OdometryCheck(settings), 0.0, 0.1 / 15
        walk(check, 0, 1, 1)
        walk(check, 0, 0, 0, frames=[2])
        for frame in range(11):
            lazy_m += (step_m - lazy_m) / (15 * (settings.lag_s + settings.delay_s))
            reported, expected, seen = np.outer([share * step_m, lazy_m, rng.normal(step_m, step_m / 3)], [1, 0, 0])
            check.update(reported, expected, Sighting(seen, True), 2 + frame / 15, 1 / 15)
        passed += check.allows(3.0) is None
    return passed


def test_a_brisk_robots_short_odometry_fails_every_trial_and_sound_odometry_passes():
    assert (trials_passed(0.4), trials_passed(1.0)) == (0, 40)
