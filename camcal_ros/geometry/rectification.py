"""A camera, a view and two windows: everything that decides a look-up table."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from camcal_ros.common.errors import CamcalError, FrameError
from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array, flat, inside, vectors
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.turn import Turn, quarter_rotation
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
    layout = {
        (2 * expected_width, expected_height): "side_by_side",
        (expected_width, 2 * expected_height): "top_bottom",
    }
    if size in layout:
        fix = f"or if the image holds both eyes of a pair, rectify that with stereo_layout:={layout[size]}"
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
    """One camera seen through one view and window, and then turned by `rotate_deg`."""

    camera: Calibration
    view: View
    # The part of the view that is kept, before the turn.
    window: Window
    options: ViewOptions

    @staticmethod
    def of(camera: Calibration, options: ViewOptions) -> "Rectification":
        view = VIEWS[options.view](camera, options)
        check_size(f"The {options.view} view", *view.size)
        window = _output_window(camera, view, options)
        check_size("After roi and binning, the rectified image", *window.size)
        return Rectification(camera, view, window, options)

    @cached_property
    def size(self) -> tuple[int, int]:
        """Of the output image, and so of the table."""
        return self._turn.size

    @property
    def output_from_view(self) -> Array:
        """The rotation that `rotate_deg` gives to the view's axes."""
        if self.view.projection is None:
            return quarter_rotation(self.options.rotate_deg)
        return self._turn.camera(self.window.fold(self.view.projection))[1]

    @cached_property
    def camera_from_output(self) -> Pose:
        """The optical frame of the output image, in that of the raw one."""
        return Pose(flat(self.view.camera_from_view @ self.output_from_view.T))

    @property
    def own_frame(self) -> Pose | None:
        """`camera_from_output` where the output needs a TF frame of its own. In ROS, R alone needs none."""
        return self.camera_from_output if is_turned(self.options) or self.options.rotate_deg else None

    @cached_property
    def rectified(self) -> Calibration | None:
        """The camera that the output image shows; None for a view that is not a pinhole."""
        if self.view.projection is None:
            return None
        projection, _ = self._turn.camera(self.window.fold(self.view.projection))
        ideal = Calibration.ideal(self.size, projection, self.camera.name, self.camera.frame_id)
        mounting = self.camera.vehicle_from_camera
        return replace(ideal, vehicle_from_camera=mounting and mounting @ self.camera_from_output)

    def table(self, source: Window | None = None) -> tuple[Array, Array]:
        """For each output pixel, x and y in the input image as float32; x is NaN where the lens model fails.

        `source` stands in for the camera's window where the input has been cropped or binned again.
        """
        columns, rows = (part.T.astype(np.float32, order="C") for part in self._rays())
        (fx, skew, cx), (_, fy, cy) = (source or self.camera.window).fold(self.camera.K)[:2].tolist()
        width, height = self.size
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

    def rectify_points(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Input pixels (..., 2) -> output pixels, NaN where there is none, and which have one (...)."""
        rays, _ = self.camera.unproject(pixels)
        turn = self._turn.matrix
        with np.errstate(all="ignore"):
            full = self.view.pixels(rays @ np.linalg.inv(self.view.camera_from_view).T)
            moved = self.window.from_full(full) @ turn[:2, :2].T + turn[:2, 2]
        valid = np.asarray(np.isfinite(moved).all(axis=-1))
        return np.where(valid[..., None], moved, np.nan), valid

    def unrectify_points(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Output pixels (..., 2) -> input pixels as in the table, NaN where there is none, and which have one."""
        given, turn = vectors(pixels, 2, "pixels"), self._turn.matrix
        with np.errstate(all="ignore"):
            u, v = self.window.to_full((given.reshape(-1, 2) - turn[:2, 2]) @ turn[:2, :2]).T
            rays = np.add(*self.view.rays(u, v)) @ self.view.camera_from_view.T
        return self.camera.project(rays.reshape(*given.shape[:-1], 3))

    def keeps(self, pixels: ArrayLike) -> Array:
        """Which input pixels (..., 2) are still in the output image."""
        moved, _ = self.rectify_points(pixels)
        return inside(moved[..., 0], moved[..., 1], *self.size)

    @property
    def _turn(self) -> Turn:
        return Turn(self.window.size, self.options.rotate_deg)

    def _rays(self) -> tuple[Array, Array]:
        """In the camera's frame, a part for each output column and one for each row, whose sum is a pixel's ray."""
        (width, height), (x, y) = self.window.size, self.window.origin
        u, v = x + self.window.binning_x * np.arange(width), y + self.window.binning_y * np.arange(height)
        columns, rows = self._turn.columns_and_rows(*self.view.rays(u, v))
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
