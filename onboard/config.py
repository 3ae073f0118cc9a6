"""The onboard process's configuration file. docs/settings.md is generated from these models."""

from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from onboard.drivers.address import Address
from onboard.drivers.cameras.camera_rig import MountSettings, ask_cameras
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.robots.a1 import A1Settings
from onboard.drivers.robots.base import DdsSettings
from onboard.drivers.trainer.link import DEFAULT_ADDRESS
from onboard.errors import InputError
from onboard.files import read_toml
from onboard.model import M, Model
from onboard.perception.settings import PerceptionSettings
from onboard.rig import Rig
from onboard.rig_file import load_rig
from onboard.safety.settings import Mode, SafetySettings
from onboard.safety.supervisor import SupervisorSettings

VERSION = 2
"""Version 2 only adds settings, so a file of version 1 means what it did."""


class TrainerSettings(Model):
    keys: Path | None = None
    """This robot's file from `trisight pair`. Without it, there is no link."""
    address: Address = DEFAULT_ADDRESS
    """HOST:PORT of `trisight train`."""
    samples_hz: float = Field(default=4, ge=0.1, le=30)
    """Frames sent each second. Each is 6 bytes a pixel: 12 Mbit/s in all, at 320x200."""


class RecorderSettings(Model):
    folder: Path | None = None
    """Where recordings go. Without it, nothing is recorded."""
    quota_mb: int = Field(default=4000, ge=20, le=10_000_000)
    """The oldest recordings in the folder are deleted to stay within this."""


class Config(Model):
    rig: Path | None = None
    """The rig file, which `realsense` and `topics` cameras can do without. Paths start at this file's folder."""
    mode: Mode = "guarded"
    """The controller. All but `guarded` are the paper's, for comparison."""
    weights: Path | None = None
    """Weights to start from, in place of the shipped ones."""
    state_folder: Path = Path("state")
    """Where weights accepted from the trainer are kept across restarts."""
    stop_button: str | None = None
    """The stop button's serial port, such as /dev/serial/by-id/usb-FTDI_..."""
    control_hz: float = Field(default=50, ge=20, le=500)
    """Commands a second, whatever the frame rate."""
    camera: CameraSettings = CameraSettings()
    mount: MountSettings = MountSettings()
    safety: SafetySettings = SafetySettings()
    perception: PerceptionSettings = PerceptionSettings()
    supervisor: SupervisorSettings = SupervisorSettings()
    dds: DdsSettings = DdsSettings()
    a1: A1Settings = A1Settings()
    trainer: TrainerSettings = TrainerSettings()
    recorder: RecorderSettings = RecorderSettings()

    @model_validator(mode="after")
    def _one_rig(self) -> "Config":
        if self.rig is None and not self.camera.gives_rig:
            raise ValueError(f'rig: Field required, since source = "{self.camera.source}" gives no rig of its own')
        if self.rig is None:
            self.mount.known_height_m()
        elif self.mount != MountSettings():
            raise ValueError("there is a rig file, which says where the cameras sit: remove [mount], or rig")
        return self

    @property
    def lacks_rig(self) -> bool:
        """Whether it names a rig file that is yet to be made."""
        return self.rig is not None and not self.rig.exists()

    def load_rig(self) -> Rig:
        """From the rig file. With none, the cameras are asked, and must be on."""
        if self.rig is None:
            return ask_cameras(self.camera, self.mount, self.dds.node)
        rig = load_rig(self.rig)
        try:
            self.camera.for_cameras(rig.cameras)
        except InputError as error:
            raise InputError(f"{self.rig}: {error}") from None
        return rig.reduced(self.camera.max_width or rig.width)


def load_config(path: Path) -> Config:
    return _anchored(read_toml(path, Config, VERSION), path.absolute().parent)


def _anchored(model: M, folder: Path) -> M:
    def anchor(value: Any) -> Any:
        if isinstance(value, Path):
            return folder / (Path.home().joinpath(*value.parts[1:]) if value.parts[:1] == ("~",) else value)
        if isinstance(value, tuple):
            return tuple(map(anchor, value))
        return _anchored(value, folder) if isinstance(value, Model) else value

    # What was left to its default stays marked so.
    return model.model_copy(update={name: new for name, value in model if (new := anchor(value)) != value})


def dds_settings(path: Path | None) -> DdsSettings:
    return load_config(path).dds if path else DdsSettings()
