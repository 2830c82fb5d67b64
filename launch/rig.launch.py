"""Every camera of a vehicle, each in its own namespace: ros2 launch camcal_ros rig.launch.py calibration_dir:=DIR"""

from collections.abc import Mapping
from typing import Any

from camcal_ros.launching import RIG_ARGUMENTS, RIG_SETTINGS, launch_description, node_action, rig_cameras

# Neighbouring cameras of a rig are no stereo pair, and their drivers seldom have a camera_info.
_DEFAULTS = {"publish_camera_info": True, "rectify_pair": False}


def _nodes(arguments: Mapping[str, str]) -> list[Any]:
    cameras = rig_cameras(arguments["calibration_dir"])
    return [
        node_action("camera_node", arguments, RIG_SETTINGS, name, _DEFAULTS, fixed=file, processes=len(cameras))
        for name, file in cameras.items()
    ]


def generate_launch_description() -> Any:
    return launch_description(RIG_SETTINGS, _nodes, **RIG_ARGUMENTS)
