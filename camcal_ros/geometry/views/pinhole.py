"""Views that keep straight lines straight."""

import math
from dataclasses import dataclass

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.unchecked import camera_matrix
from camcal_ros.geometry.views.base import View, is_turned, orientation, view_size
from camcal_ros.geometry.window import Window
from camcal_ros.geometry.zoom import focal_for_alpha


@dataclass(frozen=True, eq=False)
class Pinhole(View):
    """A view through the projection matrix `p`. Every ray has z = 1."""

    p: Array

    def rays(self, u: Array, v: Array) -> tuple[Array, Array]:
        inverse = np.linalg.inv(self.p[:, :3])
        return np.outer(u, inverse[:, 0]), np.outer(v, inverse[:, 1]) + inverse[:, 2]

    def pixels(self, rays: Array) -> Array:
        projected = rays @ self.p[:, :3].T
        pixels: Array = projected[..., :2] / np.where(projected[..., 2:] > 0, projected[..., 2:], np.nan)
        return pixels

    @property
    def projection(self) -> Array:
        return self.p


def calibrated_view(camera: Calibration, options: ViewOptions) -> View:
    """R and P as given."""
    natural = camera.rectified_size or (camera.width, camera.height)
    size = view_size(natural, options)
    p = Window(0, 0, *natural, natural[0] / size[0], natural[1] / size[1]).fold(camera.P)
    if is_turned(options):
        p[:, 3] = 0
    return Pinhole(size, orientation(camera, options), p)


def pinhole_view(camera: Calibration, options: ViewOptions) -> View:
    """Square pixels around the middle of the picture, zoomed by view_fov_deg, else by alpha, else as the lens is."""
    size = view_size((camera.width, camera.height), options)
    camera_from_view = orientation(camera, options)
    centre = np.subtract(size, 1) / 2
    if options.view_fov_deg >= 180:
        raise CamcalError(
            f"view_fov_deg is {options.view_fov_deg:g}, but a pinhole sees less than 180 degrees. "
            "Lower it, or set view to cylindrical."
        )
    if options.view_fov_deg:
        focal = size[0] / 2 / math.tan(math.radians(max(options.view_fov_deg, 1e-3)) / 2)
    elif options.alpha >= 0:
        focal = focal_for_alpha([(camera, camera_from_view.T)], size, centre, options.alpha)
    else:
        focal = camera.k[0] * camera.lens.centre_gain * size[0] / camera.width
    k = np.reshape(camera_matrix(focal, focal, *centre), (3, 3))
    offset = np.zeros(3) if is_turned(options) else k @ camera.offset_m
    return Pinhole(size, camera_from_view, np.column_stack([k, offset]))
