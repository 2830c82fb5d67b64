"""Pixels: encodings, colour, the warp, and the pipeline that joins them. Knows no files or ROS."""
