"""What is driven: an A1, a Go2 or any ROS 2 base, and its stop button."""
