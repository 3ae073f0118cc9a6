"""librealsense's own software device, set up as a D435 is."""

import time

import numpy as np
import pytest

rs = pytest.importorskip("pyrealsense2", exc_type=ImportError)  # It needs the system's libusb.
FOCAL_PX, BASELINE_M = 428.0, 0.05


class SoftwareRealSense:
    def __init__(self, serial="111", usb="3.2", modes=((848, 480, 30), (640, 480, 15)), indices=(1, 2)):
        self.device, self.profiles, self._count = rs.software_device(), {}, 0
        self.device.register_info(rs.camera_info.serial_number, serial)
        self.device.register_info(rs.camera_info.usb_type_descriptor, usb)
        self.device.add_sensor("RGB Camera")
        self.sensor = self.device.add_sensor("Stereo Module")
        for option, most in ((rs.option.emitter_enabled, 2), (rs.option.exposure, 165000)):
            limits = rs.option_range()
            limits.min, limits.max, limits.step, limits.default = 0, most, 1, 1
            self.sensor.add_option(option, limits, True)
        shift = rs.extrinsics()
        shift.rotation, shift.translation = np.eye(3).ravel().tolist(), [-BASELINE_M, 0, 0]
        for mode in modes:
            self.profiles[mode[:2]] = streams = [self._stream(index, *mode) for index in indices]
            streams[0].register_extrinsics_to(streams[-1], shift)

    def _stream(self, index, width, height, rate_hz):
        lens, stream = rs.intrinsics(), rs.video_stream()
        lens.width, lens.height, lens.ppx, lens.ppy = width, height, (width - 1) / 2, (height - 1) / 2
        lens.fx = lens.fy = FOCAL_PX
        stream.type, stream.index, stream.fmt, stream.bpp = rs.stream.infrared, index, rs.format.y8, 1
        stream.width, stream.height, stream.fps, stream.intrinsics = width, height, rate_hz, lens
        stream.uid = 2 * len(self.profiles) + index
        return self.sensor.add_video_stream(stream).as_video_stream_profile()

    def give(self, images, age_s=0.0):
        """An image that is None is dropped."""
        self._count, stamp_ms = self._count + 1, 1000 * (time.time() - age_s)
        for index, image in enumerate(images):
            if image is not None:
                frame = rs.software_video_frame()
                frame.pixels, frame.stride, frame.bpp = np.ascontiguousarray(image), image.shape[1], 1
                frame.timestamp, frame.domain = stamp_ms, rs.timestamp_domain.global_time
                frame.frame_number, frame.profile = self._count, self.profiles[image.shape[::-1]][index]
                self.sensor.on_video_frame(frame)
