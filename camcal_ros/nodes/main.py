"""The executables."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from camcal_ros import nodes
from camcal_ros.common.errors import CamcalError, require
from camcal_ros.common.process import tune_for_frames
from camcal_ros.nodes.ros.dds_advice import start_up_warnings
from camcal_ros.nodes.ros.dds_profile import profile_environment

_USAGE = """usage: {} [--ros-args [-r __ns:=/NAMESPACE] [-r TOPIC:=NAME] [-p SETTING:=VALUE] [--params-file FILE]]
The settings are listed in docs/nodes.md, and by `ros2 launch camcal_ros mono.launch.py --show-args`."""


def camera_node() -> int:
    return run("CameraNode")


def stereo_node() -> int:
    return run("StereoNode")


def surround_node() -> int:
    return run("SurroundNode")


def crop_node() -> int:
    return run("CropNode")


def calibration_node() -> int:
    return run("CalibrationNode")


@contextmanager
def ros_running(arguments: list[str] | None = None) -> Iterator[None]:
    """rclpy for a process of our own: with our DDS profile unless the user has one, and with signals left to us."""
    if Path(sys.prefix, "share", "ament_index").is_dir():  # ROS from PyPI
        os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
    os.environ.update(profile_environment(os.environ))
    warnings = start_up_warnings()
    rclpy = require("rclpy", "ros")
    try:
        rclpy.init(args=arguments, signal_handler_options=require("rclpy.signals", "ros").SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise CamcalError(
            f"ROS cannot start: {error}\nCheck the arguments after --ros-args, and any params file."
        ) from None
    try:
        for warning in warnings:
            require("rclpy.logging", "ros").get_logger("camcal_ros").warning(warning)
        yield
    finally:
        rclpy.try_shutdown()


@contextmanager
def _signals_noted() -> Iterator[list[int]]:
    """A list that Ctrl-C and SIGTERM add to. They raise nothing, since under `ros2 launch`, Ctrl-C comes twice."""
    noted: list[int] = []  # not an Event, whose lock a second signal could find held by the first
    numbers = (signal.SIGINT, signal.SIGTERM)
    for number in numbers:
        signal.signal(number, lambda received, _: noted.append(received))
    try:
        yield noted
    finally:
        # On its way out, Python drops every handler but this one, and a signal would then kill it.
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)


def spin_until_signalled(make_node: Callable[[], Any]) -> None:
    """The whole life of a node's process. The node's timer wakes us to look for a signal."""
    with _signals_noted() as signals:
        tune_for_frames()
        with ros_running(), ExitStack() as clean_up:
            node = make_node()
            clean_up.callback(node.destroy_node)
            executor = require("camcal_ros.nodes.ros.executor", "ros").LeanExecutor(node)
            clean_up.callback(executor.shutdown)
            while not signals:
                executor.spin_once()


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
