"""What the map makes of blanks, which are inferred and not matched."""

import numpy as np
import pytest

from tests.support.rays import ALL, view


def test_a_plain_bar_is_disproved_only_by_rays_that_would_have_shown_its_ends(feed):
    feed(view(1.0, seen=False, bar=True), 6)
    assert len(feed(view(seen=False, shows_bars=False), 20).points) > 0
    assert len(feed(view(seen=False), 6).points) == 0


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


@pytest.mark.parametrize(("grey", "kept"), [(102, True), (120, False)])
def test_a_bar_that_its_edge_placed_is_not_cleared_by_a_blank_that_looks_like_it(feed, grey, kept):
    feed(view(1.0, seen=False, bar=True, shaped=True, grey=100), 6)
    assert bool(len(feed(view(seen=False, grey=grey), 10).points)) == kept


@pytest.mark.parametrize(
    ("later", "kept"), [({}, False), ({"seen": False}, True), ({"grey": 120}, True), ({"depth_m": 2.5}, True)]
)
def test_a_doubted_match_of_the_same_surface_outranks_what_its_ends_gave(feed, later, kept):
    feed(view(0.8, seen=False, bar=True, grey=100), 6)
    doubted = {"depth_m": 1.1, "sure_from_m": np.inf, "grey": 100} | later
    assert (feed(view(rows=ALL, columns=ALL, **doubted), 6).points.worst_m[0].min() < 0.9) == kept


@pytest.mark.parametrize(("columns", "kept"), [(slice(36, 44), False), (ALL, True)], ids=["a patch", "a line"])
def test_a_loomed_rail_is_kept_by_a_long_line_but_not_by_a_floors_pattern(feed, columns, kept):
    feed(view(1.0, slice(30, 31), slice(32, 48), seen=False, bar=True, rail=True, shaped=True, grey=85), 6)
    grey = np.full((50, 80), 100)
    grey[30, columns] = 85
    assert bool(len(feed(view(grey=grey), 6).points)) == kept


@pytest.mark.parametrize(
    ("x_m", "edge", "kept"),
    [(0.5, False, True), (0.5, True, False), (0.0, False, False)],
    ids=["its foot has left the view", "it stood on a mat", "its foot should show"],
)
def test_a_board_as_bright_as_a_far_band_stays_only_if_it_may_hide_its_foot(feed, x_m, edge, kept):
    feed(view(1.0, slice(20, 28), seen=False, grey=100), 6)
    later = view(seen=False, sure_from_m=np.inf, grey=np.where(edge & (np.arange(50)[:, None] > 38), 60, 100))
    later.ends["backdrop"]["far_m"] = 3
    assert bool(len(feed(later, 10, x_m=x_m).points)) == kept
