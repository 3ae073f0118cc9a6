"""Sound cameras that only seem to be at fault."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from onboard import Reason, Rig, Stereo
from onboard.perception.health import CameraHealth
from onboard.perception.lateness import Lateness

PROFILE = cv2.blur(np.random.default_rng(0).uniform(0, 255, (400, 1)), (1, 3))


def streaks(down_px, rows=200, columns=320):
    column = np.interp(np.arange(rows) + 40 - down_px, np.arange(400), PROFILE[:, 0])
    return column.astype(np.uint8)[:, None].repeat(columns, axis=1)


@pytest.mark.parametrize(("upright", "knocked"), [(False, False), (True, True)])
def test_pairs_that_disagree_only_on_level_streaks_show_no_knock(upright, knocked):
    stereo = Stereo(Rig.ideal())
    maps = stereo.match([streaks(-shift, 320, 200).T if upright else streaks(shift) for shift in (0, 9, 18)])
    little, much = (np.where(np.arange(200)[:, None] < rows, 5, np.full_like(maps.seen, -1)) for rows in (8, 70))
    maps = replace(maps, seen=little[::-1], outer=little, centre_right=little, left_centre=much)
    assert (CameraHealth(stereo).check(maps, (0, 0, 0)) is Reason.CAMERA_KNOCKED) == knocked


@pytest.mark.parametrize(("brightest", "knocked"), [(254, True), (255, False)])
def test_a_pair_that_matches_alone_where_a_view_is_clipped_shows_no_knock(brightest, knocked):
    stereo, images = Stereo(Rig.ideal()), [streaks(-shift, 320, 200).T.copy() for shift in (0, 9, 18)]
    images[2][:70] = brightest
    maps = stereo.match(images)
    little, much = (np.where(np.arange(200)[:, None] < rows, 5, np.full_like(maps.seen, -1)) for rows in (8, 70))
    maps = replace(maps, seen=little[::-1], outer=little, left_centre=little, centre_right=much)
    assert (CameraHealth(stereo).check(maps, (0, 0, 0)) is Reason.CAMERA_KNOCKED) == knocked


@pytest.mark.parametrize(("delay", "offset_px", "late"), [(0, 1, False), (2, 0, True)])
def test_a_camera_that_sits_a_little_high_is_not_late_though_a_delay_fits_now_and_then(delay, offset_px, late):
    lateness, sway_px = Lateness(), np.random.default_rng(11).normal(0, 3, 100)
    frames = (np.array([streaks(sway_px[n]), streaks(sway_px[n - delay] + offset_px)]) for n in range(100))
    found = [lateness.found(views) for views in frames]
    assert all(found[10:]) if late else not any(found)


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_near_door_that_slides_by_the_cameras_spacing_each_frame_makes_none_late(cameras):
    stereo = Stereo(Rig.ideal(cameras=cameras))
    door = cv2.blur(np.random.default_rng(0).integers(0, 255, (200, 900), np.uint8), (3, 3))
    health, step_px = CameraHealth(stereo), 56 // (cameras - 1)
    for frame in range(8):
        maps = stereo.match([door[:, (frame + camera) * step_px :][:, :320] for camera in range(cameras)])
        assert health.check(maps, (0, 0, 0)) is Reason.CLEAR


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_slight_slow_sway_does_not_make_a_high_camera_late(cameras):
    lateness, sway_px = Lateness(), 0.8 * np.sin(np.arange(60) * np.pi / 10)
    frames = (np.array([streaks(down)] * (cameras - 1) + [streaks(down + 0.5)]) for down in sway_px)
    assert not any(lateness.found(views) for views in frames)


@pytest.mark.parametrize("delay", [1, 4, 8])
def test_a_camera_that_falls_behind_is_named_within_half_a_second_and_cleared_when_it_catches_up(delay):
    lateness, sway_px = Lateness(), np.random.default_rng(3).normal(0, 2, 60)
    found = [
        lateness.found(np.array([streaks(sway_px[n]), streaks(sway_px[n - delay * (20 <= n < 40)])])) for n in range(60)
    ]
    assert not any(found[:20]) and all(found[25:40]) and not any(found[46:])
