"""A board that both sides of a pair see: its corners as matches, and its size as the pair measures it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.verification.board import Board, Corners
from camcal_ros.verification.matching import Matches
from camcal_ros.verification.pair_view import LEFT, RIGHT, PairView
from camcal_ros.verification.verdict import Finding, Verdict

_MIN_CORNERS = 8
# Where the scale may be off by more than this and still pass, a pass says nothing.
_MAX_USEFUL_LIMIT_PERCENT = 5.0


@dataclass(frozen=True)
class Size:
    """A board's square as the pair measures it, and the disparity that it was measured at."""

    square_m: float
    disparity_px: float


def match_corners(view: PairView, board: Board, left: Corners, right: Corners) -> tuple[Matches, Array]:
    """The corners that lie in both rectified pictures, and their places on the board."""
    if board.dictionary:
        in_left, in_right = np.nonzero((left.places[:, None] == right.places).all(axis=-1))
    else:
        in_left, in_right = np.arange(len(left.pixels)), _same_order(view, board, left, right)
    matches = Matches(view.rectify(LEFT, left.pixels[in_left]), view.rectify(RIGHT, right.pixels[in_right]))
    both = np.stack([matches.left, matches.right])
    inside = np.flatnonzero(((both >= 0) & (both < view.size)).all(axis=(0, 2)))
    return matches.where(inside), left.places[in_left][inside]


def _same_order(view: PairView, board: Board, left: Corners, right: Corners) -> Array:
    """A chessboard's corners may be counted from any of its ends. Takes the count that looks as it does on the left."""
    left_rays, right_rays = (
        np.nan_to_num(camera.unproject(corners.pixels)[0]) @ camera.R.T
        for camera, corners in zip(view.cameras, (left, right), strict=True)
    )
    grid = np.arange(board.rows * board.columns).reshape(board.rows, board.columns)
    grids = [grid, grid.T] if board.rows == board.columns else [grid]
    orders = [one[::down, ::across].ravel() for one in grids for down in (1, -1) for across in (1, -1)]
    return max(orders, key=lambda order: float((left_rays * right_rays[order]).sum()))


def measure_square(view: PairView, matches: Matches, places: Array) -> Size | None:
    """None unless the board is in front of both cameras."""
    disparity = view.disparity(matches.left, matches.right)
    if len(matches) < _MIN_CORNERS or disparity.min() <= 0:
        return None
    # A plane's disparity is linear in the pixel, and fitting that takes the noise out of depth.
    pixels = np.column_stack([matches.left, np.ones(len(matches))])
    disparity = np.maximum(pixels @ np.linalg.lstsq(pixels, disparity, rcond=None)[0], 1e-6)
    points = pixels @ np.linalg.inv(view.k[LEFT]).T * (view.distance_m(1) / disparity)[:, None]
    square_m = np.sqrt(points.var(axis=0).sum() / places.var(axis=0).sum())
    return Size(float(square_m), float(np.median(disparity)))


def scale_error_percent(board: Board, sizes: Sequence[Size]) -> float:
    """Positive where the pair measures things too large and too far. Near boards count for more."""
    weights = [size.disparity_px**2 for size in sizes]
    return 100 * (float(np.average([size.square_m for size in sizes], weights=weights)) / board.square_m - 1)


def judge_scale(board: Board, error_percent: float, limit_percent: float, is_users_limit: bool) -> Finding:
    measured_mm = 1000 * board.square_m * (1 + error_percent / 100)
    amount = (
        f"the pair measures the {1000 * board.square_m:g} mm squares as {measured_mm:.2f} mm, "
        f"{error_percent:+.2f}% (limit {limit_percent:.2f}%)"
    )
    if abs(error_percent) > limit_percent:
        return Finding(
            Verdict.DOES_NOT_FIT,
            f"{amount}, and depth is as wrong. Measure the squares and check --square, which is in metres; "
            "if it is right, the baseline or a camera's yaw has changed: calibrate again.",
        )
    if limit_percent > _MAX_USEFUL_LIMIT_PERCENT and not is_users_limit:
        return Finding(Verdict.CANNOT_TELL, f"{amount}, but the board is too far to be sure. Hold it nearer.")
    return Finding(Verdict.FITS, f"{amount}.")
