import contextlib
import time

import cv2
import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from onboard.drivers.cameras import camera_topics
from onboard.drivers.cameras.camera_messages import CameraInfo, CompressedImage, RegionOfInterest
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.camera_topics import CameraTopics, info_topic, rig_from_topics
from onboard.drivers.cameras.image_topic import to_message
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Header, Image
from onboard.errors import BackendError, InputError
from onboard.rig import Rig
from onboard.running.workers import Workers
from tests.support.ros_cameras import camera_infos
from tools.bench.rehearsal import wait_for
from tools.processes import unused_domain


@pytest.fixture(scope="module")
def node():
    return Node(unused_domain())


@contextlib.contextmanager
def cameras(node, suffix="", published=2):
    settings = CameraSettings(source="topics", topics=[f"/{side}/image_rect{suffix}" for side in ("left", "right")])
    writers = [node.writer(topic, CompressedImage if suffix else Image) for topic in settings.topics[:published]]

    def give(index, stamp_s, level=0):
        image = np.full((8, 16), level, np.uint8)
        packed = CompressedImage(Header.at(stamp_s), "mono8; png compressed", cv2.imencode(".png", image)[1].tobytes())
        writers[index].write(packed if suffix else to_message([image], stamp_s))

    with contextlib.closing(CameraTopics(node, settings)) as camera:
        wait_for(lambda: all(writer.readers for writer in writers), "discovery")
        yield camera, give
    writers.clear()


@pytest.mark.parametrize("suffix", ["", "/compressed"])
def test_images_are_paired_by_stamp_across_a_lost_one_and_a_late_one(node, suffix):
    with cameras(node, suffix) as (camera, give):
        first_s, began_s = time.time() - 0.5, time.monotonic()
        for index, numbers in enumerate(((0, 1, 2, 3), (0, 2))):
            for number in numbers:
                give(index, first_s + number / 30 + index / 1000, 10 * number + index)
        frame = camera.newest(5)
        assert [image[0, 0] for image in frame.images] == [20, 21] and camera.skew_s == pytest.approx(0.001, abs=1e-5)
        assert frame.stamp_s <= began_s - 0.4 and camera.newest(0) is None
        give(1, first_s + 3 / 30, 31)
        assert [image[0, 0] for image in camera.newest(5).images] == [30, 31]


@pytest.mark.parametrize(
    ("published", "stamps", "message"),
    [
        (2, (100, 100.016), "out of step, 16 ms apart"),
        (2, (100,), "no image comes on /right/image_rect"),
        (1, (100,), "nothing publishes Image on /right/image_rect"),
        (2, (0, 0), "/left/image_rect: its images have no stamp"),
    ],
)
def test_a_want_of_pairs_is_explained(node, published, stamps, message):
    with cameras(node, published=published) as (camera, give), pytest.raises((BackendError, InputError), match=message):
        camera._paired_s -= camera_topics.COMPLAIN_AFTER_S
        for index, stamp_s in enumerate(stamps):
            give(index, stamp_s)
        camera.newest(0)


def test_the_rig_comes_from_the_camera_info_beside_each_topic(node, monkeypatch):
    settings = CameraSettings(source="topics", topics=["/a/left/image_rect/compressed", "/a/right/image_rect"])
    rig, workers = Rig.ideal(baseline_m=0.05, cameras=2), Workers()
    for side, info in zip(rig.view_names, camera_infos(rig), strict=True):
        writer = node.writer(f"/a/{side}/camera_info", CameraInfo)
        workers.start(side, lambda writer=writer, info=info: writer.write(info), 0.02)
    try:
        assert rig_from_topics(node, settings, 0.3) == rig
        with pytest.raises(InputError, match=r"/a/right/camera_info and /a/left/camera_info: .*swapped"):
            rig_from_topics(node, settings.changed(topics=settings.topics[::-1]), 0.3)
    finally:
        workers.stop()
    monkeypatch.setattr(camera_topics, "INFO_WAIT_S", 0)
    for topics, message in (
        (["/b/image", "/c/image"], "no camera_info came on /b/camera_info"),
        (["/b/left", "/b/right"], "cannot share /b/camera_info"),
        (["/b/image_rect", "/c/image_raw"], "set camera.rectified"),
    ):
        with pytest.raises((BackendError, InputError), match=message):
            rig_from_topics(node, settings.changed(topics=topics), 0.3)
    assert info_topic("/image_raw") == "/camera_info"


def test_the_types_are_ros_2s_on_the_wire():
    store, header = get_typestore(Stores.ROS2_HUMBLE), Header.at(3.5, "left")
    numbers = [[float(n) for n in range(start, start + size)] for start, size in ((0, 5), (10, 9), (20, 9), (30, 12))]
    info = CameraInfo(header, 480, 640, "plumb_bob", *numbers, 2, 3, RegionOfInterest(4, 5, 6, 7, True))
    theirs = store.deserialize_cdr(info.serialize(), "sensor_msgs/msg/CameraInfo")
    assert [each.tolist() for each in (theirs.d, theirs.k, theirs.r, theirs.p)] == numbers
    assert (theirs.width, theirs.binning_y, theirs.roi.y_offset, theirs.roi.width) == (640, 3, 5, 7)
    name = "sensor_msgs/msg/CompressedImage"
    theirs = store.deserialize_cdr(CompressedImage(header, "png", b"abc").serialize(), name)
    assert CompressedImage.deserialize(bytes(store.serialize_cdr(theirs, name))) == CompressedImage(
        header, "png", b"abc"
    )
