"""The rig of cameras that carry their own calibration, and where they sit, which they cannot know."""

from collections.abc import Callable

from pydantic import Field

from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.camera_topics import rig_from_topics
from onboard.drivers.cameras.realsense_device import find_pair
from onboard.drivers.ros.dds import Node
from onboard.errors import InputError
from onboard.model import Model
from onboard.rig import Rig

REDUCED_WIDTH_PX = 320


class MountSettings(Model):
    height_m: float | None = Field(default=None, gt=0, le=3)
    """Of the cameras above the floor, at walking height. Needed when there is no rig file, which has its own."""
    forward_m: float = Field(default=0.0, ge=-2, le=2)
    """Of the cameras ahead of the pose's origin."""
    pitch_rad: float = Field(default=0.0, ge=-1, le=1)
    """Of the cameras on the body; positive looks down."""
    roll_rad: float = Field(default=0.0, ge=-0.5, le=0.5)
    """Of the cameras on the body; positive lowers the right one."""

    def known_height_m(self) -> float:
        if self.height_m is None:
            raise InputError("with no rig file, give mount.height_m: the cameras' height above the floor")
        return self.height_m


def ask_cameras(settings: CameraSettings, mount: MountSettings, node: Callable[[], Node] = Node) -> Rig:
    height_m = mount.known_height_m()
    if settings.source == "realsense":
        rig = find_pair(settings).rig(height_m)
    else:
        rig = rig_from_topics(node(), settings, height_m)
    return rig.changed(**dict(mount)).reduced(settings.max_width or REDUCED_WIDTH_PX)
