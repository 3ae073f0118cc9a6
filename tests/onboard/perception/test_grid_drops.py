"""Missing ground in the map."""

import numpy as np
import pytest

from onboard.safety.evidence import PIT
from tests.support.rays import ALL, BLANK, view


@pytest.mark.parametrize(("columns", "kept"), [(slice(40, 41), False), (slice(30, 50), True)])
def test_a_speck_of_missing_ground_does_not_last(feed, columns, kept):
    layer = np.full((50, 80), -1)
    layer[40, columns] = PIT
    assert len(feed(view(1.0, slice(40, 41), columns, layer=layer), 5).points)
    assert bool(len(feed(BLANK, 15).points)) == kept


def test_missing_ground_is_kept_below_the_view_and_goes_only_when_ground_is_seen_there(feed):
    floor_m = 0.3 * 54 / (np.arange(42, 45)[:, None] - 24.5)
    edge = view(floor_m, slice(42, 45), layer=np.where(np.abs(np.arange(50)[:, None] - 43) < 2, PIT, -1))
    edge.ends["layer"][edge.ends["depth_m"] > 3] = -1
    assert feed(edge, 5).points.drop.all() and len(feed(view(), 20).points) and len(feed(view(), 9, x_m=0.5).points)
    assert len(feed(view(ground=True), 3).points) == 0


@pytest.mark.parametrize(
    ("matched", "later", "kept"),
    [(False, {}, False), (True, {}, True), (False, {"grey": 90}, True), (False, {"ground": False}, True)],
    ids=["a mat", "matches showed the fall", "other ground, past a hole", "still no floor beyond"],
)
def test_a_guessed_edge_below_the_view_goes_when_its_blank_turns_out_to_be_ground(feed, matched, later, kept):
    edge = view(0.3 * 54 / (np.arange(42, 45)[:, None] - 24.5), slice(42, 45), seen=matched, grey=20)
    edge.ends["layer"] = np.where(edge.ends["depth_m"] < 3, PIT, -1)
    assert feed(edge, 6).points.drop.any()
    blank = view(**{"seen": False, "ground": True, "grey": 22} | later)
    assert feed(blank, 9, x_m=0.5).points.drop.any() == kept


def over_floor(dark_m, sunken=False):
    """The floor is a dark blank between these depths."""
    below = np.arange(50)[:, None] - 24.5
    floor_m = np.where(below > 3, 0.3 * 54 / below, 6.0)
    dark = (dark_m[0] < floor_m) & (floor_m < dark_m[1])
    return view(floor_m, ALL, ALL, layer=np.where(dark & sunken, PIT, -1), dark=dark, grey=np.where(dark, 40, 100))


@pytest.mark.parametrize(
    ("blanks_m", "edge_m"),
    [([(0.8, 9)], 0.8), ([(1.15, 9)], 1.15), ([(0.7, 0.85), (1.15, 9)], 1.15)],
    ids=["one blank", "all of it in view", "a mat before it"],
)
def test_ground_that_is_found_missing_in_a_dark_blank_is_missing_in_what_has_left_the_view(feed, blanks_m, edge_m):
    first = over_floor(blanks_m[-1])
    for field in ("dark", "grey"):
        first.ends[field] = np.where(over_floor(blanks_m[0]).ends["dark"], 40, first.ends[field])
    assert not len(feed(first, 3).points)
    feed(over_floor((blanks_m[-1][0] - 0.45, 1.0), sunken=True), 3, x_m=0.45)
    points = feed(BLANK, 20, x_m=0.45).points
    assert points.drop.all() and points.worst_m[0].min() == pytest.approx(edge_m - 0.02, abs=0.05)


def test_a_dark_blank_that_bears_the_robot_is_no_hole_where_it_is_out_of_view(feed):
    for x_m in (0.0, 0.3, 0.6):
        feed(over_floor((0, 9)), x_m=x_m)
    assert feed(over_floor((0, 1.0), sunken=True), 3, x_m=0.9).points.worst_m[0].min() > 1.5


@pytest.mark.parametrize(
    ("blank", "ground", "kept"), [(40, 30, False), (80, 30, True), (16, 16, True)], ids=["most", "some", "a sliver"]
)
def test_a_guessed_edge_below_the_view_goes_when_most_of_its_blank_is_shown_to_be_ground(feed, blank, ground, kept):
    edge = np.zeros((50, 80), bool)
    edge[40:43, 30:50] = True
    feed(view(1.0, slice(40, 43), slice(30, 50), layer=np.where(edge, PIT, -1), seen=False, grey=40), 6)
    columns = np.arange(80)
    later = view(seen=False, grey=np.where(columns < blank, 40, 120), ground=columns < ground)
    assert feed(later, 10, x_m=0.6).points.drop.any() == kept
