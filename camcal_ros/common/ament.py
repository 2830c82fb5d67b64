"""Where ROS packages are installed, read without ROS's Python."""

import os
from pathlib import Path


def ament_prefixes() -> list[Path]:
    return [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]
