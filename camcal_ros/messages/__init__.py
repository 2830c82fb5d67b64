"""Serialized ROS and Foxglove messages <-> our types. Never imports rclpy."""
