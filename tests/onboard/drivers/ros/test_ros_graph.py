"""What other ROS 2 nodes see of trisight, and it of them. tests/toolchains/test_ros2.py has real ones."""

import inspect
import time
from collections import Counter

import pytest
from cyclonedds.idl import IdlStruct
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from onboard.drivers.cameras import camera_messages
from onboard.drivers.cameras.image_topic import ImageTopic
from onboard.drivers.robots import neighbours
from onboard.drivers.robots.base import Base, DdsSettings
from onboard.drivers.robots.odometry_writer import OdometryWriter
from onboard.drivers.ros import messages, node_list
from onboard.drivers.ros.dds import Node, full_name
from onboard.drivers.ros.dds_setup import open_participant, open_topic
from onboard.drivers.ros.messages import Header, Image, Odometry, String, TFMessage, Twist, TwistStamped
from onboard.drivers.ros.ros_schema import definition, ros_name, type_hash
from onboard.errors import InputError
from tools.bench.rehearsal import wait_for
from tools.processes import unused_domain


@pytest.fixture(scope="module")
def jazzy():
    return get_typestore(Stores.ROS2_JAZZY)


def first(take, what):
    found = []
    wait_for(lambda: found.append(take()) or found[-1], what)
    return found[-1]


def test_every_type_has_the_hash_that_rosbags_gives_its_ros_2_definition(jazzy):
    classes = [kind for home in (messages, camera_messages) for _, kind in inspect.getmembers(home, inspect.isclass)]
    kinds = [kind for kind in classes if issubclass(kind, IdlStruct) and "::" in getattr(kind, "__idl_typename__", "")]
    assert len(kinds) > 20
    assert {ros_name(k): type_hash(k) for k in kinds} == {ros_name(k): jazzy.hash_rihs01(ros_name(k)) for k in kinds}


def test_bounded_strings_are_described_and_hashed():
    kind, store = node_list.LAYOUTS[16].kind, get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition(kind), ros_name(kind)))
    assert "string<=256 node_name" in definition(kind) and type_hash(kind) == store.hash_rihs01(ros_name(kind))


@pytest.mark.parametrize(("store", "label"), [(Stores.ROS2_HUMBLE, b""), (Stores.ROS2_JAZZY, b"typehash=RIHS01_0;")])
def test_the_node_list_is_written_and_read_in_the_peers_own_layout(store, label):
    store, name, gid_bytes = get_typestore(store), "rmw_dds_common/msg/ParticipantEntitiesInfo", 16 if label else 24
    node, peer = Node(domain := unused_domain(), "trisight", "lab/dog"), open_participant(domain, "")
    base, layout = Base(node, DdsSettings()), node_list.LAYOUTS[gid_bytes]
    wait_for(lambda: len(node.graph.own) == 5, "our own endpoints")
    assert not node.graph.on(node_list.TOPIC, writes=True)

    topic = open_topic(peer, node_list.TOPIC, layout.kind)
    qos = Qos(Policy.Reliability.Reliable(10**8), Policy.Durability.TransientLocal, Policy.Userdata(label or b"a=b;"))
    reader = DataReader(peer, topic, qos)
    (entry,) = store.deserialize_cdr(first(reader.take, "our entry")[0].serialize(), name).node_entities_info_seq
    assert (entry.node_namespace, entry.node_name, len(entry.reader_gid_seq)) == ("/lab/dog", "trisight", 4)
    assert [bytes(gid.data)[:16] for gid in entry.writer_gid_seq] == [e.key.bytes for e in node.graph.own if e.writes]

    # Humble does not describe its types, so its bytes reach any reader. Cyclone 11 can send them only in disguise.
    disguise = node_list.LAYOUTS[16].entry(peer.guid, "/", [], [])
    announcer = DataWriter(peer, open_topic(peer, node_list.TOPIC, type(disguise)), qos)
    rival = DataWriter(peer, open_topic(peer, "rt/lab/dog/cmd_vel", Twist))
    wait_for(lambda: "a program with no node name" in neighbours.bypass(node, DdsSettings()), "a warning")
    disguise.serialize = layout.entry(peer.guid, "/docking_server", [], [rival.guid]).serialize
    announcer.write(disguise)
    said = "the filter is bypassed: /lab/dog/cmd_vel is also written by /docking_server"
    wait_for(lambda: neighbours.bypass(node, DdsSettings()) == said, "its name", 20)
    del rival
    wait_for(lambda: not neighbours.bypass(node, DdsSettings()), "the warning to end")
    assert base.peers() == (0, 0)


def test_nodes_that_share_a_process_each_read_every_writers_name():
    domain, each = unused_domain(), 20
    nodes = [Node(domain, "n" * (1 + index)) for index in range(4)]
    writers = [node.writer("/crowd", Twist) for _ in range(each) for node in nodes]
    late = [Node(domain, "late") for _ in range(4)]
    for graph in (node.graph for node in nodes + late):
        wait_for(lambda graph=graph: len(graph.on("rt/crowd", writes=True)) == len(writers), "every writer")
        heard = Counter(writer.trisight for writer in graph.on("rt/crowd", writes=True))
        assert heard == {node.name: each for node in nodes}


