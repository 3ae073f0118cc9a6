"""One made-up pair of cameras, written in each format, and where OpenCV says that they see a point."""

import io
import tarfile

import cv2
import numpy as np
import yaml

SIZE = 1280, 720
MATRICES = np.array([[[700.0, 0, 652], [0, 701, 371]], [[697, 0, 631], [0, 698, 355]]])
MATRICES = [np.vstack([rows, (0, 0, 1)]) for rows in MATRICES]
RADTAN = np.array([[-0.17, 0.03, 0.001, -0.002, 0.004], [-0.16, 0.02, -0.001, 0.001, 0.005]])
FISHEYE = np.array([[-0.01, 0.04, -0.04, 0.007], [-0.02, 0.05, -0.03, 0.006]])
TURN, SHIFT_M = np.array([0.01, -0.02, 0.005]), np.array([-0.12, 0.001, -0.002])
ROTATION = cv2.Rodrigues(TURN)[0]
TRANSFORM = np.vstack([np.c_[ROTATION, SHIFT_M], (0, 0, 0, 1)])
POINTS_M = np.array([[0.5, 0.25, 1.0], [-0.25, -0.15, 0.5], [0.1, -0.8, 3.0], [-1.2, 0.6, 2.0]])
"""In the left camera's frame."""


def seen(fisheye=False):
    project, lenses = (cv2.fisheye.projectPoints, FISHEYE) if fisheye else (cv2.projectPoints, RADTAN)
    poses = (np.zeros(3), np.zeros(3)), (TURN, SHIFT_M)
    return [project(POINTS_M[None], *pose, k, d)[0] for pose, k, d in zip(poses, MATRICES, lenses, strict=True)]


def words(values):
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def opencv(lenses=RADTAN, per_m=1, suffix=".yml", **more):
    storage = cv2.FileStorage(suffix, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    values = {"image_width": SIZE[0], "image_height": SIZE[1], "R": ROTATION, "T": per_m * SHIFT_M[:, None]}
    values |= {"K1": MATRICES[0], "K2": MATRICES[1], "D1": lenses[:1], "D2": lenses[1:]}
    for key, value in (values | more).items():
        storage.write(key, value)
    return {f"stereo{suffix}": storage.releaseAndGetString()}


def _pinhole(n, key, lenses, model):
    (fx, _, cx), (_, fy, cy), _ = MATRICES[n].tolist()
    entry = {"camera_model": "pinhole", "intrinsics": [fx, fy, cx, cy], "resolution": list(SIZE)}
    return entry | {key: lenses[n].tolist()} | ({"distortion_model": model} if model else {})


def kalibr(lenses=RADTAN, model="radtan"):
    chain = {f"cam{n}": _pinhole(n, "distortion_coeffs", lenses, model) for n in (0, 1)}
    chain["cam1"]["T_cn_cnm1"] = TRANSFORM.tolist()
    return {"camchain.yaml": yaml.safe_dump(chain)}


def euroc(lenses=RADTAN, model="radial-tangential"):
    body = np.array([[0, -1, 0, 0.1], [1, 0, 0, 0.2], [0, 0, 1, 0.3], [0, 0, 0, 1]])
    files = {"mav0/imu0/sensor.yaml": yaml.safe_dump({"T_BS": {"data": np.eye(4).ravel().tolist()}})}
    for n, pose in enumerate((body, body @ np.linalg.inv(TRANSFORM))):
        entry = _pinhole(n, "distortion_coefficients", lenses, model) | {"T_BS": {"data": pose.ravel().tolist()}}
        files[f"mav0/cam{n}/sensor.yaml"] = yaml.safe_dump(entry)
    return files


def _infos(lenses):
    found = cv2.stereoRectify(MATRICES[0], RADTAN[0], MATRICES[1], RADTAN[1], SIZE, ROTATION, SHIFT_M[:, None])
    return {side: (MATRICES[n], lenses[n], found[n], found[2 + n]) for n, side in enumerate(("left", "right"))}


def ros(lenses=RADTAN, model="plumb_bob", name="{}.yaml"):
    keys = "camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix"
    head = {"image_width": SIZE[0], "image_height": SIZE[1]} | ({"distortion_model": model} if model else {})
    return {
        name.format(side): yaml.safe_dump(
            head | {key: {"data": value.ravel().tolist()} for key, value in zip(keys, info, strict=True)}
        )
        for side, info in _infos(lenses).items()
    }


def echo(lenses=RADTAN, model="plumb_bob", keys="dkrp", binning=0):
    """Three messages each, after a warning, and the last is cut short."""
    files = {}
    for side, (k, d, r, p) in _infos(lenses).items():
        body = {"height": SIZE[1], "width": SIZE[0], "distortion_model": model}
        body |= {key: value.ravel().tolist() for key, value in zip(keys, (d, k, r, p), strict=True)}
        body |= {"binning_x": binning, "binning_y": binning, "roi": {"width": 0, "height": 0, "do_rectify": False}}
        messages = (yaml.safe_dump({"header": {"seq": n}} | body, sort_keys=False) for n in range(3))
        files[f"{side}.txt"] = "WARNING: topic [/info] does not appear to be published yet\n"
        files[f"{side}.txt"] += "---\n".join(messages)[:-120]
    return files


def ost(lenses=RADTAN):
    text = ""
    for side, info in _infos(lenses).items():
        text += f"# oST version 5.0 parameters\n\n[image]\n\nwidth\n{SIZE[0]}\n\nheight\n{SIZE[1]}\n\n[stereo/{side}]\n"
        for key, value in zip(("camera matrix", "distortion", "rectification", "projection"), info, strict=True):
            text += f"\n{key}\n" + "".join(f"{words(row)}\n" for row in np.atleast_2d(value))
    return {"ost.txt": text}


def archive(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as tar:
        for name, text in ({"left-0000.png": "x" * 100_000} | files).items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text.encode()))
    return {"calibrationdata.tar.gz": packed.getvalue()}


