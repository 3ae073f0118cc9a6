"""What the doctor's checks share, and what each gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from onboard.config import Config
from onboard.drivers.cameras.camera import Frame
from onboard.drivers.robots.base import Ears
from onboard.drivers.ros.dds import Node
from onboard.pipeline import Pipeline
from onboard.running.process import build_pipeline
from tools.console.status import StatusReader

LISTEN_S = 1.5
Level = Literal["ok", "warn", "FAIL"]


@dataclass(frozen=True)
class Finding:
    level: Level
    text: str
    next_step: str = ""


class Setup:
    """A robot's set-up. Each part is opened when a check first asks for it. `root` is where /dev, /etc and /lib are."""

    def __init__(self, config: Config, root: Path = Path("/")) -> None:
        self.config, self.root, self.frames = config, root, list[Frame]()

    @cached_property
    def node(self) -> Node:
        return self.config.dds.node()

    @cached_property
    def base(self) -> Ears:
        """It has no writer, which `trisight run` would take for a way round the filter."""
        return Ears(self.node, self.config.dds)

    @cached_property
    def pipeline(self) -> Pipeline:
        return build_pipeline(self.config)

    @cached_property
    def running(self) -> dict[str, str] | None:
        """What `trisight run` reports, if it is running. It then holds the cameras and the button."""
        return StatusReader(self.node, self.config.dds.diagnostics_topic).wait(LISTEN_S)


@dataclass(frozen=True)
class Check:
    name: str
    examine: Callable[[Setup], Finding]
    next_step: str = ""
    """For when it raises TrisightError."""
