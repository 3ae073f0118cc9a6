"""Which of a bag's topics hold the views, their calibration, the odometry and the commands."""

import re
from collections.abc import Sequence
from itertools import takewhile

from onboard.drivers.flights.recording import VIEWS
from onboard.errors import InputError
from tools.replay.bag_files import Bag
from tools.replay.footage import NONE, VISUAL, Options
from tools.replay.sides import rows_of_cameras

IMAGES, TWISTS = ("Image", "CompressedImage"), ("Twist", "TwistStamped")
POSES = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped")
OWN_TILED = ("/trisight/image", VIEWS)
NO_VIEW = r"depth|disparity|confidence"
TRUTH = r"truth|(?<![a-z])gt(?![a-z])|mocap|vicon|optitrack"


def view_topics(bag: Bag, options: Options) -> tuple[str, ...]:
    """From left to right, or one that is tiled."""
    if options.topics:
        chosen = tuple(_named(bag, name, IMAGES) for name in options.topics)
        if len(set(chosen)) < len(chosen):
            raise InputError(f"{bag.name}: one topic is given for two cameras: choose from {_listed(bag, IMAGES)}")
        return chosen
    images = _of_kind(bag, IMAGES)
    if not images:
        held = ", ".join(list(bag.topics)[:20]) or "no message that can be read"
        raise InputError(f"{bag.name}: holds no sensor_msgs/Image or CompressedImage: it holds {held}")
    views = [
        name
        for name in images
        if not re.search(NO_VIEW, "/".join(name.lower().split("/")[-3:]).replace("depthai", ""))
        and not (name.endswith("/compressed") and name.removesuffix("/compressed") in images)
    ]
    rows = rows_of_cameras(views) or [(name,) for name in OWN_TILED if name in views][:1]
    if len(rows) == 1:
        return rows[0]
    if len(views) == 1:
        return (views[0],)
    raise InputError(
        f"{bag.name}: it is not clear which topics are the cameras: of {_listed(bag, IMAGES)}, choose with "
        "--left TOPIC --right TOPIC (and --centre TOPIC), or --tiled TOPIC for views side by side"
    )


def info_topics(bag: Bag, views: Sequence[str]) -> list[str]:
    """For each view, the CameraInfo with the nearest name. Empty if the bag has none for these cameras."""
    infos, shared = _of_kind(bag, ("CameraInfo",)), _shared_start(*views)

    def nearest(view: str) -> str | None:
        beside = view.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
        if beside in infos and not shared.startswith(beside.removesuffix("camera_info")):
            return beside
        own = [info for info in infos if info.startswith(view[: len(shared) + 1])]
        return max(own, key=lambda info: len(_shared_start(info, view)), default=None)

    found = [nearest(view) for view in views] if len(views) > 1 else []
    if any(found) and not all(found):
        raise InputError(f"{bag.name}: has camera_info for some cameras, but none for {views[found.index(None)]}")
    return [info for info in found if info]


def odometry_topic(bag: Bag, options: Options) -> str | None:
    if options.odometry:
        return None if options.odometry in (VISUAL, NONE) else _named(bag, options.odometry, POSES)
    found = [name for name in _of_kind(bag, ("Odometry",)) if not re.search(TRUTH, name.lower())]
    return _one(bag, found, ("/odom",), f"--odometry TOPIC, or --odometry {VISUAL}")


def command_topic(bag: Bag, options: Options) -> str | None:
    if options.commands:
        return None if options.commands == NONE else _named(bag, options.commands, TWISTS)
    found = [name for name in _of_kind(bag, TWISTS) if re.search("cmd|command", name.lower())]  # Others are measured.
    return _one(bag, found, ("/cmd_vel_desired", "/cmd_vel"), "--commands TOPIC, or give --speed")


def _shared_start(*names: str) -> str:
    return "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False)))


def _of_kind(bag: Bag, kinds: Sequence[str]) -> list[str]:
    return [name for name, topic in bag.topics.items() if topic.kind in kinds]


def _listed(bag: Bag, kinds: Sequence[str]) -> str:
    return ", ".join(f"{name} ({bag.topics[name].count})" for name in _of_kind(bag, kinds)) or "none"


def _named(bag: Bag, wanted: str, kinds: Sequence[str]) -> str:
    for name in _of_kind(bag, kinds):
        if name.lstrip("/") == wanted.strip().lstrip("/"):
            return name
    raise InputError(f"{bag.name}: has no {' or '.join(kinds)} on {wanted}: those it has are {_listed(bag, kinds)}")


def _one(bag: Bag, found: list[str], usual: Sequence[str], flags: str) -> str | None:
    """The topics that `trisight run` would read come first."""
    found = [name for name in usual if name in found][:1] or found
    if len(found) > 1:
        raise InputError(f"{bag.name}: holds {', '.join(found)}: choose one with {flags}")
    return found[0] if found else None
