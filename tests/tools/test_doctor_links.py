import pytest

from onboard.config import Config
from onboard.drivers.robots.base import Base, DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Twist, TwistStamped
from onboard.rig import Rig
from onboard.rig_file import save_rig
from tools.doctor import Doctor, links
from tools.processes import unused_domain


def test_a_base_of_another_type_and_a_way_round_the_filter_are_found(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain := unused_domain()))
    doctor, robot = Doctor(Config(rig=tmp_path / "rig.toml")), Node(domain, "docking_server")
    kept = [Base(Node(domain, "trisight"), DdsSettings()), robot.reader("/cmd_vel", TwistStamped)]
    assert doctor.peers().text == "/cmd_vel is read as geometry_msgs/msg/TwistStamped, not geometry_msgs/msg/Twist"
    kept += [robot.reader("/cmd_vel", Twist), robot.writer("/cmd_vel_desired", TwistStamped)]
    assert doctor.peers().level == "ok"
    kept.append(robot.writer("/cmd_vel", Twist))
    finding = doctor.peers()
    assert finding.level == "FAIL" and finding.text.endswith("bypassed: /cmd_vel is also written by /docking_server")


@pytest.mark.parametrize(
    ("source", "limit", "level"), [("topic", 212992, "warn"), ("topic", 4 << 20, "ok"), ("folders", 212992, "ok")]
)
def test_a_stock_socket_buffer_is_too_small_for_images(tmp_path, source, limit, level):
    save_rig(Rig.ideal(), tmp_path / "rig.toml")
    (tmp_path / "proc/sys/net/core").mkdir(parents=True)
    (tmp_path / "proc/sys/net/core/rmem_max").write_text(f"{limit}\n")
    config = Config(rig=tmp_path / "rig.toml", camera={"source": source, "folder": tmp_path})
    finding = links.socket_buffer(Doctor(config, tmp_path))
    assert finding.level == level and ("sysctl" in finding.next_step) == (level == "warn")
