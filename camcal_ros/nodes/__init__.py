"""The ROS 2 nodes: the only place that imports rclpy. Each class takes rclpy's usual `Node` options."""

import importlib
from typing import Any

__all__ = ["CalibrationNode", "CameraNode", "CropNode", "StereoNode", "SurroundNode"]


def __getattr__(name: str) -> Any:
    # On demand, so that an executable can say that rclpy is missing instead of dying of it.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.{name.removesuffix('Node').lower()}_node"), name)
