"""A room with a chessboard on its far wall, seen through a fisheye, and how straight the board's lines are."""

import cv2
import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.demo.rendering import near_multiple, paint, render
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix, checked
from camcal_ros.settings import Settings

_HALF_SIZE_M = np.array([2.6, 1.5, 2.0])
_SQUARE_M = 0.36
_CORNERS = (11, 6)


def demo_camera() -> Calibration:
    k = camera_matrix(330.0, 330.0, 481.0, 298.5)
    p = (290.0, 0.0, 479.5, 0.0, 0.0, 290.0, 299.5, 0.0, 0.0, 0.0, 1.0, 0.0)
    return checked(UncheckedCalibration(960, 600, "equidistant", (-0.03, 0.008, -0.002, 0.0003), k, p=p), Settings())


def bayer_picture(camera: Calibration) -> Array:
    """As bayer_rggb8."""
    bgr = cv2.GaussianBlur(render(camera, _shade), (0, 0), 0.6)
    mosaic: Array = bgr[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = bgr[::2, ::2, 2], bgr[1::2, 1::2, 0]
    return mosaic


def _shade(rays: Array) -> Array:
    reach = _HALF_SIZE_M / np.abs(rays)
    wall = reach.argmin(axis=-1)
    x, y, z = np.moveaxis(rays * reach.min(axis=-1, keepdims=True), -1, 0)
    column, row = np.floor(x / _SQUARE_M + (_CORNERS[0] + 1) / 2), np.floor(y / _SQUARE_M + (_CORNERS[1] + 1) / 2)
    on_board = (wall == 2) & (column >= 0) & (column <= _CORNERS[0]) & (row >= 0) & (row <= _CORNERS[1])
    joints = near_multiple(x, 0.52, 0.03) | near_multiple(z, 0.5, 0.03)
    return paint(
        (238, 240, 242),
        (on_board & ((column + row) % 2 == 0), (45, 40, 38)),
        ((wall == 0) & (x < 0), (70, 80, 205)),
        ((wall == 0) & (x > 0), (190, 125, 50)),
        ((wall == 0) & (near_multiple(y, 0.5, 0.04) | near_multiple(z, 0.5, 0.04)), (235, 235, 235)),
        ((wall == 1) & (y > 0), (110, 165, 95)),
        ((wall == 1) & (y < 0), (150, 215, 240)),
        ((wall == 1) & joints, (60, 70, 70)),
    )


def worst_bend_px(picture: Array) -> float:
    """How far the worst corner of the board lies from a straight line through its row or column."""
    found, corners = cv2.findChessboardCornersSB(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), _CORNERS)
    if not found:
        raise CamcalError(
            "The chessboard cannot be found in the node's picture. Please report this, with that picture."
        )
    grid = corners.reshape(_CORNERS[1], _CORNERS[0], 2).astype(float)
    lines = [line - line.mean(axis=0) for line in (*grid, *grid.transpose(1, 0, 2))]
    return max(float(np.abs(line @ np.linalg.svd(line)[2][1]).max()) for line in lines)
