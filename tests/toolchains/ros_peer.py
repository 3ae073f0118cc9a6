"""A real ROS 2 node, run by the Python of .venv-jazzy or .venv-kilted. It stands between the simulator and trisight.

The simulator is in /sim and trisight in /robot, so every message crosses this node. It prints what it knows as JSON.
Arguments: Twist or TwistStamped, for the operator; and "simulated", or the seconds by which its stamps are behind.
Each line of input is a speed to ask for, or "bypass".
"""

import contextlib
import json
import select
import sys
import time

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import NodeNameNonExistentError
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import Bool

SIMULATED_RATE = 0.5
CYCLONE = bytes([1, 16])


class Peer:
    def __init__(self, operator, clock):
        self.node, self.clock, self.begun_s = rclpy.create_node("peer"), clock, time.time()
        self.speed, self.known, node = 0.0, {}, self.node
        self.relay(Odometry, "/sim/odom", "/robot/odom", self.odometry)
        self.relay(Image, "/sim/trisight/image", "/robot/trisight/image", self.restamp)
        self.relay(Twist, "/robot/cmd_vel", "/sim/cmd_vel", lambda twist: self.known.update(speed=twist.linear.x))
        node.create_subscription(LaserScan, "/robot/trisight/scan", self.scan, qos_profile_sensor_data)
        node.create_subscription(DiagnosticArray, "/robot/diagnostics", self.diagnostics, 10)
        self.stamped = operator == "TwistStamped"
        self.desired = node.create_publisher(TwistStamped if self.stamped else Twist, "/robot/cmd_vel_desired", 10)
        self.clocks = node.create_publisher(Clock, "/clock", 10) if clock == "simulated" else None
        node.create_publisher(Bool, "/robot/trisight/reset", 1)
        node.create_subscription(Clock, "/clock", lambda _: None, qos_profile_sensor_data)
        node.create_timer(0.03, self.operate)
        node.create_timer(0.4, self.report)

    def own_s(self, wall_s):
        return 1 + (wall_s - self.begun_s) * SIMULATED_RATE if self.clocks else wall_s - float(self.clock)

    def stamp(self, wall_s):
        seconds, nanoseconds = divmod(round(self.own_s(wall_s) * 1e9), 10**9)
        return Time(sec=seconds, nanosec=nanoseconds)

    def relay(self, kind, source, target, look):
        publisher = self.node.create_publisher(kind, target, 10)
        self.node.create_subscription(kind, source, lambda message: look(message) or publisher.publish(message), 1)

    def restamp(self, message):
        message.header.stamp = self.stamp(seconds(message.header.stamp))

    def odometry(self, message):
        self.restamp(message)
        self.known["walked_m"] = message.pose.pose.position.x

    def scan(self, message):
        age_s = self.own_s(time.time()) - seconds(message.header.stamp)
        self.known["scan"] = {"beams": len(message.ranges), "nearest_m": min(message.ranges), "age_s": age_s}

    def diagnostics(self, message):
        self.known["status"] = {pair.key: pair.value for pair in message.status[0].values}

    def operate(self):
        if select.select([0], [], [], 0)[0]:
            if not (line := sys.stdin.buffer.raw.readline().decode().strip()):
                sys.exit()
            if line == "bypass":
                self.docking = rclpy.create_node("docking_server")
                self.docking.create_publisher(Twist, "/robot/cmd_vel", 10)
            else:
                self.speed = float(line)
        twist, stamped = Twist(), TwistStamped()
        twist.linear.x = self.speed
        stamped.twist, stamped.header.stamp = twist, self.stamp(time.time())
        if self.clocks:
            self.clocks.publish(Clock(clock=stamped.header.stamp))
        self.desired.publish(stamped if self.stamped else twist)

    def report(self):
        node, endpoints, hashes = self.node, {}, {}
        nodes = [f"{space.rstrip('/')}/{name}" for name, space in node.get_node_names_and_namespaces()]
        with contextlib.suppress(NodeNameNonExistentError):
            for by_node, by_topic in (
                (node.get_publisher_names_and_types_by_node, node.get_publishers_info_by_topic),
                (node.get_subscriber_names_and_types_by_node, node.get_subscriptions_info_by_topic),
            ):
                for topic, _ in by_node("trisight", "/robot"):
                    cyclones = [each for each in by_topic(topic) if bytes(each.endpoint_gid).startswith(CYCLONE)]
                    endpoints[topic] = sorted({(each.topic_type, str(each.topic_type_hash)) for each in cyclones})
                for topic, _ in by_node("peer", "/"):
                    own = [each for each in by_topic(topic) if each.node_name == "peer"]
                    hashes |= {each.topic_type: str(each.topic_type_hash) for each in own}
        print(json.dumps(self.known | {"nodes": nodes, "endpoints": endpoints, "hashes": hashes}), flush=True)


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


if __name__ == "__main__":
    rclpy.init()
    rclpy.spin(Peer(*sys.argv[1:]).node)
