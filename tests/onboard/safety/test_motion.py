from dataclasses import replace

import numpy as np
import pytest

from onboard.safety.evidence import COLUMN, RAY, Evidence
from onboard.safety.motion import MotionEstimator
from onboard.safety.odometer import Odometer
from onboard.safety.settings import SafetySettings

RAYS = np.array([[0, 0, 1], [-0.02, 0, 0.4], [0, -0.02, 0.2]])
THING = np.s_[10:20]


def view(thing_m=None, in_band=True):
    """A far wall, a post at the right, and perhaps a low thing whose top is in row 15."""
    ends, columns = np.zeros((20, 40), RAY), np.zeros(40, COLUMN)
    ends["seen"], ends["depth_m"], columns["free_m"], columns["seen_depth_m"] = True, 5, 3, np.inf
    for where, depth_m, counts in ((np.s_[38:], 1.0, True), (THING, thing_m, in_band)):
        if depth_m:
            ends["depth_m"][15 + (not counts) :, where] = depth_m
        if depth_m and counts:
            columns["free_m"][where] = columns["seen_depth_m"][where] = depth_m
            columns["seen_row"][where] = 15
    return Evidence(np.array([0, 0, 0.22]), RAYS, np.linalg.inv(RAYS), 21.6, ends, columns, np.zeros(ends.shape))


@pytest.mark.parametrize(("before", "moves"), [(view(), True), (view(1.0), False), (view(1.0, in_band=False), False)])
def test_a_thing_moves_only_if_it_stands_where_earlier_frames_matched_nothing(before, moves):
    estimator, odometer = MotionEstimator(), Odometer(SafetySettings())
    for frame, evidence in enumerate([before] * 5 + [view(1.0)] * 2):
        closing_m_s = estimator.closing_m_s(evidence, odometer.update(frame / 10, (0, 0, 0)))
    assert np.flatnonzero(closing_m_s).tolist() == list(range(40))[THING] * moves


@pytest.mark.parametrize("sure_from_m", [0, np.inf], ids=["sure", "doubted"])
@pytest.mark.parametrize(("frames", "moves"), [(1, False), (2, True)])
def test_matches_move_only_if_they_did_in_the_frame_before_too(frames, moves, sure_from_m):
    estimator, odometer, arrived = MotionEstimator(), Odometer(SafetySettings()), view(1.0)
    arrived.ends["sure_from_m"][15:, THING] = sure_from_m
    for frame, evidence in enumerate([view()] * 5 + [arrived] * frames):
        closing_m_s = estimator.closing_m_s(evidence, odometer.update(frame / 10, (0, 0, 0)))
    assert closing_m_s.any() == moves


def test_what_a_nod_brings_into_view_has_not_moved():
    estimator, odometer = MotionEstimator(), Odometer(SafetySettings())
    raised = RAYS + np.array([[0, 0, 0], [0, 0, 0], [0, 0, 0.12]])  # The thing is under its last row.
    before = replace(view(), rays=raised, to_cells=np.linalg.inv(raised))
    for frame, evidence in enumerate([before] * 5 + [view(1.0)] * 2):
        assert not estimator.closing_m_s(evidence, odometer.update(frame / 10, (0, 0, 0))).any()


@pytest.mark.parametrize(("grey", "moves"), [(3, False), (30, True)], ids=["as bright", "brighter"])
def test_a_blank_that_begins_to_match_nearer_than_it_was_guessed_has_not_moved(grey, moves):
    estimator, odometer, blank, matched = MotionEstimator(), Odometer(SafetySettings()), view(), view(1.0)
    blank.ends["seen"][:, THING], matched.ends["grey"][15:, THING] = False, grey
    for frame, evidence in enumerate([blank] * 5 + [matched] * 2):
        closing_m_s = estimator.closing_m_s(evidence, odometer.update(frame / 10, (0, 0, 0)))
    assert closing_m_s.any() == moves
