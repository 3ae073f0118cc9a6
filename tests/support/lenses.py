"""Three distorted, misaligned, unevenly spaced cameras, and what they see of a board or a world."""

import cv2
import numpy as np

from calibration.geometry import Camera, undistort
from onboard.rig import Lens, Rig, rotation
from tools.simulator.render import View, render

SIZE = 640, 400
BASELINE_M, CENTRE_SHARE = 0.104, 0.48


def true_cameras():
    rng, cameras = np.random.default_rng(0), []
    for x_m in (-CENTRE_SHARE * BASELINE_M, 0, (1 - CENTRE_SHARE) * BASELINE_M):
        focal, centre = rng.uniform(440, 450), np.array(SIZE) / 2 + rng.uniform(-8, 8, 2)
        distortion = rng.uniform(-0.22, -0.18), 0.05, *rng.normal(0, 0.001, 2)
        lens = Lens(
            width=SIZE[0],
            height=SIZE[1],
            focal_px=(focal, focal * 1.002),
            centre_px=centre.tolist(),
            distortion=distortion,
        )
        turn = rotation(*rng.normal(0, 0.015, 3))
        cameras.append(Camera(lens, turn, -turn @ (x_m, 0, 0)))
    return tuple(cameras)


CAMERAS = true_cameras()


def _rays(camera):
    """For each raw pixel, at unit depth in the camera's own frame."""
    pixels = np.mgrid[-8 : SIZE[1] + 8 : 4, -8 : SIZE[0] + 8 : 4][::-1]
    coarse = undistort(camera.lens, pixels.reshape(2, -1).T + 1.5).reshape(*pixels.shape[1:], 3)
    return cv2.resize(coarse, None, fx=4, fy=4, interpolation=cv2.INTER_LINEAR)[8:-8, 8:-8]


RAYS = [_rays(camera) for camera in CAMERAS]


def _exposed(image, rng):
    return (
        (cv2.GaussianBlur(image.astype(np.float32), (0, 0), 0.7) + rng.normal(0, 1.5, image.shape))
        .clip(0, 255)
        .astype(np.uint8)
    )


def board_shots(board, count):
    across, down = (n + 1 for n in board.corners)
    if board.dictionary:
        picture = board.charuco().generateImage((40 * across, 40 * down))
    else:
        picture = np.kron(255 * (np.indices((down, across)).sum(axis=0) % 2), np.ones((40, 40)))
    picture = cv2.GaussianBlur(30 + 0.75 * np.pad(picture, 40, constant_values=255).astype(np.float32), (0, 0), 0.6)
    rng = np.random.default_rng(1)
    for index in range(count):
        depth = rng.uniform(0.42, 0.6)
        turn = rotation(*rng.uniform(-0.5, 0.5, 2), rng.uniform(-0.2, 0.2))
        middle = depth * np.array([0.25 * (index % 3 - 1), 0.17 * (index // 3 % 3 - 1), 1])
        views = []
        for camera, rays in zip(CAMERAS, RAYS, strict=True):
            origin, along = (camera.position_m - middle) @ turn, rays @ camera.rotation @ turn
            on_board = (origin - along * origin[2] / along[..., 2:])[..., :2] * 40 / board.square_m + (
                np.array(picture.shape[::-1]) - 1
            ) / 2
            views.append(
                _exposed(cv2.remap(picture, on_board.astype(np.float32), None, cv2.INTER_LINEAR, borderValue=110), rng)
            )
        yield views


class DistortedCameras:
    """A stand-in for the simulator's Cameras, on a mount of this height and pitch."""

    def __init__(self, height_m, pitch_rad):
        self._wide = Rig.ideal(800, 520, 440.0).model_copy(update={"height_m": height_m, "pitch_rad": pitch_rad})
        self._rng = np.random.default_rng(2)
        turned = [rays @ camera.rotation @ self._wide.matrix().T for rays, camera in zip(RAYS, CAMERAS, strict=True)]
        self._maps = [(each[..., :2] / each[..., 2:]).astype(np.float32) for each in turned]

    def capture(self, world, body):
        (origin, rays), heading, views = self._wide.placement(body.attitude, 1), rotation(0, 0, body.pose[2]), []
        for camera, lookup in zip(CAMERAS, self._maps, strict=True):
            position = heading @ (origin + rays @ self._wide.matrix() @ camera.position_m) + (
                *body.pose[:2],
                body.lift_m,
            )
            wide = render(world, View(position, heading @ rays, (520, 800)))[0]
            views.append(_exposed(255 * cv2.remap(wide, lookup, None, cv2.INTER_LINEAR), self._rng))
        return views
