"""Scenes of our own for `camcal demo`, and the measurements made on them. Knows no ROS."""
