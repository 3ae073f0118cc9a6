"""The voxels that no ray speaks for."""

import numpy as np
import pytest

from tests.support.rays import ALL, BLANK, view


@pytest.mark.parametrize("kerb", [False, True])
def test_what_is_above_and_below_the_view_goes_with_a_thing_but_a_kerb_before_it_stays(feed, kerb):
    before = np.where(np.arange(50)[:, None] >= 35, 0.88 if kerb else 1.0, 1.0)
    feed(view(before, ALL), 5)
    assert feed(view(0.3, ALL, slice(20, 60)), 5, x_m=0.7).points.position_m[2].max() > 0.55
    left = feed(view(), 20, x_m=0.7).points
    assert left.position_m[0].round(2).tolist() == [0.88] * len(left) and bool(len(left)) == kerb


def test_a_nearer_look_narrows_the_margin_of_what_has_left_the_view(feed):
    assert feed(view(1.0, ALL, worst=0.85), 5).points.worst_m[0].min() == pytest.approx(0.85, abs=0.01)
    points = feed(view(0.4, ALL, slice(20, 60)), x_m=0.6).points
    assert points.position_m[2].max() > 0.55 and points.worst_m[0].min() == pytest.approx(0.99, abs=0.01)


def test_a_kerbs_front_below_the_view_does_not_follow_its_top(feed):
    feed(view(1.0, slice(33, 35), ALL, worst=0.92), 5)
    top = view(0.38, slice(47, 50), ALL, worst=0.99)
    x, y = feed(top, 5, x_m=0.7).points.worst_m
    assert x[np.abs(y) < 0.1].min() == pytest.approx(0.92, abs=0.01)


def test_a_point_is_pushed_back_along_the_ray_that_says_so_and_not_the_one_that_found_it(feed):
    found = feed(view(1.0, slice(8, 11), slice(39, 41), worst=0.85), 5).points
    wall = view(0.4, ALL, ALL, worst=0.99)
    points = feed(wall, 1, x_m=1.0, y_m=-0.3, yaw_rad=np.pi / 2).points
    high = points.worst_m[:, points.position_m[2] > 0.55]
    assert high.shape[1] == len(found) and np.allclose(high.T, (1.0, 0.096), atol=0.01)


@pytest.mark.parametrize(
    ("seen", "columns", "kept"),
    [(False, slice(40, 41), False), (False, slice(35, 45), True), (True, slice(40, 41), True)],
)
def test_a_speck_of_a_blank_is_no_obstacle_but_a_matched_one_is(feed, seen, columns, kept):
    assert bool(len(feed(view(1.0, slice(30, 31), columns, seen=seen), 5).points)) == kept
    assert bool(len(feed(BLANK, 15).points)) == kept


def test_a_speck_that_passed_for_a_round_thing_is_no_obstacle(feed):
    assert len(feed(view(1.0, slice(30, 31), slice(40, 41), seen=False, shaped=True), 5).points) == 0


@pytest.mark.parametrize(("grey", "kept"), [(100, True), (160, False)], ids=["it drops out", "it leaves"])
def test_the_top_of_a_thing_does_not_go_with_a_match_that_only_drops_out(feed, grey, kept):
    feed(view(1.0, ALL, grey=100), 6)
    feed(view(0.4, ALL, slice(28, 52), grey=100), 6, x_m=0.6)
    left = feed(view(seen=False, grey=grey), 30, x_m=0.6).points
    assert (left.position_m[2] > 0.5).any() == kept


@pytest.mark.parametrize(("columns", "kept"), [(slice(39, 41), False), (slice(25, 55), True)], ids=["scrap", "shelf"])
def test_a_scrap_above_the_view_goes_with_a_thing_near_it_but_a_shelf_stays(feed, columns, kept):
    before = np.full((50, 80), 6.0)
    before[:, 30:50], before[9:11, columns] = 1.0, 0.85
    feed(view(before, ALL, ALL), 5)
    assert feed(view(0.45, ALL, slice(15, 65)), 20, x_m=0.55).points.position_m[0].min() == pytest.approx(0.85)
    assert bool(len(feed(view(), 20, x_m=0.55).points)) == kept


@pytest.mark.parametrize(("shaped", "kept"), [(False, False), (True, True)])
def test_a_bar_with_no_match_goes_with_the_thing_that_gave_it_an_end(feed, shaped, kept):
    depth, bar = np.full((50, 80), 6.0), np.zeros((50, 80), bool)
    depth[15:, 50:60], depth[9:11, 20:50], bar[9:11, 20:50] = 0.9, 0.9, True
    feed(view(depth, ALL, ALL, seen=~bar, bar=bar, shaped=bar & shaped), 5)
    assert feed(BLANK, 15, x_m=0.5).points.position_m[2].max() > 0.5
    assert (feed(view(), 20, x_m=0.5).points.position_m[2] > 0.53).any() == kept


@pytest.mark.parametrize(
    ("rows", "columns", "fields", "kept"),
    [
        (slice(9, 11), slice(20, 60), {"seen": False}, False),
        (slice(9, 30), slice(20, 60), {"seen": False}, True),
        (slice(9, 11), slice(37, 42), {"seen": False, "bar": True}, False),
        (slice(9, 11), slice(20, 60), {"seen": False, "bar": True}, True),
        (slice(9, 11), slice(39, 41), {}, True),
    ],
    ids=["stands on nothing", "stands on something", "an inferred scrap", "a plain shelf", "a matched scrap"],
)
def test_above_the_view_an_inference_lasts_only_if_something_bears_it_out(feed, rows, columns, fields, kept):
    assert feed(view(0.9, rows, columns, **fields), 5).points.position_m[2].max() > 0.5
    assert (feed(BLANK, 2, x_m=0.5).points.position_m[2] > 0.5).any() == kept


def test_the_front_of_a_shelf_does_not_go_with_an_underside_that_rays_graze(feed):
    """The underside lies on the border between two layers."""
    feed(view(0.9, slice(10, 12), slice(30, 50)), 6)
    feed(view(0.44, slice(0, 2), slice(25, 55)), 6, x_m=0.48)
    assert feed(view(), 20, x_m=0.48).points.position_m[0].min() == pytest.approx(0.9)


def test_a_top_that_has_followed_its_surface_back_goes_with_it(feed):
    feed(view(0.98, slice(8, 11), worst=0.975), 5)
    feed(view(0.315, ALL, slice(20, 60), worst=0.99), 5, x_m=0.7)
    assert feed(view(0.345, ALL, slice(20, 60), worst=0.99), 30, x_m=0.7).points.position_m[2].max() > 0.55
    assert len(feed(view(), 20, x_m=0.7).points) == 0
