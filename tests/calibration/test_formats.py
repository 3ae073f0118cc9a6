import gzip
import tarfile

import cv2
import numpy as np
import pytest

from calibration.geometry import rectified_pixels, rectify
from calibration.importers import find_rig, import_cameras
from onboard import Rig
from onboard.drivers.cameras.image_folders import read_images
from onboard.errors import InputError
from onboard.perception.stereo import Stereo
from onboard.rig_file import save_rig
from tests.calibration import pairs
from tests.calibration.pairs import FISHEYE, SIZE, write
from tests.support.images import DATA, needs_data

RADTAN_FILES = {
    "opencv": pairs.opencv(),
    "opencv xml in mm": pairs.opencv(per_m=1000, suffix=".xml"),
    "opencv json in cm": pairs.opencv(per_m=100, suffix=".json", units="cm"),
    "kalibr": pairs.kalibr(),
    "euroc": pairs.euroc(),
    "ros": pairs.ros(),
    "ros in subfolders": pairs.ros(name="my rig/{}/camera_info.yaml"),
    "ros 2 echo": pairs.echo(),
    "ros 1 echo": pairs.echo(keys="DKRP"),
    "ost": pairs.ost(),
    "archive": pairs.archive(pairs.ros() | pairs.ost()),
    "unpacked archive": pairs.ros() | pairs.ost(),
    "zed": pairs.zed(),
    "kitti raw": pairs.kitti_raw(),
}
FISHEYE_FILES = {
    "opencv": pairs.opencv(FISHEYE, distortion_model="Fisheye"),
    "opencv flag": pairs.opencv(FISHEYE, suffix=".xml", fisheye_model=1),
    "kalibr": pairs.kalibr(FISHEYE, "equidistant"),
    "euroc": pairs.euroc(FISHEYE, "equidistant"),
    "ros": pairs.ros(FISHEYE, "equidistant"),
    "echo padded to five": pairs.echo(np.c_[FISHEYE, (0, 0)], "equidistant"),
    "archive": pairs.archive(pairs.ost(FISHEYE) | pairs.ros(FISHEYE, "equidistant")),
}
UNNAMED_FILES = {
    "opencv": pairs.opencv(FISHEYE, camera_model="pinhole"),
    "kalibr": pairs.kalibr(FISHEYE, None),
    "euroc": pairs.euroc(FISHEYE, None),
    "ros": pairs.ros(FISHEYE, None),
    "echo": pairs.echo(FISHEYE, ""),
    "ost": pairs.ost(FISHEYE),
}
RECTIFIED_FILES = {
    "kitti": pairs.kitti(),
    "bare": pairs.kitti(False),
    "eth": pairs.middlebury(),
    "k": pairs.intrinsics(),
}
TEXTS = {name: files for name, files in (RADTAN_FILES | RECTIFIED_FILES).items() if name != "archive"}


def each(table):
    return pytest.mark.parametrize("files", table.values(), ids=list(table))


def assert_sees_the_points(rig, pixels):
    """Rows agree, and disparity gives the true range, which no rotation of the view changes."""
    left, right = (rectified_pixels(rig, lens, raw) for lens, raw in zip(rig.lenses, pixels, strict=True))
    assert rig.cameras == 2 and np.abs(left[:, 1] - right[:, 1]).max() < 0.01
    rays = np.c_[left, np.ones(len(left))] @ np.linalg.inv(rig.matrix()).T
    ranges_m = np.linalg.norm(rays, axis=1) * rig.disparity_at_1m_px / (left[:, 0] - right[:, 0])
    assert ranges_m == pytest.approx(np.linalg.norm(pairs.POINTS_M, axis=1), rel=1e-3)


@each(RADTAN_FILES)
def test_points_that_opencv_projects_come_back_at_their_range(tmp_path, files):
    rig, note = find_rig(write(tmp_path, files), SIZE)
    assert_sees_the_points(rig, pairs.seen())
    assert (rig.width, rig.raw_shape, rig.height_m) == (1280, (720, 1280), 0.3) and "\n" not in note


@each(FISHEYE_FILES)
def test_a_fisheye_is_read_as_one(tmp_path, files):
    assert_sees_the_points(find_rig(write(tmp_path, files))[0], pairs.seen(fisheye=True))
    with pytest.raises(InputError, match="leave --model out"):
        import_cameras(tmp_path, model="radtan")


@each(UNNAMED_FILES)
def test_four_coefficients_with_no_model_are_never_guessed_at(tmp_path, files):
    with pytest.raises(InputError, match="--model fisheye"):
        find_rig(write(tmp_path, files))
    assert_sees_the_points(rectify(import_cameras(tmp_path, model="fisheye")[0], 320, 0.3), pairs.seen(fisheye=True))
    assert import_cameras(tmp_path, model="radtan")[0][0].lens.model == "radtan"


def test_a_binned_camera_gives_a_rig_for_the_binned_images(tmp_path):
    rig, _ = find_rig(write(tmp_path, pairs.echo(binning=2)), (640, 360))
    assert_sees_the_points(rig, [(pixels - 0.5) / 2 for pixels in pairs.seen()])


