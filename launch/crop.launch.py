"""An ROI and binning, without rectifying: ros2 launch camcal_ros crop.launch.py namespace:=my_camera binning_x:=2"""

from collections.abc import Mapping
from typing import Any

from camcal_ros.launching import launch_description, node_action
from camcal_ros.settings import CROP_NODE_SETTINGS


def _nodes(arguments: Mapping[str, str]) -> list[Any]:
    return [node_action("crop_node", arguments, CROP_NODE_SETTINGS)]


def generate_launch_description() -> Any:
    return launch_description(CROP_NODE_SETTINGS, _nodes)
