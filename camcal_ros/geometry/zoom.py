"""The focal length of a pinhole picture that `alpha` asks for."""

import math
from collections.abc import Sequence

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array, inside, pixel_border, pixel_grid
from camcal_ros.geometry.calibration import Calibration

# No pinhole shows all of a fisheye, so "all pixels" ends this far from the axis, across and down.
_MAX_SLOPE = math.tan(math.radians(80))

# A camera, and the rotation view_from_camera.
Turned = tuple[Calibration, Array]


def focal_for_alpha(cameras: Sequence[Turned], size: tuple[int, int], centre: Array, alpha: float) -> float:
    """0: the widest picture in which every camera fills every pixel. 1: the narrowest that loses none of theirs."""
    filled = max(_filled_focal(camera, size, centre) for camera in cameras) if alpha < 1 else 0.0
    whole = min(_whole_focal(camera, size, centre) for camera in cameras) if alpha > 0 else 0.0
    return (1 - alpha) * filled + alpha * whole


def _reach(size: tuple[int, int], centre: Array) -> Array:
    """Pixels from the principal point to the left and top edges, and to the right and bottom."""
    return np.maximum([centre, np.subtract(size, 1) - centre], 0.5)


def _filled_focal(turned: Turned, size: tuple[int, int], centre: Array) -> float:
    camera, view_from_camera = turned
    border = pixel_border(*size) - centre

    def fills(focal: float) -> bool:
        pixels, _ = camera.project(np.column_stack([border, np.full(len(border), focal)]) @ view_from_camera)
        width, height = camera.window.size
        return bool(inside(pixels[:, 0] - 0.5, pixels[:, 1] - 0.5, width - 1, height - 1).all())

    low, high = float(_reach(size, centre).max()) / _MAX_SLOPE, 1e3 * max(size)
    if not fills(high):
        raise CamcalError("The middle of the view is outside the camera's picture, so no alpha fits. Turn it less.")
    for _ in range(24):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if fills(middle) else (middle, high)
    return high


def _whole_focal(turned: Turned, size: tuple[int, int], centre: Array) -> float:
    camera, view_from_camera = turned
    rays, valid = camera.unproject(
        np.vstack([pixel_border(*camera.window.size), pixel_grid(*camera.window.size, 33, 33)])
    )
    rays = rays[valid] @ view_from_camera.T
    slopes = np.clip(rays[:, :2] / np.maximum(rays[:, 2:], 1e-9), -_MAX_SLOPE, _MAX_SLOPE)
    extent = np.array([(-slopes).max(axis=0, initial=1e-6), slopes.max(axis=0, initial=1e-6)])
    return float((_reach(size, centre) / extent).min())
