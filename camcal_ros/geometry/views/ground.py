"""The plane z = 0 of the vehicle frame, as a pinhole camera sees it that looks straight down."""

from dataclasses import replace

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import camera_matrix
from camcal_ros.geometry.views.base import View, view_size
from camcal_ros.geometry.views.pinhole import Pinhole

_DEFAULT_REACH_M = 5.0
# vehicle_from_view: forward is up in the picture, and left is left.
_LOOKING_DOWN = (0.0, -1.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, -1.0)


def top_down_camera(position_m: tuple[float, ...], options: ViewOptions) -> Calibration:
    """The pinhole at this place in the vehicle frame whose picture is the ground rectangle of `options`.

    Pixel (u, v) shows x = x_max - (v + 0.5) step and y = y_max - (u + 0.5) step.
    """
    x, y, height = position_m
    if height <= 0:
        raise CamcalError(
            f"The ground view shows the vehicle frame's plane z = 0 from above, but the camera is at z = {height:g} m. "
            "Give the camera's pose in a frame whose origin is on the ground, such as base_footprint."
        )
    around = x - _DEFAULT_REACH_M, x + _DEFAULT_REACH_M, y - _DEFAULT_REACH_M, y + _DEFAULT_REACH_M
    x_min, x_max, y_min, y_max = options.ground_extent if any(options.ground_extent) else around
    across, down, step = y_max - y_min, x_max - x_min, options.ground_resolution
    natural = max(round(across / step), 1), max(round(down / step), 1)
    size = view_size(natural, options)
    step_u, step_v = (step, step) if size == natural else (across / size[0], down / size[1])
    k = camera_matrix(height / step_u, height / step_v, (y_max - y) / step_u - 0.5, (x_max - x) / step_v - 0.5)
    ideal = Calibration.ideal(size, np.column_stack([np.reshape(k, (3, 3)), np.zeros(3)]))
    return replace(ideal, vehicle_from_camera=Pose(_LOOKING_DOWN, (x, y, height)))


def ground_view(camera: Calibration, options: ViewOptions) -> View:
    """The pinhole stands where the camera does, so its calibration is also right for what rises from the ground."""
    pose = camera.mounting("The ground view")
    top_down = top_down_camera(pose.t, options)
    return Pinhole(top_down.window.size, pose.rotation.T @ np.reshape(_LOOKING_DOWN, (3, 3)), top_down.P)
