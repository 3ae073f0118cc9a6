from dataclasses import replace

import numpy as np
import pytest

from onboard.perception.mapper import Mapper
from onboard.perception.plain_floor import plain_floor
from onboard.safety.evidence import Evidence
from onboard.safety.odometer import Fix
from onboard.safety.settings import SafetySettings

RAYS = np.array([[0, 0, 54], [-1, 0, 39.5], [0, -1, 24.5]]) / 54
ALL = slice(None)


def view(depth_m=None, rows=slice(20, 30), columns=slice(35, 45), sure_from_m=0.0, worst=0.97):
    """A far background, with a patch of obstacle before it."""
    depth = np.full((50, 80), 6.0)
    if depth_m is not None:
        depth[rows, columns] = depth_m
    height = 0.3 + (24.5 - np.arange(50)[:, None]) / 54 * depth
    obstacle, every = (depth < 3) & (height > 0.09) & (height < 0.6), depth > 0
    sure, free = np.full(depth.shape, sure_from_m), np.minimum(worst * depth.min(axis=0), 3)
    return Evidence(
        np.array([0, 0, 0.3]), RAYS, 21.6, depth, worst * depth, obstacle, height, every, ~every, every, sure, free
    )


BLANK = view(sure_from_m=np.inf)


@pytest.fixture
def feed():
    mapper, frames = Mapper(SafetySettings(), 0.64), iter(range(10**6))

    def feed(evidence, count=1, x_m=0.0, y_m=0.0):
        for _ in range(count):
            around = mapper.update(evidence, Fix(1.7e9 + next(frames) / 10, (x_m, y_m, 0.0), x_m))
        return around

    return feed


def test_a_point_goes_only_when_sure_rays_have_seen_through_it_for_a_while(feed):
    feed(view(1.0), 10)
    assert len(feed(BLANK, 30).points) and len(feed(None, 30).points) and len(feed(view(), 2).points)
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


def test_a_plain_bar_is_disproved_only_by_rays_that_would_have_shown_its_ends(feed):
    unseen = np.zeros((50, 80), bool)
    feed(replace(view(1.0), seen=unseen, bar=~unseen), 6)
    assert len(feed(replace(view(), seen=unseen, shows_bars=unseen), 20).points) > 0
    assert len(feed(replace(view(), seen=unseen), 6).points) == 0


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
    ("outline", "witnesses", "nearer_px", "is_floor"),
    [(True, 8, 0, True), (False, 8, 0, False), (True, 2, 0, False), (True, 8, 10, False)],
)
def test_a_plain_patch_is_floor_only_with_an_outline_that_fits(outline, witnesses, nearer_px, is_floor):
    plane = np.tile((np.arange(50) - 24.5)[:, None] * 1.3, 80)
    measured, grey = np.full((50, 80), -1.0), np.full((50, 80), 150, np.uint8)
    grey[:30] -= 20 * outline
    measured[30, 36 : 36 + witnesses] = plane[30, 0] + nearer_px
    assert plain_floor(measured, plane, grey, 1.0)[40, 40] == is_floor
