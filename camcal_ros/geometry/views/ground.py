"""The plane z = 0 of the vehicle frame, from above."""

from dataclasses import dataclass

import numpy as np

from camcal_ros.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.views.base import View, is_turned
from camcal_ros.settings import Settings

_DEFAULT_REACH_M = 5.0


@dataclass(frozen=True, eq=False)
class Ground(View):
    """Forward is up and left is left: pixel (u, v) shows x = x_max - (v + 0.5) step, y = y_max - (u + 0.5) step."""

    camera_to_corner_m: Array
    step_m: float

    def rays(self, u: Array, v: Array) -> tuple[Array, Array]:
        across, down = np.outer(u + 0.5, (0, -self.step_m, 0)), np.outer(v + 0.5, (-self.step_m, 0, 0))
        return across, down + self.camera_to_corner_m


def ground_view(camera: Calibration, settings: Settings) -> View:
    pose = camera.mounting("The ground view")
    if is_turned(settings) or settings.view_width or settings.view_height or settings.view_fov_deg:
        raise CamcalError(
            "The ground view is laid out by ground_extent and ground_resolution alone. "
            "Leave level_horizon and the view_* settings at their defaults."
        )
    x, y, _ = pose.t
    around = x - _DEFAULT_REACH_M, x + _DEFAULT_REACH_M, y - _DEFAULT_REACH_M, y + _DEFAULT_REACH_M
    x_min, x_max, y_min, y_max = settings.ground_extent if any(settings.ground_extent) else around
    step = settings.ground_resolution
    size = round((y_max - y_min) / step), round((x_max - x_min) / step)
    return Ground(size, pose.rotation.T, np.array([x_max, y_max, 0]) - pose.translation, step)
