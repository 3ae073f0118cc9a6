"""Dirty glass in the map."""

import numpy as np
import pytest

from tests.support.rays import ALL, view


def test_a_pane_counts_from_its_third_frame(feed):
    pane = view(1.0, seen=False, glass=True, sure_from_m=np.inf)
    assert len(feed(pane, 2).points) == 0 and len(feed(pane).points) > 0


def pane(depth_m, columns=ALL):
    """The other columns show that they hold none."""
    evidence = view(depth_m, ALL, columns)
    near = evidence.ends["depth_m"] < 3
    evidence.ends["glass"], evidence.ends["seen"], evidence.ends["sure_from_m"][near] = near, ~near, np.inf
    evidence.columns["clean_m"] = np.where(near.any(axis=0), 0.3, 3)
    return evidence


def after_a_pane_goes(feed, edges):
    """It is first seen from 0.9 m and then from 0.45 m, where its right edge goes through these columns."""
    feed(pane(None), 3)
    feed(pane(0.9), 6)
    feed(pane(0.45), 12, x_m=0.45)
    for edge in edges:
        feed(pane(0.45, slice(edge)), x_m=0.45)
    return feed(pane(None), 8, x_m=0.45)


def test_a_pane_that_slides_left_leaves_unknown_space_on_the_right_and_may_have_stopped_on_the_left(feed):
    around = after_a_pane_goes(feed, range(80, 0, -8))
    aside_m, (x, y) = around.points.position_m[1], around.frontier_m
    assert (aside_m > 0.3).any() and not ((aside_m > -0.5) & (aside_m < 0.3)).any()
    assert ((np.abs(x - 0.9) < 0.05) & (y < -0.35) & (y > -0.5)).any()


def test_matched_dirt_above_the_view_goes_with_one_layer_of_its_pane(feed):
    feed(view(0.9, slice(6, 11), slice(20, 60)), 6)
    low = pane(0.45)
    low.ends["layer"][low.ends["layer"] != 2] = -1
    assert feed(low, 6, x_m=0.45).points.seen.any()
    assert not (np.abs(feed(pane(None), 16, x_m=0.45).points.position_m[1]) < 0.2).any()


def test_a_pane_that_only_drops_out_stays_on_both_sides(feed):
    aside_m = np.sort(after_a_pane_goes(feed, []).points.position_m[1])
    assert aside_m[aside_m < 0][-1] > -0.42 and aside_m[aside_m > 0][0] < 0.42


@pytest.mark.parametrize("gone", [True, False])
def test_a_pane_before_a_near_thing_is_cleared_only_if_the_rest_of_it_has_gone(feed, gone):
    feed(pane(0.45), 12)
    later = pane(None) if gone else pane(0.45, slice(50))
    later.columns["clean_m"][70:] = 0
    assert (feed(later, 14).points.position_m[1] < -0.26).any() != gone
