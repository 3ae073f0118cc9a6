"""The robot's base and its operator, over DDS: desired command and odometry in, the filtered command out."""

import time
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from onboard.drivers import go2
from onboard.drivers.dds import Node, Reader, Writer
from onboard.drivers.messages import Bool, Header, Odometry, Twist, TwistStamped
from onboard.model import Model
from onboard.safety.reasons import Command

TopicName = Annotated[str, Field(pattern=r"^/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*$", max_length=200)]
ODOMETRY_DEPTH = 8


class DdsSettings(Model):
    desired_topic: TopicName = "/cmd_vel_desired"
    """The operator's command. Only linear.x and angular.z are used."""
    desired_type: Literal["twist", "twist-stamped"] = "twist"
    """Nav2 publishes the stamped type when `enable_stamped_cmd_vel` is set."""
    odometry_topic: TopicName = "/odom"
    """`nav_msgs/Odometry`, with roll and pitch in its orientation."""
    command_topic: TopicName = "/cmd_vel"
    """The filtered command."""
    command_type: Literal["twist", "twist-stamped", "go2"] = "twist"
    """`go2` uses Unitree's sport API for both commands and odometry, in place of those two topics."""
    scan_topic: TopicName = "/trisight/scan"
    """The worst-case obstacles, as `sensor_msgs/LaserScan`."""
    views_topic: TopicName = "/trisight/views"
    """The rectified views side by side, ten times a second, and only while someone listens."""
    diagnostics_topic: TopicName = "/diagnostics"
    """Health and the reason for each change, as `diagnostic_msgs/DiagnosticArray`."""
    reset_topic: TopicName = "/trisight/reset"
    """A true `std_msgs/Bool` here clears a released stop button."""
    base_frame: str = Field(default="base_link", max_length=200)
    """The frame named in outgoing headers."""

    @model_validator(mode="after")
    def _no_loop(self) -> "DdsSettings":
        if self.desired_topic.lstrip("/") == self.command_topic.lstrip("/"):
            raise ValueError("desired_topic and command_topic are the same, which would bypass the filter")
        return self


def twist_sender(node: Node, topic: str, kind: str, frame: str) -> Callable[[Command], None]:
    writer: Writer[Any] = node.writer(topic, Twist if kind == "twist" else TwistStamped)
    return lambda command: writer.write(_twist(command, kind, frame))


def _twist(command: Command, kind: str, frame: str) -> Twist | TwistStamped:
    return Twist.of(command) if kind == "twist" else TwistStamped(Header.at(time.time(), frame), Twist.of(command))


class Base:
    def __init__(self, node: Node, settings: DdsSettings) -> None:
        self._settings = settings
        stamped, is_go2 = settings.desired_type == "twist-stamped", settings.command_type == "go2"
        self._desired: Reader[Any] = node.reader(settings.desired_topic, TwistStamped if stamped else Twist)
        self._resets = node.reader(settings.reset_topic, Bool)
        self._states: Reader[Any]
        self._commands: Writer[Any]
        if is_go2:
            self._states = node.reader(go2.STATE_TOPIC, go2.SportModeState, 2)
            self._commands = node.writer(go2.REQUEST_TOPIC, go2.Request)
        else:
            self._states = node.reader(settings.odometry_topic, Odometry, ODOMETRY_DEPTH)
            self._commands = node.writer(
                settings.command_topic, Twist if settings.command_type == "twist" else TwistStamped
            )
        self._previous: Command | None = None

    def desired(self) -> Command | None:
        """None if nothing new has come."""
        message = self._desired.newest()
        return message.command if message else None

    def odometry(self) -> list[Odometry]:
        return [state if isinstance(state, Odometry) else state.odometry() for state in self._states.take()]

    def reset_asked(self) -> bool:
        return any(message.data for message in self._resets.take())

    def send(self, command: Command) -> None:
        kind, frame = self._settings.command_type, self._settings.base_frame
        self._commands.write(go2.request(command, self._previous) if kind == "go2" else _twist(command, kind, frame))
        self._previous = command

    def peers(self) -> tuple[int, int]:
        """How many publish a desired command, and how many listen for ours."""
        return self._desired.writers, self._commands.readers

    def flush(self, timeout_s: float) -> None:
        self._commands.flush(timeout_s)
