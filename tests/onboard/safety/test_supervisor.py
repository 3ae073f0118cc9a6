import math

import pytest

from onboard import Reason
from onboard.safety.supervisor import FAULTS, Supervisor, SupervisorSettings, Vitals

WALKING = {"desired": (0.3, 0.0)}
EDGES = [
    (Reason.STALE_FRAME, "frame_age_s", 0.2, 0.201),
    (Reason.STALE_FRAME, "observation_age_s", 0.349, 0.351),
    (Reason.STALE_ODOMETRY, "odometry_age_s", 0.15, 0.151),
    (Reason.STALE_DESIRED, "desired_age_s", 0.2, 0.201),
    (Reason.OVERRUN, "tick_gap_s", 0.15, 0.151),
    (Reason.OVERHEATED, "temperature_c", 95, 95.1),
    (Reason.OVERRUN, "button_age_s", 0.15, 0.151),
    (Reason.THREAD_DIED, "thread_died", False, True),
    (Reason.SHUTDOWN, "terminating", False, True),
]


@pytest.fixture
def supervisor():
    released = Supervisor(SupervisorSettings())
    released.judge(Vitals(), 0.0)
    return released


@pytest.mark.parametrize(("reason", "name", "fine", "faulty"), EDGES)
def test_each_fault_stops_the_robot_just_past_its_limit(supervisor, reason, name, fine, faulty):
    assert not supervisor.judge(Vitals(**WALKING, **{name: fine}), 0.1).stop
    verdict = supervisor.judge(Vitals(**WALKING, **{name: faulty}), 0.2)
    assert (verdict.stop, verdict.exit) == (reason, reason in (Reason.THREAD_DIED, Reason.SHUTDOWN))


def test_every_row_of_the_table_is_tested():
    assert {fault.reason for fault in FAULTS} - {edge[0] for edge in EDGES} == {
        Reason.DISK_FULL,
        Reason.BAD_FRAME,
        Reason.STOP_BUTTON,
    }


def test_frames_that_do_not_fit_are_named_and_a_full_disk_only_warns(supervisor):
    assert supervisor.judge(Vitals(bad_frames=True, observation_age_s=math.inf), 0.1).stop is Reason.BAD_FRAME
    verdict = supervisor.judge(Vitals(**WALKING, disk_full=True), 0.2)
    assert (verdict.stop, verdict.warning) == (Reason.CLEAR, Reason.DISK_FULL)


@pytest.mark.parametrize("letting_go", [{}, {**WALKING, "desired_age_s": math.inf}])
def test_the_robot_starts_stopped_until_the_operator_lets_go(letting_go):
    supervisor = Supervisor(SupervisorSettings())
    supervisor.judge(Vitals(frame_age_s=math.inf), 0.0)  # Letting go counts only once all is well.
    assert supervisor.judge(Vitals(**WALKING), 0.1).stop is Reason.AWAITING_RELEASE
    supervisor.judge(Vitals(**letting_go), 0.2)
    assert not supervisor.judge(Vitals(**WALKING), 0.3).stop


@pytest.mark.parametrize(("seconds", "after"), [(2.5, Reason.CLEAR), (5.5, Reason.AWAITING_RELEASE)])
def test_it_resumes_after_a_short_fault_but_not_after_a_long_one(supervisor, seconds, after):
    supervisor.judge(Vitals(**WALKING, frame_age_s=seconds), seconds)
    assert supervisor.judge(Vitals(**WALKING), seconds + 0.02).stop is after


def test_the_button_latches_until_it_is_released_and_then_reset(supervisor):
    steps = [
        (Vitals(**WALKING, button_age_s=1), Reason.OVERRUN),  # A stall of ours is no press.
        (Vitals(**WALKING, button_age_s=0.15, button_open=True), Reason.CLEAR),
        (Vitals(**WALKING, button_age_s=0.151, button_open=True), Reason.STOP_BUTTON),
        (Vitals(**WALKING, button_age_s=1, button_open=True, reset_asked=True), Reason.STOP_BUTTON),
        (Vitals(), Reason.STOP_BUTTON),
        (Vitals(**WALKING, reset_asked=True), Reason.AWAITING_RELEASE),
        (Vitals(), Reason.CLEAR),
    ]
    assert [supervisor.judge(vitals, 0.1 * n).stop for n, (vitals, _) in enumerate(steps)] == [
        stop for _, stop in steps
    ]


def test_it_must_cool_well_below_the_limit(supervisor):
    stops = [supervisor.judge(Vitals(temperature_c=heat), 0.1).stop for heat in (96, 93, 89, 93)]
    assert stops == [Reason.OVERHEATED, Reason.OVERHEATED, Reason.CLEAR, Reason.CLEAR]
