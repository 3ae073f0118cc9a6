from dataclasses import astuple

import cv2
import numpy as np
import pytest

from onboard import Rig, Stereo
from onboard.kernels.elas import PAD_X, PAD_Y, Elas, Tuning
from onboard.kernels.fuse import HALF_SIZE
from onboard.kernels.host import HostLauncher, builds
from tests.support import kernel_oracle as oracle
from tests.support.images import card_before_wall, texture

DISPARITIES = 32
TUNING = Tuning(min_region_px=30)


def run(build, height, width):
    views, maps = np.stack(card_before_wall(height, width, seed=5)), np.zeros((3, height, width), np.int16)
    sixteenths = np.zeros((height, width), np.int16)
    elas = Elas(HostLauncher(build), views, maps, DISPARITIES, TUNING, sixteenths)
    elas.sixteenths = sixteenths
    elas.match()  # Nothing of this may linger.
    views[:] = card_before_wall(height, width)
    elas.match()
    return elas, views, maps


def triangles_of(elas, pair):
    return elas.mesh[3:].view(np.int16).reshape(3, -1, 10)[pair, : elas.mesh[pair], :9].reshape(-1, 3, 3)


def unpadded(plane, height, width):
    return plane[PAD_Y : PAD_Y + height, PAD_X : PAD_X + width]


@pytest.mark.parametrize("build", builds())
@pytest.mark.parametrize("shape", [(48, 96), (37, 83), (9, 17), (1, 1), (2, 40), (40, 3)])
def test_every_stage_equals_its_numpy_statement(build, shape):
    elas, views, maps = run(build, *shape)
    gradients = [oracle.sobel(view, TUNING.knee) for view in views]
    for pair, (a, b) in enumerate(oracle.PAIRS):
        stored = unpadded(elas.gradients[pair], *shape).copy().view(np.uint8).reshape(*shape, 2)
        np.testing.assert_array_equal(stored.astype(int) - 128, gradients[pair])

        found = oracle.match_support(gradients[a], gradients[b], DISPARITIES, TUNING)
        np.testing.assert_array_equal(unpadded(elas.found[pair], *found.shape), found)
        support = oracle.filter_support(found, TUNING)
        np.testing.assert_array_equal(elas.support[pair], support)
        if elas.mesh[pair] == 0:
            assert min(shape) < 10 and (maps[pair] == -1).all()
            continue

        prior, writers = oracle.draw_prior(triangles_of(elas, pair), *shape)
        assert (writers == 1).all()
        np.testing.assert_array_equal(unpadded(elas.prior[pair], *shape)[::2], prior)
        wanted = oracle.candidates(prior, support, shape, DISPARITIES, TUNING)
        np.testing.assert_array_equal(
            np.unpackbits(elas.candidates[pair].view(np.uint8), axis=2, bitorder="little"), wanted
        )

        winners, energies = oracle.match_dense(gradients[a], gradients[b], prior, wanted, TUNING)
        np.testing.assert_array_equal(unpadded(elas.winners[pair], *shape), winners)
        np.testing.assert_array_equal(unpadded(elas.energies[pair], *shape), energies)
        rows = oracle.close_row_gaps(
            oracle.remove_speckles(oracle.check_left_right(winners, energies), TUNING.min_region_px)
        )
        np.testing.assert_array_equal(unpadded(elas.checked[pair], *shape), rows)
        np.testing.assert_array_equal(maps[pair], oracle.close_row_gaps(rows.T).T)
        assert (maps[pair] >= 0).mean() > 0.5
        if pair == 2:
            parts = oracle.fractions(gradients[a], gradients[b], winners, wanted) * (maps[pair] == winners)
            np.testing.assert_array_equal(elas.sixteenths, np.where(maps[pair] < 0, -1, 16 * maps[pair] + parts))