def zed():
    text = ""
    for mode, scale in (("VGA", 0.5), ("HD", 1)):
        for side, matrix, lens in zip(("LEFT", "RIGHT"), MATRICES, RADTAN, strict=True):
            values = *(scale * matrix[(0, 1, 0, 1), (0, 1, 2, 2)]), *lens
            pairs = zip(("fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"), values, strict=True)
            text += f"[{side}_CAM_{mode}]\n" + "".join(f"{key}={value}\n" for key, value in pairs)
    text += "[STEREO]\nBaseline={}\nTY={}\nTZ={}\n".format(*-1000 * SHIFT_M)
    return {"SN1.conf": text + "RX_HD={}\nCV_HD={}\nRZ_HD={}\nRX_VGA=0\nCV_VGA=0\nRZ_VGA=0\n".format(*TURN)}


def kitti_raw():
    text = "calib_time: 09-Jan-2012 13:57:47\n"
    for n, pose in enumerate((np.eye(4), TRANSFORM)):
        projection = (600, 0, 600, -72 * n, 0, 600, 200, 0, 0, 0, 1, 0)
        values = {"S": SIZE, "K": MATRICES[n], "D": RADTAN[n], "R": pose[:3, :3], "T": pose[:3, 3]}
        values |= {"S_rect": (1200, 400), "P_rect": projection}
        text += "".join(f"{key}_0{n}: {words(value)}\n" for key, value in values.items())
    return {"calib_cam_to_cam.txt": text}


def kitti(labels=True):
    """Cameras 0 and 1 are 0.5 m apart, and 2 and 3 are 0.4 m."""
    rows = (words((700, 0, 640, -700 * x_m, 0, 700, 360, 0, 0, 0, 1, 0)) for x_m in (0, 0.5, -0.06, 0.34))
    return {"calib.txt": "".join(f"P{n}: " * labels + f"{row}\n" for n, row in enumerate(rows))}


def middlebury(doffs=0):
    matrices = (f"cam{n}=[700 0 {640 + n * doffs}; 0 700 360; 0 0 1]\n" for n in (0, 1))
    return {"calib.txt": "".join(matrices) + f"doffs={doffs}\nbaseline=60\nwidth=1280\nheight=720\n"}


def intrinsics(baseline="baseline (meters): 0.05"):
    return {"calib.txt": f"K (3x3 intrinsic matrix):\n700 0 640\n0 700 360\n0 0 1\n\n{baseline}\n"}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder
