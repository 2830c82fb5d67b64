"""One picture from a vehicle's cameras: ros2 launch camcal_ros surround.launch.py calibration_dir:=DIR"""

from collections.abc import Mapping
from typing import Any

from camcal_ros.launching import launch_description, node_action
from camcal_ros.settings import SURROUND_NODE_SETTINGS


def _nodes(arguments: Mapping[str, str]) -> list[Any]:
    return [node_action("surround_node", arguments, SURROUND_NODE_SETTINGS)]


def generate_launch_description() -> Any:
    return launch_description(SURROUND_NODE_SETTINGS, _nodes)
