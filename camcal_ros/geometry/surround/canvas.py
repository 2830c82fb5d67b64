"""The one picture that all cameras paint, and how well each of them sees its pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.pose import rotation_about
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.surround.footprint import Footprint
from camcal_ros.geometry.views.base import view_size
from camcal_ros.geometry.views.cylindrical import Cylindrical
from camcal_ros.geometry.views.ground import top_down_camera
from camcal_ros.geometry.window import Window

_DEFAULT_REACH_M = 5.0
# Of the pinhole that stands for the ground view. Any height gives the same picture of the ground.
_EYE_HEIGHT_M = 10.0
_PANORAMA_SIZE = (1920, 384)
_FAR_M = 1e5
# Each camera has several tables of this size.
_MAX_PIXELS = 17_000_000
# vehicle_from_view of a level camera that looks forward.
_LOOKING_FORWARD = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_SURROUND_VIEWS = ("ground", "cylindrical")


def check_view(options: ViewOptions) -> None:
    if options.view not in _SURROUND_VIEWS:
        raise CamcalError(f"view is {options.view}, which shows one camera. Set it to ground or cylindrical.")


@dataclass(frozen=True)
class Canvas:
    """The ground around a vehicle, or a level panorama of what is far from it."""

    options: ViewOptions
    footprint: Footprint
    size: tuple[int, int]
    # The pinhole that the ground view is, with its pose on the vehicle; None for the panorama.
    calibration: Calibration | None

    @staticmethod
    def around(positions_m: Sequence[Sequence[float]], footprint: Sequence[float], options: ViewOptions) -> "Canvas":
        """For cameras at these places. An all-zero `footprint` is what they enclose."""
        check_view(options)
        body = Footprint(*footprint) if any(footprint) else Footprint.enclosed_by(positions_m)
        if options.view == "ground":
            extent = options.ground_extent if any(options.ground_extent) else _extent_around(body)
            options = replace(options, ground_extent=extent)
            calibration = _from_above(options)
            size = calibration.window.size
        else:
            calibration, size = None, view_size(_PANORAMA_SIZE, options)
            size = size[::-1] if options.rotate_deg % 180 else size
        check_size("The surround picture", *size)
        if size[0] * size[1] > _MAX_PIXELS:
            raise CamcalError(
                f"The surround picture is {size[0]}x{size[1]}, past the limit of {_MAX_PIXELS // 10**6} megapixels. "
                "Raise ground_resolution, or lower view_width."
            )
        return Canvas(options, body, size, calibration)

    def rectification(self, camera: Calibration) -> Rectification:
        """This picture as one camera would paint it alone."""
        if self.calibration:
            return Rectification.of(camera, self.options)
        size = view_size(_PANORAMA_SIZE, self.options)
        vehicle_from_view = rotation_about((0, 0, math.radians(self.options.view_yaw_deg))) @ _LOOKING_FORWARD
        focal = size[0] / math.radians(max(self.options.view_fov_deg or 360, 1e-3))
        view = Cylindrical(size, camera.mounting("A surround view").rotation.T @ vehicle_from_view, focal)
        return Rectification(camera, view, Window(0, 0, *size), self.options)

    def quality(self, camera: Calibration, usable_fov_deg: float) -> Array:
        """For each pixel, how well the camera sees it; 0 behind the body, and outside the usable field of view.

        It is the camera's pixels for one of ours, marked down away from the axis, where lenses are soft and dark.
        """
        pose, view = camera.mounting("A surround view"), self.rectification(camera).view
        vehicle_from_view = pose.rotation @ view.camera_from_view
        parts = view.rays(*(np.arange(side, dtype=float) for side in view.size))
        columns, rows = ((vehicle_from_view @ part.T).astype(np.float32) for part in parts)
        dx, dy, dz = columns[:, None, :] + rows[:, :, None]
        length = np.sqrt(dx * dx + dy * dy + dz * dz)
        axis_x, axis_y, axis_z = pose.rotation[:, 2].tolist()
        cosine = (axis_x * dx + axis_y * dy + axis_z * dz) / length
        focal = float(camera.window.fold(camera.K)[0, 0] * camera.lens.centre_gain)
        quality: Array = (focal * (1 + cosine)) ** 2
        hidden = cosine < math.cos(math.radians(usable_fov_deg / 2))
        x, y, height = pose.t
        reach = _FAR_M
        if self.calibration:  # its rays have dz = -1, and a patch of ground fills the solid angle height / distance^3
            reach = height
            quality /= height**2 * length * length * length
        hidden |= self.footprint.hides(pose.t, x + reach * dx, y + reach * dy)
        quality[hidden] = 0
        return np.ascontiguousarray(np.rot90(quality, -self.options.rotate_deg // 90))


def _extent_around(body: Footprint) -> tuple[float, float, float, float]:
    """In whole metres, so that a small correction of a pose does not move the picture."""
    x_min, x_max = round(body.x_min - _DEFAULT_REACH_M), round(body.x_max + _DEFAULT_REACH_M)
    return x_min, x_max, round(body.y_min - _DEFAULT_REACH_M), round(body.y_max + _DEFAULT_REACH_M)


def _from_above(options: ViewOptions) -> Calibration:
    x_min, x_max, y_min, y_max = options.ground_extent
    eye = top_down_camera(((x_min + x_max) / 2, (y_min + y_max) / 2, _EYE_HEIGHT_M), options)
    turned = Rectification.of(eye, ViewOptions(rotate_deg=options.rotate_deg)).rectified
    assert turned is not None  # a calibrated view is a pinhole
    return turned
