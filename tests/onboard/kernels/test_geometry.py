import cv2
import numpy as np
import pytest

from onboard import Stereo
from onboard.errors import InputError
from onboard.kernels.fuse import fusing
from onboard.kernels.host import HostLauncher, builds
from onboard.kernels.packed import Packed
from onboard.kernels.rectify import Rectifier, box_corners
from onboard.kernels.reproject import Reprojector
from onboard.rig import Lens, Rig, rotation
from tests.support import kernel_oracle as oracle
from tests.support.images import card_before_wall, texture


def rig_with_lenses(width, height, scale, **lens):
    centre = (scale * width - 1) / 2, (scale * height - 1) / 2
    one = Lens(width=scale * width, height=scale * height, focal_px=(scale * 60.0,) * 2, centre_px=centre, **lens)
    return Rig.ideal(width, height, 60.0).model_copy(update={"lenses": (one,) * 3})


def rectified(rig, packed):
    views = np.zeros((3, rig.height, rig.width), np.uint8)
    Rectifier(HostLauncher(), rig, rig.lenses).rectify(packed, views)
    return views


@pytest.mark.parametrize("scale", [1, 3, 4])
def test_rectify_equals_its_numpy_statement(scale):
    rig = rig_with_lenses(
        31, 22, scale, distortion=(-0.2, 0.05, 0.001, 0.0), rotation=rotation(0.02, -0.03, 0.05).tolist()
    )
    raw = np.stack([texture(*rig.raw_shape, seed) for seed in range(3)])
    corners = box_corners(rig, rig.lenses[0], scale)
    np.testing.assert_array_equal(
        rectified(rig, Packed.of_stack(raw)), [oracle.rectify(each, corners, scale) for each in raw]
    )


def test_reducing_by_four_is_the_area_mean_so_fine_stripes_do_not_alias():
    rig = rig_with_lenses(32, 20, 4)
    raw = np.stack(
        [texture(80, 128), np.tile(np.uint8([0, 255]), (80, 64)), np.tile(np.uint8([0, 0, 255, 255]), (80, 32))]
    )
    views = rectified(rig, Packed.of_stack(raw))
    assert np.abs(views[0].astype(int) - cv2.resize(raw[0], (32, 20), interpolation=cv2.INTER_AREA)).max() <= 1
    assert (views[1:] == 128).all()


def test_flipped_padded_sixteen_bit_tiles_are_read_in_place():
    rig, words = rig_with_lenses(10, 6, 2), np.random.default_rng(0).integers(1024, size=(12, 96), dtype="<u2")
    corner = 11 * 192 + 19 * 2
    packed = Packed(words.view(np.uint8).ravel(), (12, 20), (corner + 80, corner, corner + 40), -192, -2, shift=2)
    tiles, corners = (
        [words[::-1, start : start + 20][:, ::-1] for start in (40, 0, 20)],
        box_corners(rig, rig.lenses[0], 2),
    )
    np.testing.assert_array_equal(rectified(rig, packed), [oracle.rectify(tile, corners, 2, 2) for tile in tiles])
    np.testing.assert_array_equal(list(packed), [tile >> 2 for tile in tiles])


def test_a_layout_that_leaves_its_buffer_is_refused():
    with pytest.raises(InputError, match="too short"):
        Packed(np.zeros(299, np.uint8), (10, 10), (0, 100, 200), 10, 1)


@pytest.mark.parametrize("build", builds())
@pytest.mark.parametrize("shape", [(48, 96), (37, 83), (5, 3)])
def test_reconstruct_and_fuse_equal_their_numpy_statements(build, shape):
    rig, rng, launcher = Rig.ideal(*shape[::-1]), np.random.default_rng(1), HostLauncher(build)
    matched = Stereo(rig).match(card_before_wall(*shape))
    maps = np.stack([matched.left_centre, matched.centre_right, matched.outer, *[matched.outer] * 5])
    spoiled = rng.random(maps.shape) < 0.15
    maps[spoiled] = rng.integers(-1, 9, spoiled.sum())
    for launch in fusing(launcher, rig, maps):
        launch()
    np.testing.assert_array_equal(maps[3], oracle.reconstruct(maps[0], maps[1]))
    np.testing.assert_array_equal(maps[4:6], oracle.fuse(maps[0], maps[2], maps[3]))


def test_reproject_equals_the_pinhole_equations():
    rig = Rig.ideal(64, 40, 50.0).model_copy(update={"forward_m": 0.2, "pitch_rad": 0.1})
    disparity = np.random.default_rng(0).integers(-1, 60, (40, 64)).astype(np.int16)
    points = Reprojector(HostLauncher(), rig).points_m(disparity, (0.05, -0.02))
    (y, x), depth = np.mgrid[:40, :64], 5.0 / np.maximum(disparity, 0.25)
    in_rig = np.stack([depth, 0.05 - (x - 31.5) / 50 * depth, -(y - 19.5) / 50 * depth], axis=2)
    expected = (in_rig @ rotation(0, 0.1).T + (0.2, 0, 0)) @ rotation(0.05, -0.02).T + (0, 0, 0.3)
    np.testing.assert_allclose(points.transpose(1, 2, 0), expected * (disparity >= 0)[..., None], atol=5e-5)
