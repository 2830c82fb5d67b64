"""The executables."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from camcal_ros import nodes
from camcal_ros.common.errors import CamcalError, require
from camcal_ros.common.process import tune_for_frames
from camcal_ros.nodes.ros.dds_profile import profile_environment

_USAGE = """usage: {} [--ros-args [-r __ns:=/NAMESPACE] [-r TOPIC:=NAME] [-p SETTING:=VALUE] [--params-file FILE]]
The settings are listed in docs/nodes.md, and by `ros2 launch camcal_ros mono.launch.py --show-args`."""


def camera_node() -> int:
    return run("CameraNode")


def stereo_node() -> int:
    return run("StereoNode")


def calibration_node() -> int:
    return run("CalibrationNode")


@contextmanager
def ros_running(arguments: list[str] | None = None) -> Iterator[None]:
    """rclpy for a process of our own: with our DDS profile unless the user has one, and with signals left to us."""
    if Path(sys.prefix, "share", "ament_index").is_dir():  # ROS from PyPI
        os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
    os.environ.update(profile_environment(os.environ))
    rclpy = require("rclpy", "ros")
    try:
        rclpy.init(args=arguments, signal_handler_options=require("rclpy.signals", "ros").SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise CamcalError(
            f"ROS cannot start: {error}\nCheck the arguments after --ros-args, and any params file."
        ) from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin_until_signalled(make_node: Any) -> None:
    """A flag rather than KeyboardInterrupt: under `ros2 launch`, Ctrl-C arrives twice. The node's timer wakes us."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    tune_for_frames()
    with ros_running():
        node = make_node()
        executor = require("rclpy.executors", "ros").SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not stop.is_set():
                executor.spin_once()
        finally:
            node.destroy_node()


def run(class_name: str) -> int:
    # ROS would pass over words before --ros-args, and the node would run without the user's settings.
    if sys.argv[1:2] not in ([], ["--ros-args"]):
        is_help = sys.argv[1] in ("-h", "--help")
        print(_USAGE.format(Path(sys.argv[0]).name), file=sys.stdout if is_help else sys.stderr)
        return 0 if is_help else 2
    try:
        spin_until_signalled(lambda: getattr(nodes, class_name)())
    except CamcalError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(camera_node())
