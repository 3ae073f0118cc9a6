import numpy as np

from onboard.drivers.cameras.camera_messages import CameraInfo
from onboard.drivers.ros.messages import Header


def camera_infos(rig):
    """What a ROS driver publishes for an ideal rig."""
    shifts = [(-rig.disparity_at_1m_px * share, 0, 0) for share in rig.view_shares]
    k, r = rig.matrix().ravel().tolist(), np.eye(3).ravel().tolist()
    return [
        CameraInfo(Header(), rig.height, rig.width, "plumb_bob", [0.0] * 5, k, r, projection.ravel().tolist())
        for projection in (np.c_[rig.matrix(), shift] for shift in shifts)
    ]