def test_a_pair_whose_principal_points_differ_is_shifted_to_one(tmp_path):
    rig, _ = find_rig(write(tmp_path, pairs.middlebury(doffs=90)))
    points = [pairs.POINTS_M - (x_m, 0, 0) for x_m in (0, 0.06)]
    assert_sees_the_points(rig, [700 * p[:, :2] / p[:, 2:] + (x, 360) for p, x in zip(points, (640, 730), strict=True)])


@pytest.mark.parametrize(("name", "baseline_m"), [("kitti", 0.5), ("bare", 0.5), ("eth", 0.06), ("k", 0.05)])
def test_rectified_images_get_no_lenses(tmp_path, name, baseline_m):
    rig, _ = find_rig(write(tmp_path, RECTIFIED_FILES[name]), SIZE)
    assert (rig.lenses, rig.focal_px, rig.centre_px, rig.raw_shape) == (None, 700, (640, 360), (720, 1280))
    assert rig.baseline_m == pytest.approx(baseline_m)


def test_kitti_follows_the_images_that_are_there(tmp_path):
    image = cv2.imencode(".png", np.zeros((720, 1280), np.uint8))[1].tobytes()
    poses = {"poses.txt": "1 0 0 0 0 1 0 0 0 0 1 0\n" * 9}
    rig, _ = find_rig(write(tmp_path / "colour", pairs.kitti() | poses | {"image_2/000000.png": image}))
    assert rig.baseline_m == pytest.approx(0.4) and rig.raw_shape == (720, 1280)
    write(tmp_path / "day", pairs.kitti_raw() | {"drive_sync/image_00/timestamps.txt": "2011-09-26 13:02:25.9\n"})
    rig, _ = find_rig(tmp_path / "day" / "drive_sync", (1200, 400))
    assert (rig.lenses, rig.focal_px, rig.baseline_m) == (None, 600, 0.12)


def test_a_zeds_resolution_is_chosen_by_name_or_size_and_otherwise_asked_for(tmp_path):
    write(tmp_path, pairs.zed())
    assert import_cameras(tmp_path, resolution="HD720")[0][0].lens.focal_px == (700, 701)
    assert import_cameras(tmp_path, size=(672, 376))[0][0].lens.focal_px == (350, 350.5)
    for hints in ({}, {"size": (2560, 720)}, {"resolution": "4K"}):
        with pytest.raises(InputError, match=r"out of HD \(1280x720\), VGA"):
            import_cameras(tmp_path, **hints)


def test_an_unclear_unit_is_asked_for(tmp_path):
    with pytest.raises(InputError, match="--unit"):
        import_cameras(write(tmp_path, pairs.opencv(per_m=100)))
    assert import_cameras(tmp_path, unit="cm")[0][1].translation_m == pytest.approx(pairs.SHIFT_M)


@each(TEXTS)
def test_a_file_as_people_save_it_gives_the_same_rig(tmp_path, files):
    clean = find_rig(write(tmp_path / "clean", files), SIZE)[0]
    for n, save in enumerate(
        (
            lambda text: text.replace("\n", "\r\n").encode("utf-16"),
            lambda text: text.replace(": ", ":\u00a0").replace("-0.", "\u22120.").encode("utf-8-sig"),
            lambda text: f"```\n{text}\n```\n".encode("utf-16-le"),
            lambda text: (text + ("\n<!-- Zoë -->" if text[0] == "<" else "\n# Zoë\n")).encode("cp1252"),
        )
    ):
        assert find_rig(write(tmp_path / str(n), {k.upper(): save(v) for k, v in files.items()}), SIZE)[0] == clean


@each(TEXTS)
def test_damage_never_raises_anything_but_an_input_error(tmp_path, files):
    rng, (name, text), refused = np.random.default_rng(0), list(files.items())[-1], 0
    for _ in range(8):
        at, junk = rng.integers(len(text)), rng.choice(["", "nan", "1e999", "-", "[", ":", "\n", ",5"])
        try:
            find_rig(write(tmp_path, files | {name: text[:at] + junk + text[at + rng.choice([3, 40, 9999]) :]}), SIZE)
        except InputError as error:
            assert str(tmp_path) in str(error) and "\n" not in str(error)
            refused += 1
    assert refused


def edited(files, old, new):
    assert any(old in text for text in files.values())
    return {name: text.replace(old, new) for name, text in files.items()}


def claiming(size, kind=tarfile.REGTYPE, name="left.png"):
    member = tarfile.TarInfo(name)
    member.size, member.type = size, kind
    return {"calibrationdata.tar.gz": gzip.compress(member.tobuf() + bytes(2048))}


