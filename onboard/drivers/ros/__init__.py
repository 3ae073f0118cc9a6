"""ROS 2's names, types and graph, over DDS."""
