from dataclasses import replace

import numpy as np
import pytest

from onboard.perception.mapper import Mapper
from onboard.safety.evidence import COLUMN, PIT, RAY, Evidence
from onboard.safety.odometer import Fix
from onboard.safety.settings import SafetySettings

RAYS = np.array([[0, 0, 54], [-1, 0, 39.5], [0, -1, 24.5]]) / 54
ALL = slice(None)


def view(depth_m=None, rows=slice(20, 30), columns=slice(35, 45), worst=0.97, **fields):
    """A far background, with a patch of obstacle before it."""
    ends, fronts = np.zeros((50, 80), RAY), np.zeros(80, COLUMN)
    depth = np.full(ends.shape, 6.0)
    if depth_m is not None:
        depth[rows, columns] = depth_m
    height = 0.3 + (24.5 - np.arange(50)[:, None]) / 54 * depth
    obstacle = (depth < 3) & (height > 0.09) & (height < 0.6)
    layer = np.where(obstacle, 1 + (height - 0.09) // 0.102, -1)
    usual = {"depth_m": depth, "worst_m": worst * depth, "layer": layer, "seen": True, "shows_bars": True}
    for name, value in (usual | fields).items():
        ends[name] = value
    near = np.where(obstacle, depth, np.inf)
    fronts["depth_m"] = fronts["seen_depth_m"] = near.min(axis=0)
    fronts["worst_m"], fronts["seen_row"] = worst * near.min(axis=0), near.argmin(axis=0)
    fronts["layer"] = np.take_along_axis(layer, near.argmin(axis=0)[None], axis=0)[0]
    fronts["free_m"] = np.minimum(worst * depth.min(axis=0), 3)
    grey = np.zeros(ends.shape, np.float32)
    return Evidence(np.array([0, 0, 0.3]), RAYS, np.linalg.inv(RAYS), 21.6, ends, fronts, grey)


BLANK = view(sure_from_m=np.inf)


@pytest.fixture
def feed():
    mapper, frames = Mapper(SafetySettings(), 0.64), iter(range(10**6))

    def feed(evidence, count=1, x_m=0.0, y_m=0.0, yaw_rad=0.0):
        for _ in range(count):
            around = mapper.update(evidence, Fix(1.7e9 + next(frames) / 10, (x_m, y_m, yaw_rad), x_m))
        return around

    return feed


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


@pytest.mark.parametrize(("columns", "kept"), [(slice(40, 41), False), (slice(30, 50), True)])
def test_a_speck_of_missing_ground_does_not_last(feed, columns, kept):
    layer = np.full((50, 80), -1)
    layer[40, columns] = PIT
    assert len(feed(view(1.0, slice(40, 41), columns, layer=layer), 5).points)
    assert bool(len(feed(BLANK, 15).points)) == kept


@pytest.mark.parametrize(
    ("seen", "columns", "kept"),
    [(False, slice(40, 41), False), (False, slice(35, 45), True), (True, slice(40, 41), True)],
)
def test_a_speck_of_a_blank_is_no_obstacle_but_a_matched_one_is(feed, seen, columns, kept):
    assert bool(len(feed(view(1.0, slice(30, 31), columns, seen=seen), 5).points)) == kept
    assert bool(len(feed(BLANK, 15).points)) == kept


def test_a_speck_that_passed_for_a_round_thing_is_no_obstacle(feed):
    assert len(feed(view(1.0, slice(30, 31), slice(40, 41), seen=False, shaped=True), 5).points) == 0


def test_a_plain_bar_is_disproved_only_by_rays_that_would_have_shown_its_ends(feed):
    feed(view(1.0, seen=False, bar=True), 6)
    assert len(feed(view(seen=False, shows_bars=False), 20).points) > 0
    assert len(feed(view(seen=False), 6).points) == 0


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


def test_missing_ground_is_kept_below_the_view_and_goes_only_when_ground_is_seen_there(feed):
    floor_m = 0.3 * 54 / (np.arange(42, 45)[:, None] - 24.5)
    edge = view(floor_m, slice(42, 45), layer=np.where(np.abs(np.arange(50)[:, None] - 43) < 2, PIT, -1))
    edge.ends["layer"][edge.ends["depth_m"] > 3] = -1
    assert feed(edge, 5).points.drop.all() and len(feed(view(), 20).points) and len(feed(view(), 9, x_m=0.5).points)
    assert len(feed(view(ground=True), 3).points) == 0


@pytest.mark.parametrize(("grey", "kept"), [(70, True), (200, False)])
def test_a_blank_background_clears_a_thing_only_if_it_looks_unlike_it(feed, grey, kept):
    feed(view(1.0, grey=60), 6)
    assert bool(len(feed(view(seen=False, sure_from_m=np.inf, grey=grey), 5).points)) == kept


@pytest.mark.parametrize(
    ("dark", "seen", "kept"),
    [(np.s_[:, 39:41], False, True), (np.s_[:, 39:41], True, False), (np.s_[25:], False, False)],
    ids=["upright", "matched", "level"],
)
def test_a_guess_does_not_clear_a_thin_thing_whose_outline_still_shows(feed, dark, seen, kept):
    grey = np.full((50, 80), 80)
    grey[dark] = 20
    feed(view(1.0, columns=slice(39, 41), grey=grey), 6)
    assert bool(len(feed(view(seen=seen, grey=grey), 15).points)) == kept


@pytest.mark.parametrize(("columns", "kept"), [(slice(33, 37), True), (slice(20, 24), False)], ids=["beside", "apart"])
def test_nor_does_a_match_that_passes_just_beside_that_outline(feed, columns, kept):
    feed(view(1.0, slice(24, 28), slice(39, 41), grey=70), 6)
    grey, seen = np.full((50, 80), 80), np.ones((50, 80), bool)
    grey[:, columns], seen[:, columns.start - 1 : columns.stop + 1] = 20, False
    assert bool(len(feed(view(seen=seen, grey=grey), 15, x_m=0.65).points)) == kept


@pytest.mark.parametrize("before", [0, 5], ids=["in empty space", "where a guess had lasted"])
@pytest.mark.parametrize(("frames", "kept"), [(2, False), (3, True)])
def test_a_shape_outranks_later_guesses_only_once_three_frames_have_shown_it(feed, before, frames, kept):
    feed(view(1.0, seen=False) if before else view(), before + 1)
    feed(view(1.0, seen=False, shaped=True), frames)
    feed(view(1.0, seen=False), 5)
    assert bool(len(feed(view(seen=False), 10).points)) == kept


@pytest.mark.parametrize(
    ("wall", "later", "kept"),
    [
        (True, {}, True),
        (True, {"grey": 130}, False),
        (True, {"ground": True}, False),
        (True, {"seen": True}, False),
        (True, {"wall": True}, False),
        (False, {}, False),
    ],
    ids=["the same blank", "another brightness", "floor beyond", "matched", "the wall, farther off", "it was no wall"],
)
def test_a_blank_wall_is_not_cleared_by_passing_for_plain_floor_later(feed, wall, later, kept):
    feed(view(1.0, slice(28, 34), seen=False, grey=100, wall=wall), 6)
    assert bool(len(feed(view(**{"seen": False, "grey": 100} | later), 10).points)) == kept


@pytest.mark.parametrize(("floor_m", "kept"), [(1.0, True), (2.0, False)], ids=["up to its foot", "beyond it"])
def test_a_blank_wall_goes_once_floor_is_matched_where_it_would_hide_it(feed, floor_m, kept):
    feed(view(1.0, slice(28, 34), seen=False, grey=100, wall=True), 6)
    under = np.arange(50)[:, None] == round(24.5 + 54 * 0.3 / floor_m) + 1
    later = view(floor_m, under[:, 0], ALL, seen=under, ground=under, grey=100)
    assert bool(len(feed(later, 10).points)) == kept


@pytest.mark.parametrize("joined", [True, False])
def test_or_once_plain_floor_there_runs_on_into_matched_floor(feed, joined):
    feed(view(1.0, slice(28, 34), seen=False, grey=100, wall=True), 6)
    assert bool(len(feed(view(seen=False, joined=joined, grey=100), 10).points)) != joined


@pytest.mark.parametrize(("shaped", "worst_m"), [(True, 0.93), (False, 0.75)])
def test_a_bar_that_its_rise_placed_takes_the_margin_of_a_later_rise(feed, shaped, worst_m):
    bar = {"rows": slice(20, 22), "seen": False, "bar": True, "shows_bars": False}
    feed(view(1.0, worst=0.75, shaped=True, **bar), 5)
    later = view(1.0, worst=0.93, shaped=shaped, layer=-1, **bar)  # It raises nothing, as if it ended in other cells.
    later.columns["depth_m"] = np.inf
    assert feed(later).points.worst_m[0].min() == pytest.approx(worst_m, abs=0.01)


@pytest.mark.parametrize("shaped", [False, True])
def test_a_shape_that_shows_once_takes_no_evidence_from_the_guesses_behind_it(feed, shaped):
    feed(view(1.01, seen=False, bar=True), 6)
    assert (feed(view(0.97, seen=False, bar=True, shaped=shaped)).points.position_m[0].min() < 0.98) != shaped


@pytest.mark.parametrize(
    ("depth_m", "later", "lingers"),
    [(0.5, {}, True), (0.5, {"grey": 115}, False), (0.5, {"seen": True}, False), (0.9, {}, False)],
    ids=["it drops out", "the brightness changes", "a match passes through", "it is far enough to stop for"],
)
def test_a_near_match_outlasts_a_few_frames_in_which_it_drops_out(feed, depth_m, later, lingers):
    feed(view(depth_m, grey=100), 6)
    gone = view(**{"seen": False, "grey": 100} | later)
    assert bool(len(feed(gone, 6).points)) == lingers and not len(feed(gone, 3).points)


@pytest.mark.parametrize(("grey", "kept"), [(100, True), (160, False)], ids=["it drops out", "it leaves"])
def test_the_top_of_a_thing_does_not_go_with_a_match_that_only_drops_out(feed, grey, kept):
    feed(view(1.0, ALL, grey=100), 6)
    feed(view(0.4, ALL, slice(28, 52), grey=100), 6, x_m=0.6)
    left = feed(view(seen=False, grey=grey), 30, x_m=0.6).points
    assert (left.position_m[2] > 0.5).any() == kept


def test_a_pane_counts_from_its_third_frame(feed):
    pane = view(1.0, seen=False, glass=True, sure_from_m=np.inf)
    assert len(feed(pane, 2).points) == 0 and len(feed(pane).points) > 0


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


def test_a_plain_view_keeps_its_word_until_it_changes(feed):
    silent = view(seen=False, sure_from_m=np.inf)
    silent.columns["free_m"] = 0
    assert not feed(silent).sees_ahead and feed(view()).sees_ahead and feed(silent, 30).sees_ahead
    assert not feed(replace(silent, grey=silent.grey + 10)).sees_ahead


def test_a_doubted_match_counts_from_its_second_frame(feed):
    doubted = view(1.0, sure_from_m=np.inf)
    assert len(feed(doubted).points) == 0 and len(feed(doubted).points) > 0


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


@pytest.mark.parametrize(("grey", "kept"), [(102, True), (120, False)])
def test_a_bar_that_its_edge_placed_is_not_cleared_by_a_blank_that_looks_like_it(feed, grey, kept):
    feed(view(1.0, seen=False, bar=True, shaped=True, grey=100), 6)
    assert bool(len(feed(view(seen=False, grey=grey), 10).points)) == kept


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


@pytest.mark.parametrize(("sure_from_m", "moves"), [(0, True), (np.inf, False)])
def test_doubted_matches_alone_show_no_motion(feed, sure_from_m, moves):
    for frame in range(8):
        around = feed(view(1.25 - 0.03 * frame, worst=0.99, sure_from_m=sure_from_m))
    assert around.points.closing_m_s.any() == moves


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


@pytest.mark.parametrize(
    ("later", "kept"), [({}, False), ({"seen": False}, True), ({"grey": 120}, True), ({"depth_m": 2.5}, True)]
)
def test_a_doubted_match_of_the_same_surface_outranks_what_its_ends_gave(feed, later, kept):
    feed(view(0.8, seen=False, bar=True, grey=100), 6)
    doubted = {"depth_m": 1.1, "sure_from_m": np.inf, "grey": 100} | later
    assert (feed(view(rows=ALL, columns=ALL, **doubted), 6).points.worst_m[0].min() < 0.9) == kept


def test_what_was_just_seen_to_go_is_remembered_when_the_grid_moves(feed):
    """The upper part lingers before a blank that is as bright, and the robot's first step moves the grid."""
    feed(view(0.88, ALL, grey=100), 6)
    feed(view(0.4, ALL, slice(28, 52), grey=100), 6, x_m=0.48)
    gone = view(grey=100, seen=np.arange(50)[:, None] > 14)
    assert (feed(gone, 3, x_m=0.48).points.position_m[2] > 0.5).any()
    assert not len(feed(gone, 15, x_m=0.54).points)


def test_the_front_of_a_shelf_does_not_go_with_an_underside_that_rays_graze(feed):
    """The underside lies on the border between two layers."""
    feed(view(0.9, slice(10, 12), slice(30, 50)), 6)
    feed(view(0.44, slice(0, 2), slice(25, 55)), 6, x_m=0.48)
    assert feed(view(), 20, x_m=0.48).points.position_m[0].min() == pytest.approx(0.9)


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


@pytest.mark.parametrize(("columns", "kept"), [(slice(36, 44), False), (ALL, True)], ids=["a patch", "a line"])
def test_a_loomed_rail_is_kept_by_a_long_line_but_not_by_a_floors_pattern(feed, columns, kept):
    feed(view(1.0, slice(30, 31), slice(32, 48), seen=False, bar=True, rail=True, shaped=True, grey=85), 6)
    grey = np.full((50, 80), 100)
    grey[30, columns] = 85
    assert bool(len(feed(view(grey=grey), 6).points)) == kept
