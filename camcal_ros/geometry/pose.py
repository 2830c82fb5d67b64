"""Rigid transforms and rotations."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array, flat

IDENTITY = flat(np.eye(3))


def check_rotation(what: str, matrix: Array) -> None:
    """Loose enough for a matrix typed with three decimals."""
    if not (np.abs(matrix).max() < 2 and np.abs(matrix @ matrix.T - np.eye(3)).max() < 0.01 < np.linalg.det(matrix)):
        raise CamcalError(f"{what} is not a rotation matrix. Check its nine numbers, which go row by row.")


def rotation_about(vector: ArrayLike) -> Array:
    """The rotation about `vector` by its length in radians."""
    x, y, z = flat(vector)
    angle = math.hypot(x, y, z)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / (angle or 1)
    rotation: Array = np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    return rotation


@dataclass(frozen=True)
class Pose:
    """Named `a_from_b`, it takes points in frame b to frame a: rotation @ point + translation."""

    r: tuple[float, ...] = IDENTITY
    t: tuple[float, ...] = (0.0, 0.0, 0.0)
    # Lets a file that stores the inverse get its own digits back.
    _inverse: "Pose | None" = field(default=None, compare=False, repr=False)

    @staticmethod
    def checked(what: str, rotation: ArrayLike, translation: ArrayLike) -> "Pose":
        pose = Pose(flat(rotation), flat(translation))
        check_rotation(what, pose.rotation)
        if not all(abs(value) < 1e9 for value in pose.t):
            raise CamcalError(f"The translation of {what} is {list(pose.t)}. It must be finite, in metres.")
        return pose

    @staticmethod
    def from_quaternion(what: str, xyzw: ArrayLike, translation: ArrayLike) -> "Pose":
        """Of any length but 0: optimisers leave a quaternion unnormalised, and only its direction counts."""
        x, y, z, w = flat(xyzw)
        length = math.hypot(x, y, z, w)
        if not 1e-9 < length < 1e9:
            raise CamcalError(f"{what} has length {length:g}, so it is no rotation. Check its x, y, z and w.")
        sine = math.hypot(x, y, z)
        vector = np.array([x, y, z]) * 2 * math.atan2(sine, w) / (sine or 1)
        return Pose.checked(what, rotation_about(vector), translation)

    @staticmethod
    def from_rotation_vector(what: str, vector: ArrayLike, translation: ArrayLike) -> "Pose":
        if not all(abs(value) < 1e3 for value in flat(vector)):
            raise CamcalError(f"{what} is {list(flat(vector))}. A rotation vector in radians is expected.")
        return Pose.checked(what, rotation_about(vector), translation)

    @property
    def rotation(self) -> Array:
        return np.reshape(self.r, (3, 3))

    @property
    def translation(self) -> Array:
        return np.array(self.t)

    @property
    def matrix(self) -> Array:
        return np.vstack([np.column_stack([self.rotation, self.t]), [0, 0, 0, 1]])

    @property
    def quaternion(self) -> tuple[float, ...]:
        """x, y, z, w with w >= 0: that of the nearest true rotation, by Bar-Itzhack's method."""
        m = self.rotation
        skew = np.array([m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]])
        form = np.vstack([np.column_stack([m + m.T - np.trace(m) * np.eye(3), skew]), [*skew, np.trace(m)]])
        best = np.linalg.eigh(form)[1][:, -1]
        return flat(best if best[3] >= 0 else -best)

    def inverse(self) -> "Pose":
        return self._inverse or Pose(flat(self.rotation.T), flat(-self.rotation.T @ self.translation), self)

    def apply(self, points: Array) -> Array:
        moved: Array = points @ self.rotation.T + self.translation
        return moved

    def __matmul__(self, other: "Pose") -> "Pose":
        if self == Pose() or other == Pose():
            return other if self == Pose() else self
        return Pose(flat(self.rotation @ other.rotation), flat(self.apply(other.translation)))
