"""What every view provides, and the choices that views share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.pose import rotation_about


@dataclass(frozen=True, eq=False)
class View(ABC):
    """A full-resolution output picture: which ray each of its pixels shows."""

    size: tuple[int, int]
    camera_from_view: Array

    @abstractmethod
    def rays(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Parts (len(u), 3) and (len(v), 3) in the view's frame, whose sum is the ray of pixel (u, v)."""

    @abstractmethod
    def pixels(self, rays: Array) -> Array:
        """Rays (..., 3) in the view's frame -> pixels (..., 2), not finite where the view has no place for a ray."""

    @property
    def projection(self) -> Array | None:
        """P, for a view that is a pinhole camera."""
        return None


TURNS = ("level_horizon", "view_yaw_deg", "view_pitch_deg", "view_roll_deg")


def is_turned(options: ViewOptions) -> bool:
    """Whether the view looks another way than R says."""
    return options.view == "ground" or any(getattr(options, name) for name in TURNS)


def view_size(natural: tuple[int, int], options: ViewOptions) -> tuple[int, int]:
    """One side alone keeps the natural shape."""
    width, height = options.view_width, options.view_height
    scale = width / natural[0] or height / natural[1] or 1
    return width or max(1, round(natural[0] * scale)), height or max(1, round(natural[1] * scale))


def orientation(camera: Calibration, options: ViewOptions) -> Array:
    """camera_from_view: R or the levelled heading, then yaw, pitch and roll with the signs of ISO 8855."""
    start = _levelled(camera) if options.level_horizon else np.linalg.inv(camera.R)
    yaw, pitch, roll = map(math.radians, (options.view_yaw_deg, options.view_pitch_deg, options.view_roll_deg))
    turned: Array = start @ rotation_about((0, -yaw, 0)) @ rotation_about((-pitch, 0, 0)) @ rotation_about((0, 0, roll))
    return turned


def _levelled(camera: Calibration) -> Array:
    vehicle_from_camera = camera.mounting("level_horizon").rotation
    x, y, _ = vehicle_from_camera[:, 2]
    length = math.hypot(x, y)
    if length < 1e-3:
        raise CamcalError("The camera looks straight up or down, so it has no heading. Switch level_horizon off.")
    forward, down = np.array([x, y, 0]) / length, np.array([0.0, 0.0, -1.0])
    levelled: Array = vehicle_from_camera.T @ np.column_stack([np.cross(down, forward), down, forward])
    return levelled
