import cv2
import numpy as np
import pytest
import yaml

from calibration.geometry import rectified_pixels, rectify
from calibration.importers import import_cameras
from onboard.errors import InputError
from onboard.kernels.rectify import box_corners
from tests.support.images import DATA, needs_data
from tests.support.lenses import BASELINE_M, CAMERAS, CENTRE_SHARE, SIZE


def between(a, b):
    turn = b.rotation @ a.rotation.T
    return turn, b.translation_m - turn @ a.translation_m


def kalibr(model="radtan", cameras=CAMERAS):
    chain = {}
    for number, camera in enumerate(cameras):
        lens = camera.lens
        chain[f"cam{number}"] = {
            "camera_model": "pinhole",
            "distortion_model": model,
            "intrinsics": [*lens.focal_px, *lens.centre_px],
            "distortion_coeffs": list(lens.distortion) if model == "radtan" else [0.02, -0.01, 0.003, 0.0],
            "resolution": list(SIZE),
        }
        if number:
            chain[f"cam{number}"]["T_cn_cnm1"] = np.vstack(
                [np.c_[between(cameras[number - 1], camera)], [0, 0, 0, 1]]
            ).tolist()
    return yaml.safe_dump(chain)


def write_kalibr(folder):
    (folder / "chain.YAML").write_bytes(("%YAML:1.0\n" + kalibr()).replace("\n", "\r\n").encode("utf-16"))


def write_opencv(folder, suffix=".yml"):
    storage = cv2.FileStorage(str(folder / f"rig{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("distortion_model", "radtan")
    storage.write("image_width", SIZE[0])
    storage.write("image_height", SIZE[1])
    for number, camera in enumerate(CAMERAS, 1):
        turn, shift = between(CAMERAS[0], camera)
        for name, value in (
            (f"M{number}", camera.lens.matrix()),
            (f"D{number}", np.array([camera.lens.distortion])),
            (f"R1{number}", turn),
            (f"T1{number}", 1000 * shift[:, None]),
        ):
            storage.write(name, value)
    storage.release()


def write_ros(folder, pairs):
    for name, (first, second) in pairs.items():
        a, b = CAMERAS[first], CAMERAS[second]
        turn, shift = between(a, b)
        found = cv2.stereoRectify(
            a.lens.matrix(),
            np.array(a.lens.distortion),
            b.lens.matrix(),
            np.array(b.lens.distortion),
            SIZE,
            turn,
            shift[:, None],
        )
        for side, lens, rectification, projection in (
            ("left", a.lens, found[0], found[2]),
            ("right", b.lens, found[1], found[3]),
        ):
            matrices = {
                "camera_matrix": lens.matrix(),
                "distortion_coefficients": lens.distortion,
                "rectification_matrix": rectification,
                "projection_matrix": projection,
            }
            info = {key: {"data": np.ravel(value).tolist()} for key, value in matrices.items()}
            (folder / f"{name} {side}.yaml").write_text(
                yaml.safe_dump(
                    info | {"image_width": SIZE[0], "image_height": SIZE[1], "distortion_model": "plumb_bob"}
                )
            )


@pytest.mark.parametrize(
    "write",
    [
        write_kalibr,
        write_opencv,
        lambda folder: write_opencv(folder, ".xml"),
        lambda folder: write_ros(folder, {"LC": (0, 1), "CR": (1, 2)}),
        lambda folder: write_ros(folder, {"left_center": (0, 1), "left_right": (0, 2)}),
        lambda folder: write_ros(folder, {"cr": (1, 2), "lr": (0, 2)}),
    ],
)
def test_every_format_gives_a_rig_in_which_rows_line_up_and_disparity_is_depth(tmp_path, write):
    write(tmp_path)
    rig = rectify(import_cameras(tmp_path)[0], 320, 0.3)
    assert (rig.baseline_m, rig.centre_share) == pytest.approx((BASELINE_M, CENTRE_SHARE), rel=1e-3)
    points = np.array([[0.3, 0.2, 1.0], [-0.2, -0.1, 0.5]])
    left, centre, right = (
        rectified_pixels(
            rig,
            lens,
            cv2.projectPoints(
                points, cv2.Rodrigues(c.rotation)[0], c.translation_m, c.lens.matrix(), np.array(c.lens.distortion)
            )[0],
        )
        for c, lens in zip(CAMERAS, rig.lenses, strict=True)
    )
    assert np.ptp([left[:, 1], centre[:, 1], right[:, 1]], axis=0).max() < 0.02
    assert left[:, 0] - right[:, 0] == pytest.approx(rig.disparity_at_1m_px / points[:, 2], rel=0.01)


@pytest.mark.parametrize("model", ["radtan", "equidistant"])
def test_the_kernels_lookup_inverts_the_lens_and_stays_inside_the_image(tmp_path, model):
    (tmp_path / "chain.yaml").write_text(kalibr(model))
    rig = rectify(import_cameras(tmp_path / "chain.yaml")[0], 320, 0.3)
    for lens in rig.lenses:
        raw = box_corners(rig, lens, 1).reshape(-1, 2)[::97] / 32
        wanted = np.mgrid[: rig.height, :320][::-1].reshape(2, -1).T[::97]
        assert np.abs(rectified_pixels(rig, lens, raw) - wanted).max() < 0.5


@pytest.mark.parametrize(
    ("text", "chosen", "message"),
    [
        (kalibr(), (2, 1, 0), "swapped"),
        (kalibr(), (0, 2, 1), "no linear array"),
        (kalibr(), (0, 1, 5), "from 0 to 2"),
        (kalibr(cameras=CAMERAS[:1]), None, "one camera"),
        (kalibr(cameras=CAMERAS[1:2] * 3), None, "baseline is zero"),
        (kalibr().replace("intrinsics", "other"), None, "has no intrinsics"),
        ("cam0: !!python/object/apply:os.getpid []", None, "not valid YAML"),
        ("a: " + "[" * 50 + "]" * 50, None, "limits"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), None, "limits"),
        ("hello", None, "is no Kalibr"),
    ],
    ids=range(10),
)
def test_what_cannot_be_used_is_refused_with_its_cause(tmp_path, text, chosen, message):
    (tmp_path / "chain.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        rectify(import_cameras(tmp_path / "chain.yaml", chosen)[0], 320, 0.3)


@needs_data
@pytest.mark.parametrize(
    ("name", "chosen", "baseline_m"),
    [
        ("ros_bumblebee_xb3", None, 0.241),
        ("kalibr_5cam_linear_radtan", None, 0.33),
        ("kalibr_5cam_linear_radtan", (0, 2, 4), 0.66),
    ],
)
def test_real_linear_rigs_import_with_their_baselines(name, chosen, baseline_m):
    rig = rectify(import_cameras(DATA / "calibration" / name, chosen)[0], 320, 0.3)
    assert (rig.baseline_m, rig.centre_share) == pytest.approx((baseline_m, 0.5), rel=0.01)


@needs_data
@pytest.mark.parametrize(
    ("name", "message"),
    [("kalibr_4cam_omni", "omni"), ("opencv_stereo", "--size")],
)
def test_the_other_real_files_are_refused_clearly(name, message):
    with pytest.raises(InputError, match=f": .*{message}"):
        import_cameras(DATA / "calibration" / name)
