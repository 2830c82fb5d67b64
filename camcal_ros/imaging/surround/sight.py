"""What one camera sees of the surround picture."""

from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.surround.canvas import Canvas
from camcal_ros.imaging.frame import Frame

# A mask may be a scaled copy of the image, and rounding changes its shape a little.
_MAX_MASK_STRETCH = 0.02
# Image pixels for one of the picture's, past which the next smaller copy of the image is used.
_MAX_STRETCH = 1.4
_MAX_LEVEL = 6
# Marks down the pixels at the very edge of the body, which have a little of its colour.
_LAST_RESORT = 1e-3


@dataclass(frozen=True, eq=False)
class Sight:
    """For each pixel of the canvas, its place in the camera's image, and how well it is seen there: 0 is not at all."""

    map_x: Array
    map_y: Array
    quality: Array
    # How often the image is halved before the pixel is taken from it.
    levels: Array
    is_empty: bool

    @staticmethod
    def of(camera: Calibration, canvas: Canvas, usable_fov_deg: float, mask: Array | None) -> "Sight":
        (width, height), quality = camera.window.size, canvas.quality(camera, usable_fov_deg)
        map_x, map_y = canvas.rectification(camera).table()
        in_image = inside(map_x, map_y, width, height)
        nearest = np.zeros(map_x.shape, np.intp)
        nearest[in_image] = map_y[in_image].astype(np.intp) * width + map_x[in_image].astype(np.intp)
        usable = np.ones((height, width), np.uint8) if mask is None else _fitted(mask, (width, height))
        # With a margin, as a sample also takes from its neighbours.
        quality *= in_image & (cv2.erode(usable, np.ones((5, 5), np.uint8)).take(nearest) > 0)
        # The body's edge lies somewhere between a hidden pixel and its neighbour.
        hidden = cv2.dilate((in_image & (quality == 0)).view(np.uint8), np.ones((3, 3), np.uint8))
        usable.put(nearest[in_image & (hidden > 0)], 0)
        clearance = cv2.distanceTransform(usable, cv2.DIST_C, 3).take(nearest)
        quality[clearance <= 2] *= _LAST_RESORT
        levels = _levels(map_x, map_y, np.minimum(clearance, min(width, height) / 2))
        return Sight(map_x, map_y, quality, levels, not quality.any())


@dataclass(frozen=True, eq=False)
class Shot:
    """A frame that is ready to be joined."""

    frame: Frame
    sight: Sight


def _fitted(mask: Array, size: tuple[int, int]) -> Array:
    (height, width), (image_width, image_height) = mask.shape, size
    if abs(width * image_height / (height * image_width) - 1) > _MAX_MASK_STRETCH:
        raise FrameError(
            "mask mismatch",
            f"Its mask is {width}x{height}, but its image is {image_width}x{image_height}. "
            "Paint the mask over one of this camera's images.",
        )
    fitted: Array = cv2.resize(mask.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST)
    return fitted


def _levels(map_x: Array, map_y: Array, clearance: Array) -> Array:
    """By the longer of a pixel's two steps in the image, but never so often that the body or a mask is mixed in."""
    steps = np.zeros_like(map_x)
    with np.errstate(all="ignore"):
        steps[:, 1:] = np.diff(map_x, axis=1) ** 2 + np.diff(map_y, axis=1) ** 2
        steps[1:] = np.fmax(steps[1:], np.diff(map_x, axis=0) ** 2 + np.diff(map_y, axis=0) ** 2)
        levels = np.zeros(map_x.shape, np.uint8)
        for level in range(1, _MAX_LEVEL + 1):
            levels += (steps > (_MAX_STRETCH * 2 ** (level - 1)) ** 2) & (clearance > 1.5 * 2**level)
    return levels
