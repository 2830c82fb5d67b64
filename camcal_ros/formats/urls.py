"""camera_info_url, as camera_info_manager reads it, and plain paths."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from camcal_ros.common.ament import ament_prefixes
from camcal_ros.common.errors import CamcalError, shown


def resolve_url(url: str, camera_name: str = "camera") -> Path:
    ros_home = os.environ.get("ROS_HOME") or os.path.expanduser("~/.ros")
    text = url.replace("${NAME}", camera_name).replace("${ROS_HOME}", ros_home)
    match = re.fullmatch(r"([a-z][a-z0-9+.-]*)://(.*)", text, re.IGNORECASE)
    if "\0" in text or not text:
        raise CamcalError(f"{shown(url)} is not a path. Name a calibration file.")
    if match is None:
        return Path(os.path.expanduser(text))
    scheme, rest = match[1].lower(), match[2]
    if scheme == "file":
        return Path(rest if os.path.exists(rest) else unquote(rest))
    if scheme == "package":
        package, _, inside = rest.partition("/")
        return _share_directory(package) / inside
    raise CamcalError(f"{scheme}:// URLs are not supported. Give a path, file:///path or package://package/path.")


def _share_directory(package: str) -> Path:
    """By the ament index, read directly so that files load without ROS's Python."""
    for prefix in ament_prefixes():
        if Path(prefix, "share/ament_index/resource_index/packages", package).is_file():
            return Path(prefix, "share", package)
    raise CamcalError(
        f"The package {shown(package)} is not on AMENT_PREFIX_PATH. Source its workspace, or give a path."
    )
