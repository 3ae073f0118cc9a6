import pytest

from onboard.drivers.robots import go2
from onboard.drivers.robots.base import Base, DdsSettings
from onboard.drivers.robots.go2_bridge import Watchdog
from onboard.drivers.ros.dds import Node
from tools.processes import unused_domain
from tools.simulator.go2 import SimulatedGo2


@pytest.mark.parametrize("namespace", ["", "dog"])
def test_zero_moves_start_150_ms_after_the_last_command_and_outlast_it(namespace):
    node, settings = Node(domain := unused_domain(), namespace=namespace), DdsSettings(command_type="go2")
    robot, base, watchdog = SimulatedGo2(Node(domain)), Base(node, settings), Watchdog(node, settings)

    def sent(after_s):
        robot.wire.clear()
        watchdog.tick(1e9 + after_s)
        robot.exchange((0, 0, 0), (0, 0), (0, 0))
        return [packet[1:] for packet in robot.wire if packet[1]]

    assert sent(-5) == sent(0) == []
    for start_s in (0, 10):
        sent(start_s)
        base.send((0.3, 0.1))
        assert sent(start_s + 0.01) == [(go2.MOVE, (0.3, 0.1))] and sent(start_s + 0.14) == []
        assert sent(start_s + 0.15) == sent(start_s + 1.1) == [(go2.MOVE, (0, 0))]
        assert sent(start_s + 2) == []  # The remote, or another program, may drive now.