REFUSALS = {
    "not 640x480": (pairs.kalibr(), (640, 480)),
    "made for another size": (pairs.kitti(), (640, 360)),
    "give --size": (pairs.intrinsics(), None),
    "not clear": (pairs.intrinsics("baseline: 5"), SIZE),
    "'0,05', which is not a number": (pairs.intrinsics("baseline (m): 0,05"), SIZE),
    "swapped": (edited(pairs.middlebury(), "=60", "=-60"), SIZE),
    "baseline twice": (edited(pairs.middlebury(), "doffs", "baseline"), SIZE),
    "image_width twice": (edited(pairs.opencv(), "image_height", "image_width"), SIZE),
    "not side by side": (pairs.opencv(T=np.array([[-0.003], [-0.1], [0]])), SIZE),
    "transposed": (pairs.opencv(K1=pairs.MATRICES[0].T.copy()), SIZE),
    "rotation matrix": (pairs.opencv(R=2 * pairs.ROTATION), SIZE),
    "'fov' is not supported": (pairs.kalibr(FISHEYE, "fov"), SIZE),
    "omni": (pairs.opencv(FISHEYE, xi1=1.2), SIZE),
    "has 4 distortion coefficients": (pairs.ros(model="equidistant"), SIZE),
    "lens model is not clear": (edited(pairs.zed(), "k3=", "k4="), SIZE),
    "no stereo pair": ({"left.yaml": pairs.ros()["left.yaml"]}, SIZE),
    "several kinds": (pairs.kalibr() | pairs.zed(), SIZE),
    "is empty": ({"calib.txt": ""}, SIZE),
    "is no Kalibr": ({"calib.txt": "focal 700"}, SIZE),
    "cut short": ({name: data[:200] for name, data in pairs.archive(pairs.ros()).items()}, SIZE),
    "unpacks to more than": (claiming(1 << 32), SIZE),
    "bytes for one text": (claiming(1 << 29, name="left.yaml"), SIZE),
    "passes the limits": (claiming(1 << 29, tarfile.XHDTYPE), SIZE),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_calibration_that_cannot_be_trusted_is_refused_with_its_cause(tmp_path, message):
    files, size = REFUSALS[message]
    with pytest.raises(InputError) as refusal:
        find_rig(write(tmp_path, files), size)
    assert message in str(refusal.value).partition(str(tmp_path))[2]


def test_other_files_and_older_calibrations_are_passed_over(tmp_path):
    others = {"metadata.yaml": "a: [", "lidar.yaml": "R: [1, 0, 0]\nT: [0, 0, 1]\n", "topics.yaml": "cam0: /left\n"}
    assert find_rig(write(tmp_path, others | {"times.txt": "0.1\n" * 300_000, "calibration.mp4": b"\0\1"})) is None
    assert find_rig(tmp_path / "calibration.mp4") is None
    write(tmp_path, pairs.middlebury() | {"old/calib.txt": pairs.kitti()["calib.txt"]})
    assert find_rig(tmp_path)[0].baseline_m == 0.06
    save_rig(own := Rig.ideal(height_m=0.5), tmp_path / "rig.toml")
    assert find_rig(tmp_path, (320, 200))[0] == own
    with pytest.raises(InputError, match="320x200, not 1280x720"):
        find_rig(tmp_path, SIZE)


@needs_data
@pytest.mark.parametrize(
    ("name", "hints", "baseline_mm"),
    [
        ("calibration/ros_arducam_camarray", {}, 80.6),
        ("calibration/ros_bumblebee_xb3", {"chosen": (0, 1)}, 120.1),
        ("calibration/kalibr_5cam_linear_radtan", {"chosen": (0, 1)}, 164.8),
        ("calibration/opencv_stereo", {"size": (640, 480)}, 92.1),
        ("calibration/zed", {"resolution": "vga"}, 120),
        ("calibration/made_up/fisheye_pair.yml", {}, 64),
        ("calibration/made_up/ost.txt", {}, 75),
        ("calibration/made_up/topic_echo", {}, 50),
        ("kitti_drive", {}, 537.2),
        ("euroc/mav0", {}, 110.1),
        ("eth3d/electro_1l", {}, 59.8),
        ("realsense_pair/calib.txt", {}, 50),
    ],
)
def test_real_pairs_import_with_their_baselines(name, hints, baseline_mm):
    rig = rectify(import_cameras(DATA / name, **hints)[0], 320, 0.3)
    assert (rig.cameras, rig.width) == (2, 320) and 1000 * rig.baseline_m == pytest.approx(baseline_mm, abs=0.1)


@needs_data
def test_eurocs_raw_images_line_up_after_our_rectification():
    images = read_images([min((DATA / "euroc/mav0" / name / "data").iterdir()) for name in ("cam0", "cam1")])
    left, right = Stereo(find_rig(DATA / "euroc")[0].reduced(376)).match(images).views
    corners = cv2.goodFeaturesToTrack(left, 200, 0.02, 5)
    tracked, found, _ = cv2.calcOpticalFlowPyrLK(left, right, corners, None)
    across, down = (corners - tracked)[found == 1].T
    assert np.median(np.abs(down)) < 0.3 and np.median(across) > 3
