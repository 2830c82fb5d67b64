"""Message classes by name. The nodes can do without some of them."""

import importlib
from typing import Any


def message_type(type_name: str) -> Any:
    """Of a name like sensor_msgs/msg/Image; None where it is not installed."""
    package, _, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name, None)
    except ImportError:
        return None


def how_to_get(type_name: str) -> str:
    package = type_name.partition("/")[0].replace("_", "-")
    return f"Get it with `sudo apt install ros-$ROS_DISTRO-{package}`, or in a venv with `camcal setup-messages`."
