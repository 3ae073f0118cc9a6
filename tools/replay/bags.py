"""Footage from a bag: images paired by stamp, each with the odometry and the command of its moment."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from onboard.drivers.cameras.camera import split_tiles
from onboard.drivers.cameras.camera_info import looks_rectified, rig_from_camera_info
from onboard.drivers.cameras.image_messages import to_views
from onboard.drivers.flights.recording import VIEWS
from onboard.drivers.ros.messages import Quaternion
from onboard.errors import InputError
from onboard.running.track import MAX_GAP_S
from onboard.safety.frames import Pose, wrap
from onboard.safety.reasons import STOP, Command, compact
from tools.replay import topics
from tools.replay.bag_files import Bag, Logged
from tools.replay.footage import Account, Calibration, Footage, Options, Shot
from tools.replay.tiles import count_tiles

MAX_SKEW_NS = 20_000_000
"""Between the views of one frame. Cameras that run free at 30 Hz stay within it."""
COMMAND_LIFE_NS = 500_000_000
OTHER_CLOCK_NS = 10**9
"""Two topics whose delays to the recorder differ by more than this are stamped by different clocks."""


def bag_footage(bag: Bag, options: Options, account: Account) -> Footage:
    views = topics.view_topics(bag, options)
    odometry, commands = topics.odometry_topic(bag, options), topics.command_topic(bag, options)
    used = {"Images": ", ".join(views), "Odometry": odometry, "Commands": commands}
    account.note(" ".join(f"{what}: {topic}." for what, topic in used.items() if topic))
    shots = _shots(bag, views, odometry, commands, options, account)
    count = min(bag.topics[view].count for view in views)
    return Footage(shots, count, lambda size: _calibration(bag, views), rectified=views == (VIEWS,))


def _calibration(bag: Bag, views: Sequence[str]) -> Calibration | None:
    names = topics.info_topics(bag, views)
    if not names:
        return None
    infos = [logged.message for name in names if (logged := next(bag.messages(name), None))]
    rectified = all(map(looks_rectified, views))
    try:
        if len(infos) < len(names):
            raise InputError("a message cannot be read")
        rig = rig_from_camera_info(infos, rectified)
    except InputError as error:
        raise InputError(f"{bag.name}: {', '.join(names)}: {error}") from None
    return rig, f"{', '.join(names)}. By their topics' names, the images are {'rectified' if rectified else 'raw'}"


class _Cursor:
    """Two messages of a topic, one after the other."""

    def __init__(self, messages: Iterator[Logged]) -> None:
        self._messages = messages
        self.now: Logged | None = None
        self.next = next(messages, None)

    def advance(self) -> None:
        self.now, self.next = self.next, next(self._messages, None)


def _shots(
    bag: Bag, views: Sequence[str], odometry: str | None, commands: str | None, options: Options, account: Account
) -> Iterator[Shot]:
    poses, twists = (_Cursor(bag.messages(topic)) if topic else None for topic in (odometry, commands))
    start_ns, tiles = None, 0
    for index, frame in enumerate(_paired(bag, views, account)):
        first = frame[0]
        source, start_ns = f"{first.file}, frame {index}", first.stamp_ns if start_ns is None else start_ns
        try:
            images = to_views([logged.message for logged in frame])
            if len(views) == 1:
                usual = 3 if views[0] in topics.OWN_TILED else None
                tiles = tiles or count_tiles(images[0], views[0], options, account, usual)
                images = split_tiles(images[0], range(tiles), tiles)
            if len({image.shape for image in images}) > 1:
                sizes = (f"{view} is {i.shape[1]}x{i.shape[0]}" for view, i in zip(views, images, strict=True))
                raise InputError(f"the views must have one size, but {', '.join(sizes)}")
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        placed = _odometry_at(poses, first) if poses else None
        desired = _command_at(twists, max(logged.logged_ns for logged in frame)) if twists else None
        yield Shot(source, (first.stamp_ns - start_ns) / 1e9, images, odometry=placed, desired=desired)


def _paired(bag: Bag, views: Sequence[str], account: Account) -> Iterator[list[Logged]]:
    cursors, frames, nearest_ns = [_Cursor(bag.messages(view)) for view in views], 0, math.inf
    moving = cursors
    while True:
        for cursor in moving:
            cursor.advance()
        frame = [cursor.now for cursor in cursors if cursor.now]
        if len(frame) < len(cursors):
            break
        stamps = [logged.stamp_ns for logged in frame]
        oldest, skew_ns = cursors[stamps.index(min(stamps))], max(stamps) - min(stamps)
        nearest_ns = min(nearest_ns, skew_ns)
        if skew_ns > MAX_SKEW_NS or (oldest.next and abs(oldest.next.stamp_ns - max(stamps)) < skew_ns):
            moving = [oldest]
        else:
            yield frame
            moving, frames = cursors, frames + 1
    if not frames and nearest_ns < math.inf:
        raise InputError(
            f"{bag.name}: the stamps of {' and '.join(views)} are never nearer than {nearest_ns / 1e6:.0f} ms, and "
            f"must be within {MAX_SKEW_NS / 1e6:.0f} ms: synchronise the cameras"
        )
    if alone := sum(bag.topics[view].count - frames for view in views):
        account.note(f"{alone} images have no partner within {MAX_SKEW_NS / 1e6:.0f} ms, and are left out.")


def _command_at(cursor: _Cursor, logged_ns: int) -> Command:
    while cursor.next and cursor.next.logged_ns <= logged_ns:
        cursor.advance()
    if cursor.now is None or logged_ns - cursor.now.logged_ns > COMMAND_LIFE_NS:
        return STOP
    twist = getattr(cursor.now.message, "twist", cursor.now.message)
    return compact((twist.linear.x, twist.linear.y, twist.angular.z))


def _odometry_at(cursor: _Cursor, image: Logged) -> tuple[Pose, tuple[float, float]] | None:
    """Interpolated, or the nearest reading. None if there is none within MAX_GAP_S."""

    def after_s(reading: Logged) -> float:
        by_stamp, by_recorder = reading.stamp_ns - image.stamp_ns, reading.logged_ns - image.logged_ns
        return (by_stamp if abs(by_stamp - by_recorder) < OTHER_CLOCK_NS else by_recorder) / 1e9

    while cursor.next and after_s(cursor.next) <= 0:
        cursor.advance()
    near = [reading for reading in (cursor.now, cursor.next) if reading and abs(after_s(reading)) <= MAX_GAP_S]
    if not near:
        return None
    earlier, change = _numbers(near[0]), _numbers(near[-1]) - _numbers(near[0])
    change[2:] = [wrap(angle) if math.isfinite(angle) else angle for angle in change[2:]]
    span_s = after_s(near[-1]) - after_s(near[0])
    x, y, roll, pitch, yaw = (earlier - change * after_s(near[0]) / span_s if span_s > 0 else earlier).tolist()
    return (x, y, yaw), (roll, pitch)


def _numbers(reading: Logged) -> np.ndarray:
    """x, y, roll, pitch and yaw."""
    pose = getattr(reading.message.pose, "pose", reading.message.pose)
    turn = pose.orientation
    return np.array([pose.position.x, pose.position.y, *Quaternion(turn.x, turn.y, turn.z, turn.w).angles()])
