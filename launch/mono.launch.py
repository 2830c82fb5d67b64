"""One camera: ros2 launch camcal_ros mono.launch.py namespace:=my_camera"""

from collections.abc import Mapping
from typing import Any

from camcal_ros.launching import launch_description, node_action
from camcal_ros.settings import CAMERA_NODE_SETTINGS


def _nodes(arguments: Mapping[str, str]) -> list[Any]:
    return [node_action("camera_node", arguments, CAMERA_NODE_SETTINGS)]


def generate_launch_description() -> Any:
    return launch_description(CAMERA_NODE_SETTINGS, _nodes)
