"""The rig of two or three cameras: its rectified geometry, where it sits on the robot, and the lenses behind it."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, cast

import numpy as np
from pydantic import Field, model_validator

from onboard.model import Model

MAX_SIDE_PX = 4096
Side = Annotated[int, Field(ge=1, le=MAX_SIDE_PX)]
Row = tuple[float, float, float]
VIEW_NAMES = {2: ("left", "right"), 3: ("left", "centre", "right")}
"""By the number of cameras."""


def rotation(roll: float, pitch: float, yaw: float = 0.0) -> np.ndarray:
    """Body to parent frame, by REP 103: positive pitch is nose down."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle), math.sin(angle)) for angle in (roll, pitch, yaw))
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


@lru_cache(maxsize=16)
def _mounted(
    roll: float, pitch: float, forward_m: float, left_m: float, cx: float, cy: float, focal: float
) -> np.ndarray:
    """A view's origin and rays in the body's frame, side by side."""
    mount = rotation(roll, pitch)
    rays = mount @ np.array([[0, 0, focal], [-1, 0, cx], [0, -1, cy]]) / focal
    return np.column_stack([mount[:, 1] * left_m + (forward_m, 0, 0), rays])


class Lens(Model):
    """One raw camera, in OpenCV's conventions."""

    width: Side
    """Of the raw image, in pixels."""
    height: Side
    """Likewise."""
    focal_px: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]]
    """In x and in y."""
    centre_px: tuple[float, float]
    """The principal point."""
    model: Literal["radtan", "equidistant"] = "radtan"
    """The distortion model."""
    distortion: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    """radtan: k1, k2, p1, p2, then optionally k3, or k3 to k6. equidistant: k1 to k4."""
    rotation: tuple[Row, Row, Row] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    """From this camera's frame to the common rectified one."""

    @model_validator(mode="after")
    def _is_sound(self) -> "Lens":
        if len(self.distortion) not in ((4, 5, 8) if self.model == "radtan" else (4,)):
            raise ValueError(f"a {self.model} lens cannot have {len(self.distortion)} distortion coefficients")
        matrix = np.array(self.rotation)
        if not np.allclose(matrix @ matrix.T, np.eye(3), atol=1e-4) or np.linalg.det(matrix) < 0:
            raise ValueError("rotation is not a rotation matrix")
        return self

    def matrix(self) -> np.ndarray:
        (fx, fy), (cx, cy) = self.focal_px, self.centre_px
        return np.array([[fx, 0.0, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]])


class Rig(Model):
    """Two or three cameras in a row, rectified to one image plane. Pixel centres are at whole coordinates."""

    width: Side
    """Of the rectified images, in pixels."""
    height: Side
    """Likewise."""
    focal_px: float = Field(gt=0)
    """Of the rectified images."""
    centre_px: tuple[float, float]
    """Their principal point."""
    baseline_m: float = Field(gt=0, le=2)
    """From the left camera to the right one."""
    centre_share: float = Field(default=0.5, ge=0.3, le=0.7)
    """How far along the baseline the centre camera is, from the left. For a pair, that point is "the centre" below."""
    height_m: float = Field(gt=0, le=3)
    """Of the centre above the floor."""
    forward_m: float = Field(default=0.0, ge=-2, le=2)
    """Of the centre ahead of the pose's origin."""
    pitch_rad: float = Field(default=0.0, ge=-1, le=1)
    """Of the rig on the body; positive looks down."""
    roll_rad: float = Field(default=0.0, ge=-0.5, le=0.5)
    """Of the rig on the body; positive lowers the right camera."""
    cameras: Literal[2, 3] = 3
    """Left and right, or left, centre and right."""
    lenses: tuple[Lens, ...] | None = None
    """One for each camera, from the left. Without them, images are taken to be rectified already."""

    @classmethod
    def ideal(
        cls,
        width: int = 320,
        height: int = 200,
        focal_px: float = 216.0,
        baseline_m: float = 0.10,
        height_m: float = 0.30,
        cameras: int = 3,
    ) -> "Rig":
        """Rectified and level, with its centre above the pose's origin."""
        centre_px = ((width - 1) / 2, (height - 1) / 2)
        return cls(
            width=width,
            height=height,
            focal_px=focal_px,
            centre_px=centre_px,
            baseline_m=baseline_m,
            height_m=height_m,
            cameras=cast(Any, cameras),
        )

    @model_validator(mode="before")
    @classmethod
    def _left_is_left(cls, values: Any) -> Any:
        baseline = values.get("baseline_m") if isinstance(values, dict) else None
        if isinstance(baseline, int | float) and baseline <= 0:
            raise ValueError(f"baseline_m is {baseline} and must be above 0: are left and right swapped?")
        return values

    @model_validator(mode="after")
    def _lenses_match(self) -> "Rig":
        if self.lenses is not None and len(self.lenses) != self.cameras:
            raise ValueError(f"there are {len(self.lenses)} lenses, but cameras is {self.cameras}: give one for each")
        if self.lenses and len({(lens.width, lens.height) for lens in self.lenses}) > 1:
            raise ValueError("the lenses must have one image size")
        return self

    def reduced(self, width: int) -> "Rig":
        """The same cameras and raw images, rectified to at most this width. The kernels then do the scaling."""
        if width >= self.width:
            return self
        scale, (cx, cy) = width / self.width, self.centre_px
        pinhole = Lens(width=self.width, height=self.height, focal_px=(self.focal_px,) * 2, centre_px=self.centre_px)
        return self.changed(
            width=width,
            height=max(1, self.height * width // self.width),
            focal_px=self.focal_px * scale,
            centre_px=((cx + 0.5) * scale - 0.5, (cy + 0.5) * scale - 0.5),
            lenses=self.lenses or (pinhole,) * self.cameras,
        )

    @property
    def view_names(self) -> tuple[str, ...]:
        return VIEW_NAMES[self.cameras]

    @property
    def view_shares(self) -> tuple[float, ...]:
        """How far along the baseline each camera is, from the left."""
        return (0.0, *[self.centre_share] * (self.cameras - 2), 1.0)

    @property
    def raw_shape(self) -> tuple[int, int]:
        """Rows and columns of the images that come from the cameras."""
        source = self.lenses[0] if self.lenses else self
        return source.height, source.width

    @property
    def disparity_at_1m_px(self) -> float:
        return self.focal_px * self.baseline_m

    @property
    def half_view_rad(self) -> float:
        return math.atan(self.width / 2 / self.focal_px)

    def matrix(self) -> np.ndarray:
        cx, cy = self.centre_px
        return np.array([[self.focal_px, 0.0, cx], [0.0, self.focal_px, cy], [0.0, 0.0, 1.0]])

    def placement(self, attitude: tuple[float, float] = (0.0, 0.0), view: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Where a view, counted from the left, is in the level frame, when the body has this roll and pitch.

        The level frame stands on the floor under the pose's origin, with the robot's heading. Pixel (x, y) at depth z
        is at `origin + z * rays @ (x, y, 1)`. Returns `origin` and `rays`.
        """
        left_m = self.baseline_m * (self.centre_share - self.view_shares[view])
        mounted = _mounted(self.roll_rad, self.pitch_rad, self.forward_m, left_m, *self.centre_px, self.focal_px)
        placed = rotation(*attitude) @ mounted
        placed[2, 0] += self.height_m
        return placed[:, 0].copy(), placed[:, 1:].copy()
