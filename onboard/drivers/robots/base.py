"""The robot's base and its operator, over DDS: desired command and odometry in, the filtered command out."""

import time
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from onboard.drivers.robots import go2
from onboard.drivers.ros.dds import Node, Reader, Writer, full_name
from onboard.drivers.ros.messages import Bool, Header, Odometry, Twist, TwistStamped
from onboard.drivers.ros.ros_time import ODOMETRY_DELAY_S, Ages
from onboard.drivers.ros.twists import Order, TwistReader
from onboard.model import Model
from onboard.safety.reasons import Command

NAMES = r"[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*"
TopicName = Annotated[str, Field(pattern=rf"^/?/?{NAMES}$", max_length=200)]
RUN_NODE = "trisight"
COMMAND_KINDS: dict[str, Any] = {"twist": Twist, "twist-stamped": TwistStamped, "go2": go2.Request}
ODOMETRY_DEPTH = 8


class DdsSettings(Model):
    namespace: str = Field(default="", pattern=rf"^/?({NAMES}/?)?$", max_length=100)
    """The nodes and every topic go under this, the cameras' too. Start a topic with `//` to keep it outside."""
    desired_topic: TopicName = "/cmd_vel_desired"
    """The operator's command. linear.x, linear.y and angular.z are used."""
    desired_type: Literal["twist", "twist-stamped"] = "twist"
    """What `teleop` and the A1's sticks publish. `run` takes either type."""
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

    odometry_frame: str = Field(default="odom", max_length=200)
    """The fixed frame of the odometry that the A1 bridge and Go2 mode publish."""
    publish_odometry: bool = True
    """Whether they publish it on `odometry_topic`. Turn it off if another node does."""
    publish_transform: bool = True
    """Whether they publish it as a transform to `base_frame`. Turn it off if another node does."""
    transform_topic: TopicName = "/tf"
    """Where the transform goes."""
    go2_watchdog_s: float = Field(default=0.15, ge=0.06, le=1)
    """A second process sends a Go2 zero from this long after the last command."""

    @property
    def output_topic(self) -> str:
        return go2.GLOBAL_REQUEST_TOPIC if self.command_type == "go2" else self.command_topic

    def node(self, name: str = "") -> Node:
        return Node(name=name, namespace=self.namespace, local_images=True)

    @model_validator(mode="after")
    def _no_loop(self) -> "DdsSettings":
        if full_name(self.desired_topic, self.namespace) == full_name(self.command_topic, self.namespace):
            raise ValueError("desired_topic and command_topic are the same, which would bypass the filter")
        return self


def twist_sender(node: Node, topic: str, kind: str, frame: str) -> Callable[[Command], None]:
    writer: Writer[Any] = node.writer(topic, Twist if kind == "twist" else TwistStamped)
    return lambda command: writer.write(_twist(command, kind, frame, time.time()))


def _twist(command: Command, kind: str, frame: str, time_s: float) -> Twist | TwistStamped:
    return Twist.of(command) if kind == "twist" else TwistStamped(Header.at(time_s, frame), Twist.of(command))


class Ears:
    """The half of Base that only listens."""

    def __init__(self, node: Node, settings: DdsSettings) -> None:
        self._node, self._settings, self._is_go2 = node, settings, settings.command_type == "go2"
        self._desired = TwistReader(node, settings.desired_topic, settings.desired_type)
        self._resets = node.reader(settings.reset_topic, Bool)
        self._states: Reader[Any] = (
            node.reader(go2.GLOBAL_STATE_TOPIC, go2.SportModeState, 2)
            if self._is_go2
            else node.reader(settings.odometry_topic, Odometry, ODOMETRY_DEPTH)
        )
        # No ROS 2 node uses the Go2's clock.
        self.odometry_ages = Ages(node.time, ODOMETRY_DELAY_S, leads=not self._is_go2)

    def order(self) -> Order | None:
        """None if nothing new has come."""
        return self._desired.newest()

    def desired(self) -> Command | None:
        """Its forward speed and turn, whatever its age."""
        order = self.order()
        return (order.command[0], order.command[-1]) if order else None

    def dated_odometry(self) -> list[tuple[Odometry, float]]:
        """Each with the monotonic time at which it was true."""
        found = []
        for state in self._states.take():
            message = state if isinstance(state, Odometry) else state.odometry()
            found.append((message, time.monotonic() - self.odometry_ages.of(state, message.header.time_s)))
        return found

    def odometry(self) -> list[Odometry]:
        return [message for message, _ in self.dated_odometry()]

    def reset_asked(self) -> bool:
        return any(message.data for message in self._resets.take())


class Base(Ears):
    def __init__(self, node: Node, settings: DdsSettings) -> None:
        super().__init__(node, settings)
        self._commands: Writer[Any] = node.writer(settings.output_topic, COMMAND_KINDS[settings.command_type])
        self._heartbeat = node.writer(go2.HEARTBEAT_TOPIC, Twist) if self._is_go2 else None

    def send(self, command: Command) -> None:
        if self._heartbeat:
            self._heartbeat.write(Twist.of(command))  # First, so that no Move is ever unwatched.
            self._commands.write(go2.request(command))
        else:
            kind, frame = self._settings.command_type, self._settings.base_frame
            self._commands.write(_twist(command, kind, frame, self._node.time.at(time.monotonic())))

    def peers(self) -> tuple[int, int]:
        """How many publish a desired command, and how many listen for ours."""
        return self._desired.writers, self._commands.readers

    def flush(self, timeout_s: float) -> None:
        self._commands.flush(timeout_s)
