"""Where images come from: V4L2, a RealSense, ROS 2 topics and folders."""
