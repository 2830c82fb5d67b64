"""The plane z = 0 of the vehicle frame, from above."""

from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.views.base import View, view_size

_DEFAULT_REACH_M = 5.0


@dataclass(frozen=True, eq=False)
class Ground(View):
    """Forward is up and left is left: pixel (u, v) shows x = x_max - (v + 0.5) step, y = y_max - (u + 0.5) step."""

    camera_to_corner_m: Array
    step_m: tuple[float, float]

    def rays(self, u: Array, v: Array) -> tuple[Array, Array]:
        across, down = np.outer(u + 0.5, (0, -self.step_m[0], 0)), np.outer(v + 0.5, (-self.step_m[1], 0, 0))
        return across, down + self.camera_to_corner_m


def ground_view(camera: Calibration, options: ViewOptions) -> View:
    pose = camera.mounting("The ground view")
    x, y, _ = pose.t
    around = x - _DEFAULT_REACH_M, x + _DEFAULT_REACH_M, y - _DEFAULT_REACH_M, y + _DEFAULT_REACH_M
    x_min, x_max, y_min, y_max = options.ground_extent if any(options.ground_extent) else around
    across, down, step = y_max - y_min, x_max - x_min, options.ground_resolution
    natural = max(round(across / step), 1), max(round(down / step), 1)
    size = view_size(natural, options)
    steps = (step, step) if size == natural else (across / size[0], down / size[1])
    return Ground(size, pose.rotation.T, np.array([x_max, y_max, 0]) - pose.translation, steps)
