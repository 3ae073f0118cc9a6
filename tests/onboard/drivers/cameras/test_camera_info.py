from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from onboard.drivers.cameras.camera_info import looks_rectified, rig_from_camera_info
from onboard.errors import InputError
from onboard.kernels.rectify import SUBPIXEL, box_corners

K = np.array([[500.0, 0, 320], [0, 500, 240], [0, 0, 1]])


def info(x_m=0.0, cx=320.0, y_m=0.0, **changes):
    p = [500, 0, cx, -500 * x_m, 0, 500, 240, -500 * y_m, 0, 0, 1, 0]
    fields = {"width": 640, "height": 480, "distortion_model": "plumb_bob", "binning_x": 0, "binning_y": 0}
    return SimpleNamespace(**fields | {"k": K.ravel(), "d": [0.0] * 5, "r": np.eye(3).ravel(), "p": p} | changes)


def region(do_rectify=False):
    return SimpleNamespace(x_offset=100, y_offset=40, width=400, height=300, do_rectify=do_rectify)


@pytest.mark.parametrize("rectified", [True, False])
def test_ideal_cameras_need_no_lenses_in_either_ros(rectified):
    infos = [info(), info(0.05)]
    old = [SimpleNamespace(**{k.upper() if len(k) == 1 else k: v for k, v in vars(i).items()}) for i in infos]
    rig = rig_from_camera_info(infos, rectified, 0.4)
    assert rig == rig_from_camera_info(old, rectified, 0.4)
    assert (rig.cameras, rig.baseline_m, rig.focal_px, rig.height_m, rig.lenses) == (2, 0.05, 500, 0.4, None)


def test_three_cameras_are_measured_from_the_left_one():
    rig = rig_from_camera_info([info(-0.06), info(-0.02), info(0.04)], True)
    assert (rig.cameras, rig.baseline_m, rig.centre_share) == (3, pytest.approx(0.1), pytest.approx(0.4))


@pytest.mark.parametrize("rectified", [True, False])
def test_a_point_has_its_true_disparity_though_the_principal_points_differ(rectified):
    d, turn, shift = np.array([-0.2, 0.05, 0.001, 0, 0]), np.array([0.01, 0.03, -0.01]), np.array([-0.12, 0.001, 0.002])
    r1, r2, p1, p2, *_ = cv2.stereoRectify(K, d, K, d, (640, 480), cv2.Rodrigues(turn)[0], shift[:, None], flags=0)
    assert abs(p1[0, 2] - p2[0, 2]) > 5
    rig = rig_from_camera_info([info(d=d, r=r.ravel(), p=p.ravel()) for r, p in ((r1, p1), (r2, p2))], rectified)
    point = np.linalg.inv(rig.matrix()) @ (300, 200, 1) * rig.disparity_at_1m_px / 30
    for lens, x, p, pose in zip(rig.lenses, (300, 270), (p1, p2), ((turn * 0, shift * 0), (turn, shift)), strict=True):
        raw = cv2.projectPoints((r1.T @ point)[None], *pose, K, d)[0].ravel()
        seen = (p @ (*point, 1))[:2] / point[2] if rectified else raw
        assert box_corners(rig, lens, 1)[200, x] / SUBPIXEL == pytest.approx(seen, abs=0.05)


def test_binning_and_a_region_of_interest_give_the_published_size():
    rig = rig_from_camera_info([info(x, binning_x=2, binning_y=2, roi=region()) for x in (0, 0.1)], False)
    assert (rig.raw_shape, rig.focal_px, rig.centre_px, rig.baseline_m) == ((150, 200), 250, (109.75, 99.75), 0.1)


def test_a_fisheye_stays_a_fisheye_with_no_coefficients():
    rig = rig_from_camera_info([info(x, distortion_model="Equidistant") for x in (0, 0.1)], False)
    assert [lens.model for lens in rig.lenses] == ["equidistant"] * 2


@pytest.mark.parametrize(
    ("right", "rectified", "words"),
    [
        (info(), True, "no baseline"),
        (info(-0.1), True, "swapped"),
        (info(120), True, "not mm"),
        (info(0, y_m=0.1), True, "above another"),
        (info(0.1, width=320), True, "different sizes"),
        (info(p=[0] * 12), True, "right camera_info: is not calibrated"),
        (info(p=[np.nan] * 12), True, "not finite"),
        (info(p=[1] * 9), True, "wrong number"),
        (info(0.1, roi=region(do_rectify=True)), True, "region of interest"),
        (info(0.1, r=[0] * 9), False, "no K or no R"),
        (info(0.1, distortion_model="", d=[0.1, 0, 0, 0]), False, "distortion_model is ''"),
        (info(0.1, distortion_model="omni"), False, "'omni'"),
        (info(0.1, distortion_model="equidistant", d=[0.1] * 5), False, "too many"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(right, rectified, words):
    with pytest.raises(InputError, match=words):
        rig_from_camera_info([info(), right], rectified)


def test_rectified_topics_are_known_by_a_whole_word():
    assert all(map(looks_rectified, ["/l/image_rect", "/infra1/image_rect_raw/compressed", "/zed/left/Rectified"]))
    assert not any(map(looks_rectified, ["/l/image_raw", "/l/unrectified", "/direct/image_corrected"]))
