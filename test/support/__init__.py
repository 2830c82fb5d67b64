"""What the tests share: sample cameras, independent oracles, and a ROS graph."""
