"""The public surface, and what it does with frames that have gone wrong."""

import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest

from onboard import Pipeline, Reason, Rig, Stereo, TrisightError
from tests.support.images import DATA, needs_data, rendered, texture, wall

MODES = ("guarded", "standard", "robust", "mr-cbf")
FORWARD = {"desired": (0.3, 0.0)}


def knocked(views):
    turn = cv2.getRotationMatrix2D((159.5, 99.5), 0.35, 1) + np.array([[0, 0, 0], [0, 0, 14]])
    return views[0], views[1], cv2.warpAffine(views[2], turn, (320, 200), borderMode=cv2.BORDER_REPLICATE)


def noisy(level, seed):
    return np.random.default_rng(seed).normal(level, 1.5, (200, 320)).clip(0, 255).astype(np.uint8)


FAULTS = {
    "grey": (lambda _: [np.full((200, 320), 128, np.uint8)] * 3, Reason.NO_STEREO),
    "blurred": (
        lambda v: [cv2.add(cv2.GaussianBlur(x, (0, 0), 40), noisy(8, n)) for n, x in enumerate(v)],
        Reason.NO_STEREO,
    ),
    "dark": (lambda _: [noisy(4, n) for n in range(3)], Reason.DARK),
    "glare": (lambda _: [noisy(260, n) for n in range(3)], Reason.GLARE),
    "left covered": (lambda v: (noisy(5, 0), v[1], v[2]), Reason.CAMERA_COVERED),
    "centre covered": (lambda v: (v[0], noisy(90, 0), v[2]), Reason.CAMERA_COVERED),
    "knocked": (knocked, Reason.CAMERA_KNOCKED),
    "swapped": (lambda v: v[::-1], Reason.CAMERAS_SWAPPED),
    "far too near": (lambda _: wall(260), Reason.NO_STEREO),
}


def test_open_floor_passes_the_command_untouched():
    result = Pipeline(Rig.ideal()).step(
        rendered("open floor"), stamp_s=0, pose=(1, 2, 3), attitude=(0, 0), desired=(0.3, 0.2)
    )
    assert result.command == (0.3, 0.2) and not result.reason
    assert result.disparity.shape == result.worst_disparity.shape == (200, 320)
    assert (result.worst_disparity >= np.maximum(result.observation.maps.seen, 0)).all()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("matcher", ["elas", "sgbm"])
def test_every_mode_slows_before_a_near_wall_with_either_matcher(mode, matcher):
    result = Pipeline(Rig.ideal(), mode, matcher=matcher).step(wall(62), **FORWARD)
    assert result.command[0] < 0.05 and result.reason
    assert np.median(result.disparity[:, 70:]) == 62


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("mode", ["guarded", "standard"])
@pytest.mark.parametrize("good_frames", [0, 2])
def test_a_faulty_view_stops_the_robot_and_names_the_cause(fault, mode, good_frames):
    spoil, reason = FAULTS[fault]
    pipeline = Pipeline(Rig.ideal(), mode)
    for frame in range(good_frames):
        assert pipeline.step(rendered(noise_seed=frame), frame / 10, **FORWARD).command[0] > 0
    result = pipeline.step(spoil(rendered(noise_seed=2)), 0.2, **FORWARD)
    assert (result.command, result.reason) == ((0, 0), reason)
    assert result.worst_disparity.min() >= pipeline.stereo.disparities


@pytest.mark.parametrize("fault", [*(name for name in FAULTS if name != "centre covered"), "one view twice"])
def test_a_pair_names_the_same_faults(fault):
    spoil, reason = FAULTS.get(fault, (lambda v: [v[0]] * 3, Reason.CAMERAS_DUPLICATED))
    pipeline = Pipeline(Rig.ideal(cameras=2))
    assert pipeline.step(rendered()[::2], 0.0, **FORWARD).command[0] > 0
    result = pipeline.step(spoil(rendered(noise_seed=2))[::2], 0.1, **FORWARD)
    assert (result.command, result.reason) == ((0, 0), reason)