@pytest.mark.parametrize("matcher", ["elas", "sgbm"])
@pytest.mark.parametrize("shift", [6.0, 6.25, 6.5, 6.7])
def test_fractions_find_a_shift_between_whole_pixels(matcher, shift):
    left = texture(60, 120)
    right = cv2.warpAffine(left, np.array([[1, 0, -shift], [0, 1, 0]]), (120, 60), flags=cv2.INTER_LANCZOS4)
    maps = Stereo(Rig.ideal(120, 60, 70.0, cameras=2), matcher).match((left, right))
    assert maps.outer.dtype == np.int16 and np.array_equal(maps.subpixel < 0, maps.outer < 0)
    assert np.abs(maps.subpixel - maps.outer).max() <= 0.5
    assert np.abs(maps.subpixel[5:-5, 15:-15] - shift).mean() < {"elas": 0.1, "sgbm": 0.27}[matcher]


@pytest.mark.parametrize("shape", [(48, 96), (37, 83), (1, 1)])
def test_a_pair_is_matched_as_the_outer_pair_of_three_is_and_again_at_half_size(shape):
    views, rig = card_before_wall(*shape), Rig.ideal(*shape[::-1], 70.0)
    stereo = Stereo(rig.changed(cameras=2))
    pair, trio = stereo.match(views[::2]), Stereo(rig).match(views)
    np.testing.assert_equal((pair.outer, pair.subpixel), (trio.outer, trio.subpixel))
    assert len(pair.views) == 2 and pair.left_centre.max() == pair.centre_right.max() == -1
    halves = np.stack([oracle.halved(view) for view in views[::2]])
    whole, fine = np.zeros((2, 1, *halves.shape[1:]), np.int16)
    Elas(HostLauncher(), halves, whole, stereo.disparities // 2, HALF_SIZE, fine).match()
    doubled = np.where(fine[0] < 0, -1, (fine[0] + 4) // 8).repeat(2, axis=0).repeat(2, axis=1)
    np.testing.assert_array_equal(pair.reconstructed, doubled[: shape[0], : shape[1]])
    np.testing.assert_array_equal(pair.seen, oracle.borne_out(views[0], pair.outer, pair.reconstructed))
    assert shape == (1, 1) or np.mean(pair.reconstructed == 4) > 0.3


def test_the_mesh_is_a_delaunay_triangulation_of_support_points():
    elas, _, _ = run("baseline", 120, 200)
    triangles = triangles_of(elas, 2).astype(np.int64)
    points = np.unique(triangles.reshape(-1, 3), axis=0)
    (ax, ay), (bx, by), (cx, cy) = (triangles[:, corner, :2].T[:, :, None] - points.T[:2, None] for corner in range(3))
    area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    inside = (
        (ax**2 + ay**2) * (bx * cy - by * cx)
        + (bx**2 + by**2) * (cx * ay - cy * ax)
        + (cx**2 + cy**2) * (ax * by - ay * bx)
    )
    assert (area != 0).all() and np.abs(area[:, 0]).sum() == 2 * 201 * 121
    assert (inside * np.sign(area) <= 0).all()
    inner = points[(points[:, 0] > 0) & (points[:, 0] < 199) & (points[:, 1] > 0) & (points[:, 1] < 119)]
    assert len(inner) > 100
    np.testing.assert_array_equal(elas.support[2, inner[:, 1] // 5, inner[:, 0] // 5], inner[:, 2])


def test_the_prior_passes_through_the_support_points():
    elas, _, _ = run("baseline", 120, 200)
    x, y, disparity = triangles_of(elas, 2).reshape(-1, 3).T
    drawn = (y % 2 == 0) & (x >= 0) & (x < 200) & (y >= 0) & (y < 120)
    assert np.abs(unpadded(elas.prior[2], 120, 200)[y[drawn], x[drawn]] - 4 * disparity[drawn]).max() <= 1


def test_any_number_of_threads_gives_the_same_bits():
    frames = [card_before_wall(120, 200, seed) for seed in range(6)]
    one, *many = (
        [astuple(stereo.match(f)) for f in frames]
        for stereo in (Stereo(Rig.ideal(200, 120), threads=n) for n in (1, 2, 5))
    )
    for other in many:
        np.testing.assert_equal(other, one)
