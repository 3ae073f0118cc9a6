from dataclasses import replace

import numpy as np
import pytest

from onboard.safety import memory
from onboard.safety.evidence import Basis, Evidence
from onboard.safety.odometer import Fix
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import Mapper

RAYS = np.array([[0, 0, 54], [-1, 0, 39.5], [0, -1, 24.5]]) / 54


def view(depth_m=None, rows=slice(20, 30), columns=slice(35, 45), overrules=Basis.SEEN):
    """A far background, with a patch of obstacle before it."""
    depth, shape = np.full((50, 80), 6.0), (50, 80)
    if depth_m:
        depth[rows, columns] = depth_m
    height = 0.3 + (24.5 - np.arange(50)[:, None]) / 54 * depth
    obstacle, free = depth < 3, np.minimum(depth.min(axis=0), 3)
    return Evidence(
        np.array([0, 0, 0.3]),
        RAYS,
        21.6,
        depth,
        0.97 * depth,
        obstacle,
        height,
        np.full(shape, Basis.SEEN),
        np.full(shape, overrules),
        free,
    )


def feed(mapper, evidence, frames, start_s, x_m=0.0):
    for frame in range(frames):
        around = mapper.update(evidence, Fix(start_s + frame / 10, (x_m, 0.0, 0.0), x_m))
    return around


@pytest.fixture
def mapper():
    return Mapper(SafetySettings(), 0.64)


def test_a_point_goes_only_when_trusted_cells_have_seen_through_it_for_a_while(mapper):
    feed(mapper, view(1.0), 10, 0)
    assert len(feed(mapper, view(overrules=0), 30, 1).points) > 0
    assert len(feed(mapper, None, 30, 4).points) > 0
    assert len(feed(mapper, view(), 2, 7).points) > 0
    assert len(feed(mapper, view(), 1, 7.2).points) == 0


def test_a_kerb_that_drops_below_the_view_is_not_cleared_by_seeing_over_it(mapper):
    feed(mapper, view(1.0, rows=slice(33, 35)), 10, 0)
    around = feed(mapper, view(), 30, 1, x_m=0.7)
    assert around.points.worst_m[0].min() == pytest.approx(0.97, abs=0.01)


def test_what_one_frame_alone_showed_expires_even_unseen(mapper):
    assert len(feed(mapper, view(1.0), 1, 0).points) > 0
    assert len(feed(mapper, view(overrules=0), 10, 0.1).points) == 0


def test_a_lone_phantom_before_a_blank_wall_does_not_block_for_good(mapper):
    feed(mapper, view(1.0, columns=slice(40, 41)), 10, 0)
    assert len(feed(mapper, view(overrules=Basis.FOOT), 5, 1).points) > 0
    assert len(feed(mapper, view(overrules=Basis.FOOT), 15, 1.5).points) == 0


def test_a_nearer_look_replaces_a_far_one(mapper):
    feed(mapper, view(1.8), 10, 0)
    around = feed(mapper, view(1.0, slice(10, 40), slice(25, 55)), 1, 3, x_m=1.0)
    assert around.points.position_m[0].min() == pytest.approx(2.0)


def test_memory_is_bounded_and_keeps_the_nearest(mapper, monkeypatch):
    monkeypatch.setattr(memory, "MAX_POINTS", 50)
    blind = replace(view(), overrules=np.zeros((50, 80), int))
    for index, depth_m in enumerate((0.5, 1.0, 1.5, 2.0)):
        around = feed(mapper, replace(view(depth_m, columns=slice(80)), overrules=blind.overrules), 5, 2 * index)
    assert len(around.points) == 50 and around.points.position_m[0].min() == pytest.approx(0.5)


def test_closing_speed_is_the_things_own_and_not_the_robots(mapper):
    for frame in range(8):
        walking = mapper.update(view(2.0 - 0.05 * frame), Fix(frame / 10, (0.05 * frame, 0.0, 0.0)))
    assert walking.points.closing_m_s.max() == 0
    for frame in range(8):
        approached = mapper.update(view(1.65 - 0.1 * frame), Fix(0.8 + frame / 10, (0.35, 0.0, 0.0)))
    assert approached.points.closing_m_s.max() == pytest.approx(1.0, abs=0.1)


def test_a_stray_point_beside_a_firm_thing_does_not_borrow_its_sightings(mapper):
    feed(mapper, view(1.0), 10, 0)
    assert feed(mapper, view(1.0, columns=slice(32, 45)), 1, 1).points.position_m[1].max() > 0.13
    assert feed(mapper, view(overrules=0), 10, 1.1).points.position_m[1].max() < 0.11


def test_a_poor_last_glimpse_keeps_the_margin_of_the_good_ones(mapper):
    good = view(0.7)
    feed(mapper, good, 10, 0)
    points = feed(mapper, replace(good, worst_depth_m=0.85 * good.depth_m), 1, 1).points
    assert 0.02 < points.margin_m.min() <= points.margin_m.max() < 0.03
