"""Each kind of input as a stream of shots. No pipeline runs here."""

import math
import shutil
import sqlite3
from contextlib import closing

import cv2
import numpy as np
import pytest

from onboard import Rig
from onboard.errors import InputError
from tests.support.bags import PAIR, PERIOD_NS, BagWriter
from tests.support.images import save_folders, texture, wall
from tools.replay.footage import Account, Options
from tools.replay.inputs import open_footage
from tools.replay.rigs import rig_for
from tools.replay.sides import rows_of_cameras

TRIPLES = [wall(4, 64, 96, seed) for seed in range(12)]
PAIRS = [triple[::2] for triple in TRIPLES]
MS = 1_000_000


def read(*paths, **options):
    account = Account()
    with open_footage(paths, Options(**options), account) as footage:
        return list(footage.shots), " ".join(account.notes)


def images(*paths, **options):
    return [shot.images for shot in read(*paths, **options)[0]]


def rig_of(*paths, **options):
    account, options = Account(), Options(**options)
    with open_footage(paths, options, account) as footage:
        return rig_for(next(footage.shots), footage, options, account), " ".join(account.notes)


def save_video(path, frames, rate_hz=10):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"FFV1"), rate_hz, frames[0].shape[::-1], False)
    for frame in frames:
        writer.write(frame)
    writer.release()
    return path


@pytest.mark.parametrize(
    ("names", "others"),
    [
        (("robotL.mp4", "robotR.mp4"), ()),
        (("Run 1 LEFT.avi", "run 1 center.avi", "run 1 right.avi"), ()),
        (("im0.png", "im1.png"), ("disp0.png",)),
        (("image_l", "image_r"), ()),
        (("/cam0/image_raw", "/cam1/image_raw"), ()),
        (("/d435/infra1/image_rect_raw", "/d435/infra2/image_rect_raw"), ("/d435/color/image_raw",)),
        (("/left/left_raw", "/right/right_raw"), ()),
        ((), ("cam0", "cam1", "cam2")),
        ((), ("tunnel.mp4", "tunner.mp4")),
    ],
)
def test_names_tell_the_sides(names, others):
    assert rows_of_cameras([*others, *names[::-1]]) == ([names] if names else [])


@pytest.mark.parametrize("form", ["bag", "lz4", "db3", "mcap", "file", "message"])
def test_a_bag_needs_no_metadata_and_may_have_any_name(tmp_path, form):
    with BagWriter(tmp_path, form) as bag:
        bag.frames(PAIRS)
    if not bag.ros1:
        (bag.path / "metadata.yaml").unlink()
    shots, notes = read(bag.path.rename(tmp_path / f"Run #1 at 50%?{bag.path.suffix.upper()}"))
    assert np.array_equal([shot.images for shot in shots], PAIRS) and "damaged" not in notes
    assert [shot.stamp_s for shot in shots] == [index / 10 for index in range(12)]


