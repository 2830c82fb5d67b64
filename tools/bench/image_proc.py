"""ROS 2's C++ image_proc as a peer: a component container, and the nodes that the driver loads into it."""

import re
import subprocess
from pathlib import Path
from typing import Any

from bench.node_cases import NodeCase
from camcal_ros.common.ament import ament_prefixes

_CONTAINER = "lib/rclcpp_components/component_container"
_COMPONENTS = "share/ament_index/resource_index/rclcpp_components/image_proc"
_ONE_THREAD = """namespace cv { void setNumThreads(int); }
__attribute__((constructor)) static void one_thread() { cv::setNumThreads(1); }
"""


def why_absent(case: NodeCase) -> str:
    if case.binning > 1 or case.window:
        return "its rectifier has no binning or roi"
    return "" if _find(_CONTAINER) and _find(_COMPONENTS) else "not installed: apt install ros-$ROS_DISTRO-image-proc"


def container_command() -> list[str]:
    return [str(_find(_CONTAINER)), "--ros-args", "-r", "__node:=image_proc"]


def one_thread_environment(folder: Path) -> dict[str, str]:
    """Preloads a call to cv::setNumThreads, since a distribution's OpenCV (on TBB) ignores OPENCV_FOR_THREADS_NUM."""
    linked = subprocess.run(["ldd", str(_find("lib/librectify.so"))], capture_output=True, text=True, check=True)
    core, library = re.findall(r"=> (\S*libopencv_core\S*)", linked.stdout)[0], folder / "one_thread.so"
    command = ["c++", "-shared", "-fPIC", "-o", str(library), "-x", "c++", "-", "-x", "none", core]
    subprocess.run(command, input=_ONE_THREAD, text=True, check=True)
    return {"LD_PRELOAD": str(library)}


def load_requests(case: NodeCase, rectify_alone: bool) -> list[Any]:
    """The nodes of image_proc.launch.py, with bilinear debayering like ours; or one rectifier on image_raw."""
    from composition_interfaces.srv import LoadNode
    from rclpy.parameter import Parameter

    if rectify_alone:
        nodes = [("RectifyNode", "rectify", ["image:=image_raw", f"image_rect:={case.outputs[0]}"])]
    else:
        nodes = [
            ("DebayerNode", "debayer", []),
            ("RectifyNode", "rectify_mono", ["image:=image_mono"]),
            ("RectifyNode", "rectify_color", ["image:=image_color", "image_rect:=image_rect_color"]),
        ]
    return [
        LoadNode.Request(
            package_name="image_proc",
            plugin_name=f"image_proc::{plugin}",
            node_name=name,
            node_namespace=f"/{side.strip('/')}",
            remap_rules=remaps,
            parameters=[Parameter("debayer", value=0).to_parameter_msg()],
        )
        for side in case.sides
        for plugin, name, remaps in nodes
    ]


def _find(path: str) -> Path | None:
    return next((prefix / path for prefix in ament_prefixes() if (prefix / path).exists()), None)