@pytest.mark.parametrize("mode", MODES)
def test_a_pair_slows_before_a_near_wall_in_every_mode_and_gives_a_labelled_sample(mode):
    pipeline = Pipeline(Rig.ideal(baseline_m=0.05, cameras=2), mode)
    result = pipeline.step(wall(32)[::2], **FORWARD)
    assert result.command[0] < 0.05 and result.reason and result.sample.labelled.mean() > 0.7
    with pytest.raises(TrisightError, match="needs two"):
        pipeline.step(wall(32))


@needs_data
@pytest.mark.parametrize("room", ["pale_wood_painted_walls", "vinyl_painted_walls"])
@pytest.mark.parametrize("cameras", [2, 3])
def test_a_pale_floor_between_painted_walls_gives_a_walk(room, cameras):
    pipeline = Pipeline(Rig.ideal(cameras=cameras))
    for frame in range(5):
        images = [
            cv2.imread(str(DATA / "stalls" / room / view / f"{frame}.png"), 0) for view in pipeline.rig.view_names
        ]
        assert pipeline.step(images, frame / 10, **FORWARD).command == FORWARD["desired"]


def test_one_frozen_camera_is_caught_at_once_and_three_when_the_robot_moves():
    pipeline, first, second = Pipeline(Rig.ideal()), rendered(), rendered(noise_seed=1)
    pipeline.step(first, 0.0, **FORWARD)
    assert pipeline.step(first, 0.1, **FORWARD).command[0] > 0
    assert pipeline.step(first, 0.2, (0.03, 0, 0), **FORWARD).reason is Reason.CAMERA_FROZEN
    assert pipeline.step(second, 0.3, (0.03, 0, 0), **FORWARD).command[0] > 0
    assert pipeline.step((first[0], second[1], first[2]), 0.4, (0.03, 0, 0), **FORWARD).reason is Reason.CAMERA_FROZEN


@pytest.mark.parametrize("mode", ["guarded", "standard"])
@pytest.mark.parametrize("disparity", [110, 170])
def test_a_wall_nearer_than_the_search_range_is_near(mode, disparity):
    result = Pipeline(Rig.ideal(), mode).step(wall(disparity), **FORWARD)
    assert result.command[0] <= 0 and np.median(result.worst_disparity) >= 96


@pytest.mark.parametrize("mode", ["guarded", "standard"])
@pytest.mark.parametrize("shift", [55, 130])
def test_an_object_nearer_than_the_search_range_is_near_though_the_background_is_far(mode, shift):
    views, card = [view.copy() for view in rendered("open floor")], texture(200, 600, 3)
    for index, view in enumerate(views):
        view[:, : 260 - index * shift] = card[:, index * shift :][:, : 260 - index * shift]
    assert Pipeline(Rig.ideal(), mode).step(views, **FORWARD).command[0] <= 0


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "bad",
    [
        {"desired": (np.nan, 0)},
        {"desired": (0.1, np.inf)},
        {"pose": (0, np.nan, 0)},
        {"attitude": (np.inf, 0)},
        {"stamp_s": np.nan},
        {"pose": (1e300, 0, 0)},
    ],
)
def test_input_that_is_not_finite_stops_the_robot_and_leaves_no_trace(mode, bad):
    pipeline, images = Pipeline(Rig.ideal(96, 64, 65.0), mode), wall(6, 64, 96)
    result = pipeline.step(images, **{"desired": (0.05, 0.1)} | bad)
    assert (result.command, result.reason) == ((0, 0), Reason.NON_FINITE)
    after, fresh = (each.step(images, 0.1, desired=(0.05, 0.1)) for each in (pipeline, Pipeline(pipeline.rig, mode)))
    assert after.command == pytest.approx(fresh.command, abs=0.01)


@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (33, 65), (201, 319), (12, 500)])
@pytest.mark.parametrize("mode", ["guarded", "robust"])
def test_any_image_size_works(shape, mode):
    result = Pipeline(Rig.ideal(shape[1], shape[0]), mode).step(wall(4, *shape), **FORWARD)
    assert result.worst_disparity.shape == shape and (result.worst_disparity >= 0).all()


