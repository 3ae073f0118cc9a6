"""Where frames come from."""

from pathlib import Path
from typing import Literal

from pydantic import Field, model_validator

from onboard.drivers.base import TopicName
from onboard.model import Model

PixelFormat = Literal["GREY", "Y10", "Y16", "BA10", "RG10", "BG10", "GB10", "YUYV", "MJPG"]


class CameraSettings(Model):
    source: Literal["topic", "folders", "v4l2"] = "topic"
    """A ROS 2 image topic, image folders, or Linux video devices."""
    tiles: int = Field(default=3, ge=3, le=8)
    """How many views lie side by side in one image, from a topic or a single device. A quad Camarray has 4."""
    order: tuple[int, int, int] = (0, 1, 2)
    """Which tiles, counted from 0, are the left, centre and right cameras."""
    topic: TopicName = "/trisight/image"
    """`topic`: a `sensor_msgs/Image` in mono8, mono16, rgb8, bgr8, rgba8 or bgra8."""
    folder: Path | None = None
    """`folders`: the folder that holds left/, centre/ and right/."""
    loop: bool = False
    """`folders`: start again after the last image, in place of stopping the robot."""
    rate_hz: float = Field(default=30, ge=1, le=240)
    """`folders` and `v4l2`: frames a second."""
    devices: tuple[Path, ...] = ()
    """`v4l2`: one tiled device, or the left, centre and right ones. Use /dev/v4l/by-path names."""
    pixel_format: PixelFormat = "GREY"
    """`v4l2`: GREY needs no `shift`, so prefer it."""
    size: tuple[int, int] | None = None
    """`v4l2`: width and height of one view. The rig file's, unless given."""
    shift: int | None = Field(default=None, ge=0, le=8)
    """`v4l2`: bits to drop from a 16-bit pixel. 2 for 10-bit formats and 8 for Y16, unless given; Orins need 8."""
    flip_horizontal: bool = False
    """`v4l2`: mirror each view. With `flip_vertical`, for cameras that are mounted upside down."""
    flip_vertical: bool = False
    """`v4l2`: turn each view upside down."""
    exposure: int | None = None
    """`v4l2`: in the driver's own unit. Left alone, unless given."""
    gain: int | None = None
    """`v4l2`: in the driver's own unit. Left alone, unless given."""
    trigger: bool | None = None
    """`v4l2`: wait for an external trigger. Left alone, unless given."""
    controls: dict[str, int] = Field(default_factory=dict)
    """`v4l2`: any other controls, by the names that v4l2-ctl gives."""
    max_skew_s: float = Field(default=0.005, gt=0, le=0.1)
    """`v4l2`: how far apart three devices' timestamps may be. At 1 rad/s, 5 ms is already a pixel."""

    @model_validator(mode="after")
    def _complete(self) -> "CameraSettings":
        if len(set(self.order)) != 3 or not all(0 <= tile < self.tiles for tile in self.order):
            raise ValueError(
                f"order is {list(self.order)}, and must be three different tiles from 0 to {self.tiles - 1}"
            )
        if self.source == "folders" and self.folder is None:
            raise ValueError('source = "folders" needs a folder')
        if self.source == "v4l2" and not len(self.devices) == len(set(self.devices)) in (1, 3):
            raise ValueError('source = "v4l2" needs one device, or three different ones')
        return self