@pytest.mark.parametrize("form", ["bag", "lz4", "db3", "mcap"])
def test_a_bag_cut_short_gives_its_first_frames_and_is_named(tmp_path, form):
    frames = [wall(4, 200, 320, seed)[::2] for seed in range(3)] * 8
    with BagWriter(tmp_path, form) as bag:
        bag.frames(frames)
    file = bag.path if bag.ros1 else next(bag.path.glob(f"*.{form}"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    shots, notes = read(bag.path)
    assert 12 <= len(shots) <= 18 and np.array_equal([shot.images for shot in shots], frames[: len(shots)])
    assert f"{file} is cut short" in notes
    for data in (b"", b"some text", file.read_bytes()[:40]):
        file.write_bytes(data)
        with pytest.raises(InputError, match=file.name):
            read(bag.path)


def test_messages_that_a_killed_recorder_left_in_the_write_ahead_log_are_read(tmp_path):
    with BagWriter(tmp_path, "db3") as bag:
        bag.frames(PAIRS[:2])
    with closing(sqlite3.connect(next(bag.path.glob("*.db3")), isolation_level=None)) as base:
        base.execute("PRAGMA journal_mode = WAL")
        base.execute("INSERT INTO messages SELECT id + 9, topic_id, timestamp + 1000000000, data FROM messages")
        killed = shutil.copytree(bag.path, tmp_path / "killed")
    assert np.array_equal(images(killed), PAIRS[:2] * 2)


def test_views_are_paired_by_stamp_whatever_their_order_in_the_file(tmp_path):
    with BagWriter(tmp_path, "bag") as bag:
        for side, (dropped, late_ns) in enumerate([(0, 0), (5, 3 * MS)]):
            for index in set(range(12)) - {dropped}:
                bag.image(PAIR[side], index * 11 * MS + late_ns, PAIRS[index][side])
    shots, notes = read(bag.path)
    assert np.array_equal([shot.images for shot in shots], PAIRS[1:5] + PAIRS[6:]) and "2 images have no" in notes


@pytest.mark.parametrize(
    ("late_ms", "rows", "message"), [(50, 64, "never nearer than 50 ms"), (0, 60, "right/image_rect is 96x60")]
)
def test_views_that_do_not_belong_together_are_refused(tmp_path, late_ms, rows, message):
    with BagWriter(tmp_path, "bag") as bag:
        bag.image(PAIR[0], 0, PAIRS[0][0])
        bag.image(PAIR[1], late_ms * MS, PAIRS[0][1][:rows])
    with pytest.raises(InputError, match=rf"bag\.bag.*{message}"):
        read(bag.path)


def test_ambiguous_topics_are_listed_with_the_flags_that_choose(tmp_path):
    rear = tuple(topic.replace("stereo", "rear") for topic in PAIR)
    with BagWriter(tmp_path, "bag") as bag:
        bag.frames(PAIRS[:2])
        bag.frames(PAIRS[2:4], rear)
        for topic in ("/legs/odom", "/lidar/odom", "/ground_truth/odom"):
            bag.odometry(topic, 0, 1.0)
    with pytest.raises(InputError, match=r"/rear/left/image_rect \(2\).*/stereo/right.*--left TOPIC --right"):
        read(bag.path)
    with pytest.raises(InputError, match="holds /legs/odom, /lidar/odom: choose one with --odometry"):
        read(bag.path, topics=rear)
    with pytest.raises(InputError, match=r"on /typo: those it has are /rear/left"):
        read(bag.path, topics=("/typo", rear[1]))
    assert np.array_equal(images(bag.path, topics=rear, odometry="legs/odom"), PAIRS[2:4])


@pytest.mark.parametrize("topic", ["/trisight/image", "/trisight/views", "/zed/raw"])
@pytest.mark.parametrize("frames", [TRIPLES[:2], PAIRS[:2]])
def test_a_tiled_topic_is_cut_where_its_views_meet_and_says_so(tmp_path, topic, frames):
    with BagWriter(tmp_path, "mcap") as bag:
        bag.frames(frames, [topic])
    shots, notes = read(bag.path)
    assert np.array_equal([shot.images for shot in shots], frames) and f"cut into {len(frames[0])} views" in notes


@pytest.mark.parametrize("image", [texture(64, 192), np.hstack([*TRIPLES[0], TRIPLES[0][2]])])
def test_one_camera_or_four_are_not_cut_up_unless_the_user_says_so(tmp_path, image):
    with BagWriter(tmp_path, "bag") as bag:
        bag.image("/camera/image", 0, image)
    with pytest.raises(InputError, match=r"/camera/image: is one image of \d+x64.*--tiles"):
        read(bag.path)
    assert np.array_equal(images(bag.path, tiles=2), [np.hsplit(image, 2)])


@pytest.mark.parametrize(("form", "clock_ns"), [("bag", 0), ("db3", -500 * 10**9)])
def test_a_bag_gives_its_calibration_odometry_and_commands(tmp_path, form, clock_ns):
    rig = Rig.ideal(96, 64, 70.0, 0.05, cameras=2)
    with BagWriter(tmp_path, form) as bag:
        bag.frames(PAIRS)
        bag.image("/stereo/depth/image_rect", 0, PAIRS[0][0])
        for side, along_m in (("left", 0), ("right", 0.05), ("depth", 0)):
            bag.info(f"/stereo/{side}/camera_info", rig, along_m)
        bag.odometry("/odom", 50 * MS, 1.0, 3.1, clock_ns)
        bag.odometry("/odom", 250 * MS, 1.2, -3.1, clock_ns)
        bag.command("/cmd_vel_desired", PERIOD_NS, 0.4, 0.1)
        bag.command("/cmd_vel", 0, 0.3)
    shots, _ = read(bag.path)
    assert shots[2].odometry[0] == pytest.approx((1.15, 0, 3.1 + 0.75 * (math.tau - 6.2)))
    assert [shot.odometry is not None for shot in shots] == [True] * 6 + [False] * 6
    assert [shot.desired for shot in shots] == [(0, 0)] + [(0.4, 0.1)] * 6 + [(0, 0)] * 5
    assert rig_of(bag.path)[0] == rig


def test_videos_come_as_two_paths_a_folder_or_side_by_side(tmp_path):
    (tmp_path / "run").mkdir()
    two = [save_video(tmp_path / "run" / f"my {s}.AVI", [p[i] for p in PAIRS]) for i, s in enumerate(("L", "R"))]
    tiled = save_video(tmp_path / "zed.mkv", list(map(np.hstack, PAIRS)))
    for paths in (two, [tmp_path / "run"], [tiled]):
        shots, _ = read(*paths)
        assert np.array_equal([shot.images for shot in shots], PAIRS) and shots[7].stamp_s == 0.7


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:45_000]), r"is cut short or damaged: \d of its 12"),
        (lambda path: path.write_text("text"), "is not a readable video"),
        (lambda path: save_video(path, [PAIRS[0][1]] * 5), "ends after 5 frames"),
        (lambda path: save_video(path, [PAIRS[0][1]] * 12, 30), "has 30 frames a second"),
        (lambda path: save_video(path, [PAIRS[0][1][:32]] * 12), "is 96x32, but"),
    ],
)
def test_a_bad_video_is_named(tmp_path, spoil, message):
    paths = [save_video(tmp_path / f"{name}.avi", [pair[i] for pair in PAIRS]) for i, name in enumerate("ab")]
    spoil(paths[1])
    with pytest.raises(InputError, match=rf"b\.avi: {message}"):
        read(*paths)


