"""A plain bar crosses the whole view, before a blank wall."""

import numpy as np
import pytest

from onboard.perception.overhangs import Overhangs, _Track
from onboard.safety.settings import SafetySettings
from tests.onboard.perception.test_grid import view

ROWS = np.arange(50)[:, None]


def bar(ahead_m, heights_m=(0.45, 0.55)):
    top, bottom = (25 - 54 * (height_m - 0.3) / ahead_m for height_m in heights_m[::-1])
    covered = (np.minimum(ROWS + 1, bottom) - np.maximum(ROWS, top)).clip(0, 1)
    return view(seen=False, grey=np.rint(160 - 60 * covered))


def level_edges(evidence):
    return list(Overhangs(SafetySettings()).edges(evidence))


def placed_m(frames):
    overhangs = Overhangs(SafetySettings())
    ends = [overhangs.placed(evidence, pose) for evidence, pose in frames][-1].ends
    return ends["worst_m"][ends["shaped"] > 0], ends["depth_m"][ends["shaped"] > 0]


def test_both_edges_are_found_to_a_fraction_of_a_cell_and_a_blank_wall_has_none():
    rows = sorted(np.median(edge["row"]) for edge in level_edges(bar(1.0)))
    assert rows == pytest.approx([24.5 - 54 * 0.25, 24.5 - 54 * 0.15], abs=0.1)
    assert level_edges(view(seen=False, grey=160)) == []


def test_its_rise_places_it():
    worst_m, depth_m = placed_m((bar(1.4 - x_m), (x_m, 0.0, 0.0)) for x_m in np.linspace(0, 0.6, 13))
    assert 0.6 < np.median(worst_m) < 0.8 < depth_m.max() < 1.0
    assert 0.4 < worst_m.min() < 0.6  # The lower edge may be the back of an underside.


@pytest.mark.parametrize("turn_rad_m", [0.0, 2.0], ids=["a far edge, which does not rise", "met on a curve"])
def test_nothing_is_placed_without_a_rise_on_one_heading(turn_rad_m):
    steps_m = np.linspace(0, 0.6, 13)
    frames = ((bar(1.4 - x_m * bool(turn_rad_m)), (x_m, 0.0, turn_rad_m * x_m)) for x_m in steps_m)
    assert placed_m(frames)[0].size == 0


def test_shading_is_no_edge():
    assert level_edges(view(seen=False, grey=np.rint(100 + 2.4 * ROWS))) == []


@pytest.mark.parametrize(("depth_m", "count"), [(1.0, 0), (6.0, 2)])
def test_an_edge_with_an_end_in_view_is_left_to_stereo_if_that_has_placed_it(depth_m, count):
    evidence = bar(1.0)
    evidence.ends["grey"][:, :25], evidence.ends["depth_m"] = 160, depth_m
    evidence.ends["grey"][:, 60:] = 160
    evidence.ends["depth_m"][[11, 12, 13, 17, 18]] = 6.0  # The background, carried over each edge.
    assert len(level_edges(evidence)) == count


@pytest.mark.parametrize(("glass", "count"), [(False, 1), (True, 0)])
def test_the_top_of_a_blank_is_an_edge_but_the_top_of_a_panes_rays_is_not(glass, count):
    assert len(level_edges(view(seen=ROWS < 12, glass=glass & (ROWS >= 12)))) == count


def test_an_edge_that_is_seen_through_a_pane_is_no_bar():
    frames = [(bar(1.4 - x_m), (x_m, 0.0, 0.0)) for x_m in np.linspace(0, 0.6, 13)]
    for evidence, _ in frames:
        evidence.ends["glass"] = True
    assert placed_m(frames)[0].size == 0


def test_an_edge_on_a_surface_that_the_survey_has_placed_is_no_bar_even_where_that_raises_nothing():
    frames = [(bar(1.4 - x_m), (x_m, 0.0, 0.0)) for x_m in np.linspace(0, 0.6, 13)]
    for evidence, (x_m, _, _) in frames:
        evidence.ends["depth_m"], evidence.ends["worst_m"] = 1.4 - x_m, 1.35 - x_m
    assert (frames[-1][0].ends["layer"] < 0).all() and placed_m(frames)[0].size == 0


def test_the_ragged_rim_of_a_patch_of_matches_is_no_edge():
    assert level_edges(view(seen=8 + 8 * (np.arange(80) // 7 % 2) > ROWS)) == []


def test_with_an_end_in_view_the_blank_over_an_edge_is_no_underside():
    frames = [(bar(1.4 - x_m), (x_m, 0.0, 0.0)) for x_m in np.linspace(0, 0.6, 13)]
    for evidence, _ in frames:
        evidence.ends["grey"][:, :20] = 160
    assert 0.6 < placed_m(frames)[0].min() < 0.8


def test_a_top_edge_is_where_the_pattern_behind_it_ends_and_not_where_the_matches_do():
    pattern = np.random.default_rng(0).integers(100, 200, (50, 80))
    (edge,) = level_edges(view(seen=ROWS < 14, grey=np.where(ROWS < 12, pattern, 60)))
    assert np.median(edge["row"]) == pytest.approx(11.5, abs=0.2)


def test_noise_in_the_slope_does_not_bring_an_edge_nearer():
    rng, found_m = np.random.default_rng(0), []
    for _ in range(200):
        track = _Track(1)
        steps = [((x_m, 0.0, 0.0), 0.15 / (1.4 - x_m) + rng.normal(0, 0.008)) for x_m in np.linspace(0, 0.6, 16)]
        found_m.append([track.ahead_m(*step) for step in steps][-1])
    assert np.mean([each for each in found_m if each]) == pytest.approx(0.8, abs=0.03)


def test_a_rise_that_one_bob_could_give_places_nothing():
    track = _Track(1)
    assert not any(track.ahead_m((0.031 * step, 0.0, 0.0), 0.143 + 0.01 * step) for step in range(5))
