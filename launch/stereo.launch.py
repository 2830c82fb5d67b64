"""A stereo pair: ros2 launch camcal_ros stereo.launch.py namespace:=my_stereo"""

from collections.abc import Mapping
from typing import Any

from camcal_ros.launching import launch_description, node_action
from camcal_ros.settings import STEREO_NODE_SETTINGS


def _nodes(arguments: Mapping[str, str]) -> list[Any]:
    return [node_action("stereo_node", arguments, STEREO_NODE_SETTINGS)]


def generate_launch_description() -> Any:
    return launch_description(STEREO_NODE_SETTINGS, _nodes)
