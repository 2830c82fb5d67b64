"""The message types that the nodes can do without."""

import importlib
from typing import Any


def message_type(package: str, name: str) -> Any:
    """None where the package is not installed."""
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except ImportError:
        return None


def how_to_get(package: str) -> str:
    return (
        f"The rest works. Get it with `sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}`, "
        "or in a venv with `camcal setup-messages`."
    )
