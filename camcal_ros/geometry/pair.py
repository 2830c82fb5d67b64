"""Two rectified cameras as one stereo pair, also after a quarter turn."""

from dataclasses import dataclass, replace

import numpy as np

from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.turn import quarter_rotation


def sides_change_places(left: Calibration, right: Calibration, rotate_deg: int) -> bool:
    """Whether the turn puts the right camera to the left of the other, or above it: disparity would be negative.

    A pair that states no baseline is taken as horizontal. An unturned pair always stays as it is.
    """
    baseline = _baseline_m(left, right)
    x, y, _ = quarter_rotation(rotate_deg) @ (baseline if baseline[:2].any() else (1, 0, 0))
    return bool(rotate_deg and (x if abs(x) >= abs(y) else y) < 0)


@dataclass(frozen=True)
class RectifiedPair:
    """A pair as it is published: `left` and `right` are the sides after the turn, and None unless they are pinholes."""

    # True where the pictures of the given right camera go out as the left ones, and the reverse.
    is_exchanged: bool
    left: Calibration | None
    right: Calibration | None
    # Between the frames of the two rectified pictures.
    left_from_right: Pose

    @property
    def left_from_origin(self) -> Pose | None:
        """The point that both P are measured from, where it is not the left camera, as it usually is."""
        return Pose(t=flat(self.left.offset_m)) if self.left and self.left.offset_m.any() else None

    @staticmethod
    def of(left: Rectification, right: Rectification) -> "RectifiedPair":
        """After a turn, P is measured from the new left camera. Without one, it stays as given."""
        is_exchanged = sides_change_places(left.camera, right.camera, left.options.rotate_deg)
        if is_exchanged:
            left, right = right, left
        first, second = left.rectified, right.rectified
        if left.options.view == "ground" and first and second:  # each looks down from its own place, with no Tx
            pose = first.mounting("The ground view").inverse() @ second.mounting("The ground view")
            return RectifiedPair(is_exchanged, first, second, pose)
        if left.options.rotate_deg and first and second:
            first, second = _measured_from(first, first), _measured_from(first, second)
        baseline = left.output_from_view @ _baseline_m(left.camera, right.camera)
        return RectifiedPair(is_exchanged, first, second, Pose(t=flat(baseline)))


def _baseline_m(left: Calibration, right: Calibration) -> Array:
    """The right camera's centre in the left one's rectified frame, before any turn."""
    baseline: Array = left.offset_m - right.offset_m
    return baseline


def _measured_from(origin: Calibration, camera: Calibration) -> Calibration:
    return replace(camera, p=flat(np.column_stack([camera.K, camera.K @ (camera.offset_m - origin.offset_m)])))
