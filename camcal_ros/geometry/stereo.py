"""R and P for a pair of cameras, from their extrinsics."""

import math
from dataclasses import replace

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array, flat, pixel_grid
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import Pose, rotation_about
from camcal_ros.geometry.unchecked import camera_matrix
from camcal_ros.geometry.zoom import Turned, focal_for_alpha


def right_from_left(left: Calibration, right: Calibration) -> Pose | None:
    for a, b in (
        (left.first_from_camera, right.first_from_camera),
        (left.vehicle_from_camera, right.vehicle_from_camera),
    ):
        if a and b:
            return b.inverse() @ a
    return None


def as_pair(left: Calibration, right: Calibration, alpha: float) -> tuple[Calibration, Calibration]:
    """Keeps an R and P that are stated, measured from the left camera; computes them where only extrinsics are."""
    pose = right_from_left(left, right)
    if pose is None:
        return left, right
    if left.has_projection and right.has_projection:
        shift = np.column_stack([np.zeros((3, 3)), left.P[:, 3]])
        return replace(left, p=flat(left.P - shift)), replace(right, p=flat(right.P - shift))
    return _rectify(left, right, pose, alpha)


def side_by_side(left: Calibration, right: Calibration) -> bool:
    """Whether extrinsics make a stereo pair of two cameras: neither has to turn by more than 20 degrees."""
    pose = right_from_left(left, right)
    if pose is None or not any(pose.t):
        return False
    return all(np.trace(turn) > 1 + 2 * math.cos(math.radians(20)) for turn in _rotations(pose)[:2])


def _rotations(pose: Pose) -> tuple[Array, Array, int]:
    """Bouguet's: each camera turns halfway to the other, then both put the baseline on the nearer image axis."""
    *vector, w = pose.quaternion
    sine = math.hypot(*vector)
    half = rotation_about(np.multiply(vector, -math.atan2(sine, w) / (sine or 1)))
    baseline = half @ pose.translation
    axis = 0 if abs(baseline[0]) > abs(baseline[1]) else 1
    normal = np.cross(baseline, np.eye(3)[axis] * math.copysign(1, baseline[axis]))
    length = float(np.linalg.norm(normal))
    level = rotation_about(normal * math.atan2(length, abs(baseline[axis])) / (length or 1))
    return level @ half.T, level @ half, axis


def _rectify(left: Calibration, right: Calibration, pose: Pose, alpha: float) -> tuple[Calibration, Calibration]:
    if not any(pose.t):
        raise CamcalError("The extrinsics put both cameras in one place. Choose two different cameras, or check T.")
    left_turn, right_turn, axis = _rotations(pose)
    cameras = [(left, left_turn), (right, right_turn)]
    size = left.width, left.height
    focal = sum(camera.K[1 - axis, 1 - axis] * camera.lens.centre_gain for camera, _ in cameras) / 2
    centre = np.subtract(size, 1) / 2 - focal * (_middle(cameras[0]) + _middle(cameras[1])) / 2
    if alpha >= 0:
        focal = focal_for_alpha(cameras, size, centre, alpha)
    k = np.reshape(camera_matrix(focal, focal, *centre), (3, 3))
    offsets = np.zeros((2, 3))
    offsets[1, axis] = focal * (right_turn @ pose.translation)[axis]
    left, right = (
        replace(
            camera,
            has_computed_pair=True,
            r=flat(turn),
            p=flat(np.column_stack([k, offset])),
            rectified_size=None if (camera.width, camera.height) == size else size,
        )
        for (camera, turn), offset in zip(cameras, offsets, strict=True)
    )
    return left, right


def _middle(turned: Turned) -> Array:
    """The picture's middle on the rectified plane z = 1: the mean of its corners as in OpenCV, where those exist."""
    camera, view_from_camera = turned
    width, height = camera.window.size
    rays = camera.unproject(pixel_grid(width, height, 2, 2))[0] @ view_from_camera.T
    if camera.lens.fisheye or not (rays[:, 2] > 0.2).all():
        rays = view_from_camera[:, 2:].T
    middle: Array = (rays[:, :2] / np.maximum(rays[:, 2:], 0.2)).mean(axis=0)
    return middle
