"""One camera, checked."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array, flat, vectors
from camcal_ros.geometry.lenses import Lens, PlumbBob
from camcal_ros.geometry.pose import IDENTITY, Pose
from camcal_ros.geometry.window import Window


@dataclass(frozen=True)
class Calibration:
    """What CameraInfo holds, and where the camera is mounted. Get one from `load_calibration` or `make_calibration`.

    `width`, `height`, K and P are at full resolution. The methods speak of pixels of the image as the driver delivers
    it, after its ROI and binning.
    """

    width: int
    height: int
    lens: Lens
    k: tuple[float, ...]
    r: tuple[float, ...]
    p: tuple[float, ...]
    window: Window
    name: str = ""
    frame_id: str = ""
    vehicle_from_camera: Pose | None = None
    # Into the first camera of the same file.
    first_from_camera: Pose | None = None
    # KITTI's P describes a picture of another size than the sensor's.
    rectified_size: tuple[int, int] | None = None
    topic: str = field(default="", compare=False)
    # False where P is our default, which a stereo rectification may replace.
    has_projection: bool = field(default=True, compare=False)
    # True where R and P were computed here, from extrinsics and `alpha`.
    has_computed_pair: bool = field(default=False, compare=False)
    # True where its file makes it the left camera of a pair, whose P may then be measured from the right one.
    is_left_of_pair: bool = field(default=False, compare=False)
    # What had to be repaired on the way in, or stayed in doubt, by kind.
    repairs: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @staticmethod
    def ideal(size: tuple[int, int], projection: Array, name: str = "", frame_id: str = "") -> "Calibration":
        """The distortion-free camera that took a rectified image."""
        lens = PlumbBob((0.0,) * 5)
        return Calibration(
            *size, lens, flat(projection[:, :3]), IDENTITY, flat(projection), Window(0, 0, *size), name, frame_id
        )

    @property
    def distortion_model(self) -> str:
        return self.lens.name

    @property
    def D(self) -> Array:
        return np.array(self.lens.d)

    @property
    def K(self) -> Array:
        return np.reshape(self.k, (3, 3))

    @property
    def R(self) -> Array:
        return np.reshape(self.r, (3, 3))

    @property
    def P(self) -> Array:
        return np.reshape(self.p, (3, 4))

    @property
    def is_windowed(self) -> bool:
        return self.window != Window(0, 0, self.width, self.height)

    @property
    def offset_m(self) -> Array:
        """P's fourth column in metres: the first camera's centre, seen from this one once rectified."""
        return np.linalg.solve(self.P[:, :3], self.P[:, 3])

    def folded(self) -> "Calibration":
        """The same camera with its ROI and binning folded into the size, K and P."""
        if not self.is_windowed:
            return self
        width, height = self.window.size
        k, p = flat(self.window.fold(self.K)), flat(self.window.fold(self.P))
        return replace(
            self, width=width, height=height, k=k, p=p, window=Window(0, 0, width, height), rectified_size=None
        )

    def project(self, points: ArrayLike) -> tuple[Array, Array]:
        """Points or rays (..., 3) in the camera -> raw pixels (..., 2), and where the lens model holds (...).

        Pixels are NaN where it does not. A valid pixel may lie outside the image.
        """
        rays = vectors(points, 3, "points")
        x, y, z = rays.reshape(-1, 3).T
        with np.errstate(all="ignore"):
            mx, my, valid = self.lens.project(x, y, z)
            pixels = np.stack([mx, my], axis=-1) @ self._k_of_image[:2, :2].T + self._k_of_image[:2, 2]
        return _masked(pixels, valid & ((x != 0) | (y != 0) | (z != 0)), rays.shape[:-1])

    def unproject(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Raw pixels (..., 2) -> unit rays (..., 3) in the camera, NaN where invalid, and which are valid (...)."""
        given = vectors(pixels, 2, "pixels")
        with np.errstate(all="ignore"):
            mx, my = np.linalg.inv(self._k_of_image[:2, :2]) @ (given.reshape(-1, 2) - self._k_of_image[:2, 2]).T
            x, y, z, valid = self.lens.unproject(mx, my)
            rays = np.stack([x, y, z], axis=-1)
            return _masked(rays / np.linalg.norm(rays, axis=-1, keepdims=True), valid, given.shape[:-1])

    def project_from_vehicle(self, points: ArrayLike) -> tuple[Array, Array]:
        """Points (..., 3) in the vehicle frame -> as `project`."""
        return self.project(self.mounting("project_from_vehicle").inverse().apply(vectors(points, 3, "points")))

    def unproject_to_ground(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Raw pixels (..., 2) -> points (..., 3) on the vehicle frame's plane z = 0, and which rays reach it (...)."""
        pose = self.mounting("unproject_to_ground")
        rays, valid = self.unproject(pixels)
        directions = rays.reshape(-1, 3) @ pose.rotation.T
        with np.errstate(all="ignore"):
            reach = -pose.t[2] / directions[:, 2]
            return _masked(pose.translation + reach[:, None] * directions, reach > 0, valid.shape)

    def mounting(self, purpose: str) -> Pose:
        if self.vehicle_from_camera is None:
            raise CamcalError(
                f"{purpose} needs the camera's pose on the vehicle, which this calibration lacks. "
                "Use a file that has extrinsics: WoodScape, nuScenes, EuRoC, or Kalibr with T_cam_imu."
            )
        return self.vehicle_from_camera

    @property
    def _k_of_image(self) -> Array:
        return self.window.fold(self.K)


def _masked(values: Array, valid: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    valid = valid & np.isfinite(values).all(axis=-1)
    values[~valid] = np.nan
    return values.reshape((*shape, values.shape[-1])), valid.reshape(shape)
