"""A panorama that keeps vertical lines vertical."""

import math
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.coverage import field_of_view_deg
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.views.base import View, orientation, view_size


@dataclass(frozen=True, eq=False)
class Cylindrical(View):
    """From the middle of the picture, u = focal * azimuth and v = focal * y / sqrt(x^2 + z^2)."""

    focal: float

    def rays(self, u: Array, v: Array) -> tuple[Array, Array]:
        azimuth = (u - (self.size[0] - 1) / 2) / self.focal
        height = (v - (self.size[1] - 1) / 2) / self.focal
        return np.column_stack([np.sin(azimuth), np.zeros_like(u), np.cos(azimuth)]), np.outer(height, (0, 1, 0))

    def pixels(self, rays: Array) -> Array:
        x, y, z = np.moveaxis(rays, -1, 0)
        on_cylinder = np.stack([np.arctan2(x, z), y / np.hypot(x, z)], axis=-1)
        pixels: Array = self.focal * on_cylinder + np.subtract(self.size, 1) / 2
        return pixels


def cylindrical_view(camera: Calibration, options: ViewOptions) -> View:
    size = view_size((camera.width, camera.height), options)
    field_deg = max(options.view_fov_deg or field_of_view_deg(camera)[0], 1e-3)
    return Cylindrical(size, orientation(camera, options), size[0] / math.radians(field_deg))
