"""Where frames come from."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from onboard.drivers.robots.base import TopicName
from onboard.errors import InputError
from onboard.model import Model
from onboard.rig import MAX_SIDE_PX, VIEW_NAMES

PixelFormat = Literal["GREY", "Y10", "Y16", "BA10", "RG10", "BG10", "GB10", "YUYV", "MJPG"]


class CameraSettings(Model):
    source: Literal["topic", "topics", "realsense", "folders", "v4l2"] = "topic"
    """A ROS 2 topic with the views side by side, one for each camera, a RealSense, folders, or Linux video devices."""
    tiles: int = Field(default=3, ge=2, le=8)
    """Views side by side in one image, from a topic or a single device. One for each camera, unless given."""
    order: tuple[int, ...] = (0, 1, 2)
    """Which tiles, counted from 0, are the rig's cameras from left to right. The first ones, unless given."""
    max_width: int | None = Field(default=None, ge=32, le=MAX_SIDE_PX)
    """Wider views are reduced to this. Unless given: 320 if the cameras give the rig, or else the rig file's width."""
    topic: TopicName = "/trisight/image"
    """`topic`: a `sensor_msgs/Image` in grey, colour, YUV 4:2:2 or a Bayer mosaic."""
    topics: tuple[TopicName, ...] = ()
    """`topics`: two or three, from left to right."""
    info_topics: tuple[TopicName, ...] = ()
    """`topics`: each one's `sensor_msgs/CameraInfo`. The `camera_info` beside it, unless given."""
    compressed: bool | None = None
    """`topics`: whether they are `CompressedImage`. Unless given, those that end in /compressed are."""
    rectified: bool | None = None
    """`topics`: whether the images are. Unless given, those with the word rect or rectified in their names are."""
    serial: str | None = Field(default=None, min_length=1, max_length=64)
    """`realsense`: its serial number, in quotes. Needed only when several are connected."""
    projector: bool = True
    """`realsense`: its dots let blank walls be matched. They move with the robot, which misleads visual odometry."""
    folder: Path | None = None
    """`folders`: the folder that holds left/ and right/, and centre/ for a rig of three."""
    loop: bool = False
    """`folders`: start again after the last image, in place of stopping the robot."""
    rate_hz: float = Field(default=30, ge=1, le=240)
    """`folders`, `realsense` and `v4l2`: frames a second."""
    devices: tuple[Path, ...] = ()
    """`v4l2`: one tiled device, or one for each camera from left to right. Use /dev/v4l/by-path names."""
    pixel_format: PixelFormat = "GREY"
    """`v4l2`: GREY needs no `shift`, so prefer it."""
    size: tuple[int, int] | None = None
    """`realsense` and `v4l2`: width and height of one view. Unless given, the rig file's, or a RealSense's 848x480."""
    shift: int | None = Field(default=None, ge=0, le=8)
    """`v4l2`: bits to drop from a 16-bit pixel. 2 for 10-bit formats and 8 for Y16, unless given; Orins need 8."""
    flip_horizontal: bool = False
    """`v4l2`: mirror each view. With `flip_vertical`, for cameras that are mounted upside down."""
    flip_vertical: bool = False
    """`v4l2`: turn each view upside down."""
    exposure: int | None = None
    """`realsense` and `v4l2`: in the driver's own unit. Left alone, unless given."""
    gain: int | None = None
    """`realsense` and `v4l2`: in the driver's own unit. Left alone, unless given."""
    trigger: bool | None = None
    """`v4l2`: wait for an external trigger. Left alone, unless given."""
    controls: dict[str, int] = Field(default_factory=dict)
    """`v4l2`: any other controls, by the names that v4l2-ctl gives."""
    max_skew_s: float = Field(default=0.005, gt=0, le=0.1)
    """`topics` and `v4l2`: how far apart the cameras' timestamps may be. At 1 rad/s, 5 ms is already a pixel."""

    @model_validator(mode="after")
    def _complete(self) -> "CameraSettings":
        if self.source == "folders" and self.folder is None:
            raise ValueError('source = "folders" needs a folder')
        if self.source == "v4l2" and not len(self.devices) == len(set(self.devices)) in (1, *VIEW_NAMES):
            raise ValueError('source = "v4l2" needs one device, or two or three different ones')
        different = {topic.lstrip("/") for topic in self.topics}
        if self.source == "topics" and not len(self.topics) == len(different) in VIEW_NAMES:
            raise ValueError('source = "topics" needs two or three different topics')
        if self.topics and self.source != "topics":
            raise ValueError('topics are read only with source = "topics"')
        if self.info_topics and len(self.info_topics) != len(self.topics):
            raise ValueError("info_topics needs one name for each of topics")
        if self.gives_rig and (self.flip_horizontal or self.flip_vertical):
            raise ValueError(f'source = "{self.source}" cannot flip its images: mount the cameras upright')
        return self

    @model_validator(mode="after")
    def _order_fits(self) -> "CameraSettings":
        sound = len(self.order) == len(set(self.order) & set(range(self.tiles))) in VIEW_NAMES
        if "order" in self.model_fields_set and not sound:
            raise ValueError(
                f"order is {list(self.order)}, and must be two or three different tiles from 0 to {self.tiles - 1}"
            )
        return self

    @property
    def gives_rig(self) -> bool:
        """Whether the cameras can say what their rig is, so that no rig file is needed."""
        return self.source in ("topics", "realsense")

    def changed(self, **values: Any) -> "CameraSettings":
        """What was not given stays so, and still follows the rig."""
        return CameraSettings(**self.model_dump(exclude_unset=True) | values)

    def for_cameras(self, count: int | None = None) -> "CameraSettings":
        """With `tiles` and `order` filled in for a rig of this many cameras. Raises InputError if it cannot be one."""
        own, cause = self._cameras()
        if count and own and count != own:
            raise InputError(f"the rig has {count} cameras, but {cause} gives {own}: is this the right rig file?")
        if not (self.source == "topic" or (self.source == "v4l2" and len(self.devices) == 1)):
            return self
        count = count or own or 3
        defaults = {"tiles": count, "order": tuple(range(count))}
        return self.changed(**{name: value for name, value in defaults.items() if name not in self.model_fields_set})

    def _cameras(self) -> tuple[int | None, str]:
        """How many these settings imply, if they do, and which setting does."""
        if self.source == "realsense":
            return 2, "a RealSense"
        if self.source == "topics":
            return len(self.topics), "camera.topics"
        if self.source == "folders":
            return None, ""
        if self.source == "v4l2" and len(self.devices) > 1:
            return len(self.devices), "camera.devices"
        if "order" in self.model_fields_set:
            return len(self.order), "camera.order"
        return (2 if self.tiles == 2 else None), "camera.tiles"
