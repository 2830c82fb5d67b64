"""A stereo pair's rectified pictures, small enough to search quickly."""

import math
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.verification.grey import reduced

LEFT, RIGHT = 0, 1
# Pictures are reduced by a whole factor to about this diagonal. The limits grow with the image, so nothing is lost.
_WORKING_DIAGONAL_PX = 800
# Keeps features, and the patches around them, off the border that rectifying leaves.
_MARGIN_PX = 9


class PairView:
    """Both cameras under their own R and P. "Rectified pixels" are those of the left image_rect, for both sides.

    The working pictures are reduced, and for a vertical pair transposed, so that their rows always should agree.
    """

    def __init__(self, left: Calibration, right: Calibration) -> None:
        self.cameras = left, right
        shift_m = right.offset_m - left.offset_m
        # The image axis that the baseline lies along, and the other one.
        self.along = int(abs(shift_m[1]) > abs(shift_m[0]))
        self.across = 1 - self.along
        self.baseline_m = -float(shift_m[self.along])
        if abs(self.baseline_m) < 1e-9:
            raise CamcalError(
                "Left and right have the same P[3] and P[7], so they are no stereo pair. "
                "Calibrate them as a pair, and check that each side has its own calibration."
            )
        self._window = Rectification.of(left, ViewOptions()).window
        self.size = self._window.size
        self.k = [self._window.fold(camera.P)[:, :3] for camera in self.cameras]
        self._factor = _factor_for(self.size)

    @property
    def focal_px(self) -> float:
        return float(self.k[LEFT][self.across, self.across])

    @property
    def line(self) -> str:
        """What should agree between the sides."""
        return "column" if self.along else "row"

    def rectify(self, side: int, raw: Array) -> Array:
        """Raw pixels (N, 2) -> rectified pixels, NaN where there is none."""
        camera = self.cameras[side]
        points = camera.unproject(raw)[0] @ camera.R.T @ self.k[side].T
        pixels: Array = points[:, :2] / np.where(points[:, 2:] > 1e-6, points[:, 2:], np.nan)
        return pixels

    def unrectify(self, side: int, pixels: Array) -> Array:
        camera = self.cameras[side]
        ray_from_pixel = camera.R.T @ np.linalg.inv(self.k[side])
        return camera.project(pixels @ ray_from_pixel[:, :2].T + ray_from_pixel[:, 2])[0]

    def disparity(self, left: Array, right: Array) -> Array:
        """Of rectified pixels (N, 2): positive in front of the cameras, and 0 at infinity."""
        at_infinity = self.k[LEFT][self.along, 2] - self.k[RIGHT][self.along, 2]
        disparity: Array = ((left - right)[:, self.along] - at_infinity) * math.copysign(1, self.baseline_m)
        return disparity

    def distance_m(self, disparity_px: float) -> float:
        return float(self.k[LEFT][self.along, self.along]) * abs(self.baseline_m) / disparity_px

    def working_picture(self, side: int, grey: Array) -> tuple[Array, Array]:
        """The picture, and a mask of where to look in it."""
        table, mask = self._tables[side]
        small = reduced(grey, _factor_for(self.cameras[side].window.size))
        return cv2.remap(small, table, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE), mask

    def searched_part(self, side: int, grey: Array) -> Array:
        """The working picture the right way round, dimmed where nothing is looked for."""
        picture, mask = self.working_picture(side, grey)
        picture[mask == 0] //= 4
        return picture.T if self.along else picture

    def from_working(self, points: Array) -> Array:
        """Points (..., 2) of a working picture -> rectified pixels."""
        return ((points[..., ::-1] if self.along else points) + 0.5) * self._factor - 0.5

    @cached_property
    def _tables(self) -> list[tuple[Array, Array]]:
        return [self._table(side) for side in (LEFT, RIGHT)]

    def _table(self, side: int) -> tuple[Array, Array]:
        camera = self.cameras[side]
        factor = _factor_for(camera.window.size)
        source = camera.window.binned(factor, factor)
        rectification = replace(
            Rectification.of(camera, ViewOptions()), window=self._window.binned(self._factor, self._factor)
        )
        x, y = (part.T if self.along else part for part in rectification.table(source))
        inside = (x >= 0) & (x <= source.size[0] - 1) & (y >= 0) & (y <= source.size[1] - 1)
        table = cv2.merge([np.where(inside, part, np.float32(0)) for part in (x, y)])
        square = np.ones((2 * _MARGIN_PX + 1,) * 2, np.uint8)
        return table, cv2.erode(inside.astype(np.uint8), square, borderType=cv2.BORDER_CONSTANT, borderValue=0)


def _factor_for(size: tuple[int, int]) -> int:
    return max(min(round(math.hypot(*size) / _WORKING_DIAGONAL_PX), *size), 1)
