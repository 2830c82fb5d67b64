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


@dataclass(frozen=True, eq=False)
class Sight:
    """For each pixel of the canvas, its place in the camera's image, and how well it is seen there: 0 is not at all."""

    map_x: Array
    map_y: Array
    quality: Array
    is_empty: bool

    @staticmethod
    def of(camera: Calibration, canvas: Canvas, usable_fov_deg: float, mask: Array | None) -> "Sight":
        map_x, map_y = canvas.rectification(camera).table()
        quality = canvas.quality(camera, usable_fov_deg)
        quality[~inside(map_x, map_y, *camera.window.size)] = 0
        if mask is not None:
            quality[~_unmasked(_fitted(mask, camera.window.size), map_x, map_y)] = 0
        return Sight(map_x, map_y, quality, not quality.any())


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


def _unmasked(mask: Array, map_x: Array, map_y: Array) -> Array:
    """With a margin in both pictures, as a sample also takes from its neighbours in the coarser one."""
    in_image = cv2.erode(mask, np.ones((5, 5), np.uint8))
    x, y = np.nan_to_num(map_x), np.nan_to_num(map_y)
    on_canvas = cv2.remap(in_image, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
    unmasked: Array = cv2.erode(on_canvas, np.ones((3, 3), np.uint8)) > 0
    return unmasked