def test_speed_limits_slow_the_command_along_its_arc_and_are_named():
    result = Pipeline(Rig.ideal(), max_forward_m_s=0.25).step(rendered("open floor"), desired=(3.0, -9.0))
    assert (result.command, result.reason) == (pytest.approx((0.25, -0.75)), Reason.SPEED_LIMIT)


def test_the_robot_does_not_reverse_into_space_that_it_has_never_seen():
    result = Pipeline(Rig.ideal()).step(rendered("open floor"), desired=(-0.3, 0.5))
    assert (result.command, result.reason) == ((0, 0), Reason.UNKNOWN_SPACE)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rig.ideal(baseline_m=0), "swapped"),
        (lambda: Rig.ideal(baseline_m=-0.1), "swapped"),
        (lambda: Pipeline(Rig.ideal(), "safe"), "guarded, standard"),
        (lambda: Pipeline(Rig.ideal(), steerng=True), "'steering'"),
        (lambda: Pipeline(Rig.ideal(), sigma=1.5), "sigma"),
        (lambda: Stereo(Rig.ideal()).match(wall(4)[:2]), "three"),
        (lambda: Stereo(Rig.ideal()).match([*wall(4)[:2], np.zeros((200, 320))]), "right image is float64"),
        (lambda: Pipeline(Rig.ideal()).step(wall(4), pose=(0, 0)), "3 numbers"),
    ],
)
def test_wrong_arguments_get_a_clear_error(make, message):
    with pytest.raises(TrisightError, match=message):
        make()


def test_the_search_range_reaches_inside_the_barrier():
    assert Pipeline(Rig.ideal()).stereo.disparities == 96
    assert Pipeline(Rig.ideal(), safe_radius_m=0.2).stereo.disparities > 21.6 / 0.2


def test_results_are_not_changed_by_later_frames_or_by_reusing_the_images():
    stereo, images = Stereo(Rig.ideal()), np.stack(wall(10))
    first = stereo.match(images)
    kept = first.outer.copy(), first.views.copy()
    images[:] = wall(30, seed=1)
    stereo.match(images)
    assert np.array_equal(first.outer, kept[0]) and np.array_equal(first.views, kept[1])


def test_the_onboard_process_never_loads_torch_or_the_tools():
    code = "import sys, onboard.running.process, onboard.drivers.robots.a1_bridge;"
    code += "print(*{'torch', 'tools', 'onnx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_cameras_ahead_of_the_origin_leave_no_unknown_sliver_at_the_start():
    pipeline = Pipeline(Rig.ideal().changed(forward_m=0.3), footprint="a1")
    assert pipeline.step(rendered("open floor"), desired=(0.7, 0.0)).command == (0.7, 0.0)


@pytest.mark.parametrize(
    ("shares", "faint", "reason"),
    [
        ((0.05, 0.3, 0.3), True, Reason.CLEAR),
        ((0.05, 0.3, 0.05), True, Reason.CLEAR),
        ((0.05, 0.3, 0.3), False, Reason.TOO_NEAR),  # So much texture with so few matches is a stop of its own.
        ((0.05, 0.3, 0.05), False, Reason.CAMERA_KNOCKED),
    ],
)
def test_neither_a_poor_outer_pair_nor_a_lone_match_on_faint_grain_is_a_knock(shares, faint, reason):
    def matched(share):
        return np.where(np.arange(320) < 320 * share, 5, -1).astype(np.int16) * np.ones((200, 1), np.int16)

    pipeline = Pipeline(Rig.ideal())
    maps = pipeline.stereo.match([noisy(100, n) for n in range(3)] if faint else wall(6))
    pairs = dict(zip(("outer", "left_centre", "centre_right"), map(matched, shares), strict=True))
    seen = pipeline.observe((), 0, pipeline.locate(0, (0, 0, 0)), (0, 0), replace(maps, seen=matched(0.04), **pairs))
    assert seen.fault is reason


def test_a_camera_fault_stops_a_sharp_arc_whole():
    result = Pipeline(Rig.ideal()).step([noisy(3, n) for n in range(3)], desired=(0.3, 1.2))
    assert (result.command, result.reason) == ((0, 0), Reason.DARK)
