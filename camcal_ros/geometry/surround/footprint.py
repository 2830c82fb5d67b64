"""The vehicle's own body, which no camera may paint onto the road."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array

# A camera that is further inside than this share of the length or width stands above the body, and not in its side.
_RECESS = 0.25
_CORNER_M = 0.3
# Cameras in a row, or back to back, enclose nothing that could be in their way.
_NO_BODY_M = 0.1


@dataclass(frozen=True)
class Footprint:
    """A rectangle on the ground, in metres of the vehicle frame. The body rises straight from it."""

    x_min: float
    x_max: float
    y_min: float
    y_max: float

    @staticmethod
    def enclosed_by(positions_m: Sequence[Sequence[float]]) -> "Footprint":
        xs, ys = [position[0] for position in positions_m], [position[1] for position in positions_m]
        return Footprint(min(xs), max(xs), min(ys), max(ys))

    def hides(self, camera_m: Sequence[float], x: Array, y: Array) -> Array:
        """Which places x, y are under the body, or behind it. A camera sees only out of the sides that it is on."""
        beyond = [x <= self.x_min, x >= self.x_max, y <= self.y_min, y >= self.y_max]
        seen: Array = np.any([beyond[side] for side in self._sides_with(camera_m[0], camera_m[1])], axis=0)
        return ~seen

    def _sides_with(self, x: float, y: float) -> list[int]:
        """Of rear, front, right and left: one, two at a corner, and all for a camera that stands above the body."""
        length, width = self.x_max - self.x_min, self.y_max - self.y_min
        depths = [x - self.x_min, self.x_max - x, y - self.y_min, self.y_max - y]
        corner = max(min(depths), 0) + _CORNER_M
        sides = [
            side
            for side, across in enumerate((length, length, width, width))
            if depths[side] <= min(_RECESS * across, corner)
        ]
        return sides if sides and min(length, width) > _NO_BODY_M else [0, 1, 2, 3]
