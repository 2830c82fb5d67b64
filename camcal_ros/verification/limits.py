"""How much error is too much."""

import math
from dataclasses import dataclass

_SHARE_OF_DIAGONAL = 1 / 1600
_MAX_TURN_DEG = 0.06
# Below this, the detectors' own error would fail sound calibrations.
_LEAST_PX = 0.2
_SCALE_PERCENT = 1.0


@dataclass(frozen=True)
class Limits:
    """A user's limits. One that is 0 follows the image."""

    row_error_px: float = 0.0
    reprojection_error_px: float = 0.0
    scale_error_percent: float = 0.0

    def for_rows(self, size: tuple[int, int], focal_px: float) -> float:
        """A wide lens has few pixels a degree, so there a turn of the camera sets the limit."""
        of_turn = focal_px * math.radians(_MAX_TURN_DEG)
        return self.row_error_px or max(min(math.hypot(*size) * _SHARE_OF_DIAGONAL, of_turn), _LEAST_PX)

    def for_reprojection(self, size: tuple[int, int]) -> float:
        return self.reprojection_error_px or max(math.hypot(*size) * _SHARE_OF_DIAGONAL, 1.5 * _LEAST_PX)

    def for_scale(self, row_limit_px: float, disparity_px: float) -> float:
        """A far board has little disparity, and an error that the rows are allowed is a large share of it."""
        return self.scale_error_percent or max(_SCALE_PERCENT, 100 * row_limit_px / disparity_px)
