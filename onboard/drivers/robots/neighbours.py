"""What other nodes do that defeats the filter, in words for `status` and `doctor`."""

import contextlib

from onboard.drivers.robots import go2
from onboard.drivers.robots.base import RUN_NODE, DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.graph import Endpoint
from onboard.drivers.ros.ros_schema import ros_name_of
from onboard.drivers.ros.twists import KINDS

MAX_NAMES = 4


def is_filter(endpoint: Endpoint) -> bool:
    return (endpoint.trisight or "").rpartition("/")[2] == RUN_NODE


def bypass(node: Node, settings: DdsSettings) -> str:
    """Names those who command the robot, besides one `trisight run`. Empty if nobody does."""
    found = []
    for topic in dict.fromkeys((settings.command_topic, settings.output_topic)):
        writers = node.graph.on(node.dds_name(topic), writes=True)
        names = [node.graph.node_name(each) for each in writers if not each.own and not is_filter(each)]
        if topic == go2.GLOBAL_REQUEST_TOPIC:  # The robot's own programs write here too. They are no ROS 2 nodes.
            names = [name for name in names if name and not name.endswith(f"/{go2.WATCHDOG_NODE}")]
        names = sorted({name[:80] or "a program with no node name" for name in names})[:MAX_NAMES]
        if sum(map(is_filter, writers)) > 1:
            names.append("a second trisight run (or one that was killed in the last 10 s)")
        if names:
            found.append(f"{node.full_name(topic)} is also written by {', '.join(names)}")
    return f"the filter is bypassed: {' and '.join(found)}" if found else ""


def mismatches(node: Node, settings: DdsSettings) -> list[str]:
    """Each of the node's topics on which every peer has another type, so that DDS delivers nothing."""
    found = []
    for own in node.graph.own:
        kinds = {each.kind for each in node.graph.on(own.topic, not own.writes) if not each.own}
        either = own.topic == node.dds_name(settings.desired_topic) and not own.writes
        if kinds and not kinds & (set(KINDS) if either else {own.kind}):
            theirs, ours = ("read", "writes") if own.writes else ("written", "reads")
            text = f"is {theirs} as {type_name(min(kinds))}, and trisight {ours} {type_name(own.kind)}"
            found.append(f"{own.topic.removeprefix('rt')} {text}")
    return sorted(set(found))


def type_name(dds_name: str) -> str:
    with contextlib.suppress(ValueError):
        return ros_name_of(dds_name)[:80]
    return dds_name[:80]
