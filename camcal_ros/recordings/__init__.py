"""Bags and MCAP files, read and written without ROS. Reading and writing need the `bags` extra."""