@pytest.mark.parametrize(
    ("names", "file", "text"),
    [
        (("image_0", "image_1"), "times.txt", "1.000000e+00\r\n1.250000e+00\r\n"),
        (
            ("image_00/data", "image_01/data"),
            "image_00/timestamps.txt",
            "2011-09-26 13:02:59.9\n2011-09-26 13:03:00.15",
        ),
    ],
)
def test_kitti_layouts_give_their_times(tmp_path, names, file, text):
    save_folders(tmp_path, PAIRS[:2], names)
    (tmp_path / file).write_bytes(text.encode("utf-16"))
    shots, _ = read(tmp_path)
    assert np.array_equal([shot.images for shot in shots], PAIRS[:2]) and shots[1].stamp_s == pytest.approx(0.25)
    for bad, message in (("0\n0,1", "line 2 is '0,1'"), ("0", "has 1 times for 2"), ("1\n1", "line 2 is not later")):
        (tmp_path / file).write_text(bad)
        with pytest.raises(InputError, match=message):
            read(tmp_path)


def test_the_euroc_layout_is_timed_by_its_names_and_may_have_dropped_a_frame(tmp_path):
    save_folders(tmp_path, PAIRS[:3], ("mav0/cam0/data", "mav0/cam1/data"))
    (tmp_path / "mav0/cam1/data/1.png").unlink()
    for path in list(tmp_path.rglob("*.png")):
        path.rename(path.with_stem(str(1403715273262142976 + 50 * MS * int(path.stem))))
    shots, notes = read(tmp_path)
    assert np.array_equal([shot.images for shot in shots], PAIRS[:3:2]) and shots[1].stamp_s == 0.1
    assert "1 images have no partner" in notes


def test_the_rig_follows_the_flags_the_rig_file_and_the_size_of_the_images(tmp_path):
    large, wide = (save_folders(tmp_path / str(h), [wall(4, h, 960)[::2]], ("left", "right")) for h in (600, 240))
    rig, notes = rig_of(large, focal_px=600.0, baseline_m=0.05, height_m=0.4, pitch_rad=0.1)
    assert (rig.width, rig.focal_px, rig.baseline_m, rig.height_m, rig.pitch_rad) == (320, 200, 0.05, 0.4, 0.1)
    assert "assumed" not in notes and rig_of(large, width=480)[0].width == 480 and rig_of(wide)[0].height == 160
    rig, notes = rig_of(large, rig=Rig.ideal(cameras=2))
    assert rig.lenses[0].focal_px == (648, 648) and rig.lenses[0].centre_px == (479.5, 299.5) and "scaled" in notes
    with pytest.raises(InputError, match="is 960x240, but the rig file is for 320x200, which is another shape"):
        rig_of(wide, rig=Rig.ideal(cameras=2))
    with pytest.raises(InputError, match="there are 2 views, but the rig file is for 3"):
        rig_of(large, rig=Rig.ideal())
