"""A camera, a view and two windows: everything that decides a look-up table."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camcal_ros.common.errors import CamcalError, FrameError
from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.views import VIEWS, View, is_turned
from camcal_ros.geometry.window import Window

# Tables are worked out a strip at a time, so that numpy's temporaries stay in the cache.
_STRIP_PIXELS = 32_768
# Below the step from one common sensor shape to the next (4:3, 3:2, 16:9), which drivers make by cropping.
_MAX_STRETCH = 1.1


def for_image(camera: Calibration, size: tuple[int, int], rescale: bool) -> Calibration:
    """The calibration of an image of this size, which `rescale` allows to be a scaled copy."""
    (width, height), (expected_width, expected_height) = size, camera.window.size
    if size == camera.window.size:
        return camera
    is_near = _stretch(camera, size) < _MAX_STRETCH or not stretch_warning(camera, size)
    if rescale and is_near:
        return replace(camera, window=camera.window.binned(expected_width / width, expected_height / height))
    fix = (
        "or set rescale_calibration" if is_near else "as rescale_calibration takes only copies of nearly the same shape"
    )
    raise FrameError(
        "size mismatch",
        f"The image is {width}x{height} but its calibration describes {expected_width}x{expected_height}. "
        f"Calibrate at this size, {fix}.",
    )


def stretch_warning(camera: Calibration, size: tuple[int, int]) -> str | None:
    """For an image whose shape differs from the calibrated one by more than rounding to whole pixels explains."""
    (width, height), (expected_width, expected_height) = size, camera.window.size
    if abs(width * expected_height - height * expected_width) <= max(expected_width, expected_height):
        return None
    return (
        f"{width}x{height} has another shape than the calibrated {expected_width}x{expected_height}, and is taken as "
        "a stretched copy. If the driver crops instead, the result is wrong: calibrate at this size."
    )


def _stretch(camera: Calibration, size: tuple[int, int]) -> float:
    ratio = size[0] * camera.window.size[1] / (size[1] * camera.window.size[0])
    return max(ratio, 1 / ratio)


@dataclass(frozen=True, eq=False)
class Rectification:
    """One camera seen through one view and window."""

    camera: Calibration
    view: View
    window: Window
    # A turned pinhole or cylinder needs a frame of its own: camera_from_view.
    own_frame: Pose | None

    @staticmethod
    def of(camera: Calibration, options: ViewOptions) -> "Rectification":
        view = VIEWS[options.view](camera, options)
        check_size(f"The {options.view} view", *view.size)
        window = _output_window(camera, view, options)
        check_size("After roi and binning, the rectified image", *window.size)
        return Rectification(camera, view, window, Pose(flat(view.camera_from_view)) if is_turned(options) else None)

    @property
    def size(self) -> tuple[int, int]:
        """Of the output image, and so of the table."""
        return self.window.size

    @cached_property
    def rectified(self) -> Calibration | None:
        """The camera that the output image shows; None for a view that is not a pinhole."""
        if self.view.projection is None:
            return None
        camera = self.camera
        ideal = Calibration.ideal(
            self.window.size, self.window.fold(self.view.projection), camera.name, camera.frame_id
        )
        turn = Pose(flat(self.view.camera_from_view))
        return replace(ideal, vehicle_from_camera=camera.vehicle_from_camera and camera.vehicle_from_camera @ turn)

    def table(self, source: Window | None = None) -> tuple[Array, Array]:
        """For each output pixel, x and y in the input image as float32; x is NaN where the lens model fails.

        `source` stands in for the camera's window where the input has been cropped or binned again.
        """
        columns, rows = (part.T.astype(np.float32, order="C") for part in self._rays())
        (fx, skew, cx), (_, fy, cy) = (source or self.camera.window).fold(self.camera.K)[:2].tolist()
        width, height = self.window.size
        map_x, map_y = np.empty((2, height, width), np.float32)
        step = max(1, _STRIP_PIXELS // width)
        with np.errstate(all="ignore"):
            for top in range(0, height, step):
                strip = slice(top, top + step)
                mx, my, valid = self.camera.lens.project(*(columns[:, None, :] + rows[:, strip, None]))
                mx *= fx
                if skew:
                    mx += skew * my
                my *= fy
                np.add(mx, cx, out=map_x[strip])
                np.add(my, cy, out=map_y[strip])
                if not valid.all():
                    map_x[strip][~valid] = np.nan
        return map_x, map_y

    def depth_gain(self) -> Array | None:
        """For each output pixel, z in a pinhole view over z in the camera; None where depth stays as it is."""
        if self.view.projection is None or np.abs(self.view.camera_from_view[2] - (0, 0, 1)).max() < 1e-9:
            return None
        columns, rows = self._rays()
        z = (columns[None, :, 2] + rows[:, None, 2]).astype(np.float32)
        return 1 / np.where(z > 1e-6, z, np.float32("nan"))

    def _rays(self) -> tuple[Array, Array]:
        (width, height), (x, y) = self.window.size, self.window.origin
        u, v = x + self.window.binning_x * np.arange(width), y + self.window.binning_y * np.arange(height)
        columns, rows = self.view.rays(u, v)
        return columns @ self.view.camera_from_view.T, rows @ self.view.camera_from_view.T


def _output_window(camera: Calibration, view: View, options: ViewOptions) -> Window:
    """The driver's rectangle holds for the calibrated picture, and its binning for any view sized after the camera."""
    width, height = view.size
    sized = options.view_width or options.view_height or options.view == "ground"
    window = Window(0, 0, width, height) if sized else camera.window
    if options.view != "calibrated" or view.size != (camera.width, camera.height):
        window = replace(window, x=0, y=0, width=width, height=height)
    if any(options.roi):
        x, y, roi_width, roi_height = options.roi
        if x + roi_width > width or y + roi_height > height:
            raise CamcalError(
                f"roi is {roi_width}x{roi_height} at ({x}, {y}), which leaves the {width}x{height} rectified picture. "
                "Give x, y, width, height in its full-resolution pixels."
            )
        window = replace(window, x=x, y=y, width=roi_width, height=roi_height)
    return window.binned(max(options.binning_x, 1), max(options.binning_y, 1))