@pytest.mark.parametrize(
    ("topic", "namespace", "expected"),
    [
        ("odom", "", "/odom"),
        ("/odom", "dog", "/dog/odom"),
        ("/dog/odom", "/dog/", "/dog/odom"),
        ("/dogs/odom", "dog", "/dog/dogs/odom"),
        ("//tf", "dog", "/tf"),
    ],
)
def test_topics_go_under_the_namespace(topic, namespace, expected):
    assert full_name(topic, namespace) == expected


@pytest.mark.parametrize("settings", [{"namespace": "my dog"}, {"namespace": "dog", "desired_topic": "/dog/cmd_vel"}])
def test_a_bad_namespace_and_a_loop_through_one_are_refused(settings):
    with pytest.raises(InputError, match=r"namespace|bypass"):
        DdsSettings(**settings)


@pytest.mark.parametrize("expected", ["twist", "twist-stamped"])
def test_either_twist_is_taken_and_a_stamp_is_honoured(expected):
    node, peer = Node(domain := unused_domain()), Node(domain)
    base, twist = Base(node, DdsSettings(desired_type=expected)), Twist.of((0.4, 0.1))
    for kind, make in (
        (TwistStamped, lambda: TwistStamped(Header.at(time.time() - 90), twist)),
        (Twist, lambda: twist),
    ):
        operator = peer.writer("/cmd_vel_desired", kind)
        order = first(lambda: operator.write(make()) or base.order(), "a command")  # noqa: B023, F821
        assert order.command == (0.4, 0.1) and (order.age_s > 89) == (kind is TwistStamped)

        def subscribed(name=kind.__idl_typename__):
            return base.order() is None and [e.kind for e in node.graph.on("rt/cmd_vel_desired", False)] == [name]

        wait_for(subscribed, "the topic to have one type")
        assert not neighbours.mismatches(node, DdsSettings())
        del operator


def test_a_type_that_cannot_be_read_or_is_not_read_is_named():
    node, peer = Node(domain := unused_domain()), Node(domain)
    _kept = Base(node, DdsSettings()), peer.writer("/cmd_vel_desired", String), peer.reader("/cmd_vel", TwistStamped)
    wait_for(lambda: len(neighbours.mismatches(node, DdsSettings())) == 2, "both")
    assert neighbours.mismatches(node, DdsSettings()) == [
        "/cmd_vel is read as geometry_msgs/msg/TwistStamped, and trisight writes geometry_msgs/msg/Twist",
        "/cmd_vel_desired is written as std_msgs/msg/String, and trisight reads geometry_msgs/msg/Twist",
    ]


def test_images_and_commands_follow_the_odometrys_clock():
    node, peer = Node(domain := unused_domain(), namespace="dog", local_images=True), Node(domain)
    base, camera = Base(node, DdsSettings(command_type="twist-stamped")), ImageTopic(node, "/image", (0, 1, 2), 3)
    odometry, images = peer.writer("/dog/odom", Odometry), peer.writer("/dog/image", Image)
    commands = peer.reader("/dog/cmd_vel", TwistStamped)

    def age_s(behind_s):
        sent_s = time.monotonic()
        images.write(Image(Header.at(time.time() - behind_s), 2, 6, "mono8", 0, 6, bytes(12)))
        return sent_s - camera.newest(5).stamp_s

    assert age_s(1.0) > 0.8
    for _ in range(20):  # The quickest delivery counts.
        odometry.write(Odometry.of(time.time() - 1.0, (0, 0, 0)))
        assert base.odometry()
    assert min(age_s(1.0) for _ in range(5)) < 0.05 and age_s(1.7) > 0.5
    before_s = time.time()
    base.send((0.0, 0.0))
    assert before_s - 1.05 < commands.newest().header.time_s < time.time() - 0.99


@pytest.mark.parametrize(("odometry", "transform"), [(True, True), (False, True), (True, False)])
def test_odometry_and_its_transform_are_published_unless_turned_off(jazzy, odometry, transform):
    node, settings = Node(unused_domain()), DdsSettings(publish_odometry=odometry, publish_transform=transform)
    poses, transforms = node.reader("/odom", Odometry), node.reader("/tf", TFMessage)
    (writer := OdometryWriter(node, settings)).write(message := Odometry.of(0, (1, 2, 0.3), (0.1, 0.2)), 7.5)
    heard = transforms.take()
    assert writer and (len(poses.take()), len(heard)) == (odometry, transform)
    for each in heard:
        (edge,) = jazzy.deserialize_cdr(each.serialize(), "tf2_msgs/msg/TFMessage").transforms
        assert (edge.header.frame_id, edge.child_frame_id, edge.header.stamp.sec) == ("odom", "base_link", 7)
        assert (edge.transform.translation.y, edge.transform.rotation.z) == (2, message.pose.pose.orientation.z)
