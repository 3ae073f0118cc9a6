"""How rays raise and lower voxels, and free the floor."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.rays import ALL, BLANK, view


def test_a_point_goes_only_when_sure_rays_have_seen_through_it_for_a_while(feed):
    feed(view(1.0), 10)
    assert len(feed(BLANK, 30).points) and len(feed(None, 30).points) and len(feed(view()).points)
    assert len(feed(view()).points) == 0


@pytest.mark.parametrize(("frames", "after", "kept"), [(1, 1, False), (2, 5, True), (2, 12, False), (3, 50, True)])
def test_what_three_frames_showed_lasts_and_the_rest_is_fleeting(feed, frames, after, kept):
    assert len(feed(view(1.0), frames).points) > 0
    assert bool(len(feed(BLANK, after).points)) == kept


def test_a_kerb_that_drops_below_the_view_is_not_cleared_by_seeing_over_it(feed):
    feed(view(1.0, rows=slice(33, 35)), 10)
    assert feed(view(), 30, x_m=0.7).points.worst_m[0].min() == pytest.approx(0.97, abs=0.01)


def test_space_is_free_up_to_the_worst_case_and_keeps_its_place_when_the_grid_moves(feed):
    for around in (feed(view(1.0), 5), feed(None, x_m=0.8, y_m=-0.9), feed(None, x_m=-0.5, y_m=0.7)):
        x, y = around.seen_frontier_m
        assert x[(np.abs(y) < 0.05) & (x > 0.4)].min() == pytest.approx(0.98, abs=0.03)
        assert around.points.worst_m[0] == pytest.approx(0.97, abs=0.001) and len(around.points)
    assert len(feed(None, y_m=50.0).points) == 0


def test_closing_speed_is_the_things_own_and_not_the_robots(feed):
    for frame in range(8):
        assert feed(view(2.0 - 0.05 * frame), x_m=0.05 * frame).points.closing_m_s.max() == 0
    for frame in range(8):
        approached = feed(view(1.65 - 0.1 * frame), x_m=0.35)
    assert approached.points.closing_m_s.max() == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize(
    ("depth_m", "later", "lingers"),
    [(0.5, {}, True), (0.5, {"grey": 115}, False), (0.5, {"seen": True}, False), (0.9, {}, False)],
    ids=["it drops out", "the brightness changes", "a match passes through", "it is far enough to stop for"],
)
def test_a_near_match_outlasts_a_few_frames_in_which_it_drops_out(feed, depth_m, later, lingers):
    feed(view(depth_m, grey=100), 6)
    gone = view(**{"seen": False, "grey": 100} | later)
    assert bool(len(feed(gone, 6).points)) == lingers and not len(feed(gone, 3).points)


def test_a_plain_view_keeps_its_word_until_it_changes(feed):
    silent = view(seen=False, sure_from_m=np.inf)
    silent.columns["free_m"] = 0
    assert not feed(silent).sees_ahead and feed(view()).sees_ahead and feed(silent, 30).sees_ahead
    assert not feed(replace(silent, grey=silent.grey + 10)).sees_ahead


def test_a_doubted_match_counts_from_its_second_frame(feed):
    doubted = view(1.0, sure_from_m=np.inf)
    assert len(feed(doubted).points) == 0 and len(feed(doubted).points) > 0


@pytest.mark.parametrize(("sure_from_m", "moves"), [(0, True), (np.inf, False)])
def test_doubted_matches_alone_show_no_motion(feed, sure_from_m, moves):
    for frame in range(8):
        around = feed(view(1.25 - 0.03 * frame, worst=0.99, sure_from_m=sure_from_m))
    assert around.points.closing_m_s.any() == moves


def test_what_was_just_seen_to_go_is_remembered_when_the_grid_moves(feed):
    """The upper part lingers before a blank that is as bright, and the robot's first step moves the grid."""
    feed(view(0.88, ALL, grey=100), 6)
    feed(view(0.4, ALL, slice(28, 52), grey=100), 6, x_m=0.48)
    gone = view(grey=100, seen=np.arange(50)[:, None] > 14)
    assert (feed(gone, 3, x_m=0.48).points.position_m[2] > 0.5).any()
    assert not len(feed(gone, 15, x_m=0.54).points)
