"""Finds a chessboard's or a ChArUco board's inner corners."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import cv2
import numpy as np

from camcal_ros.common.errors import CamcalError, did_you_mean, shown
from camcal_ros.geometry.arrays import Array
from camcal_ros.verification.fitting import fit_all, monomials
from camcal_ros.verification.grey import reduced

_SEARCH_DIAGONAL_PX = 1200
_SMOOTH_PX = 0.4
_MIN_CHARUCO_CORNERS = 12
# A marker's side over a square's. It only predicts where a corner is, which is then refined, so a rough value does.
_MARKER_SHARE = 0.72


@dataclass(frozen=True, eq=False)
class Corners:
    """Raw pixels (N, 2), and each one's column and row on the board (N, 2)."""

    pixels: Array
    places: Array


@dataclass(frozen=True)
class Board:
    """`columns` and `rows` count inner corners. `square_m` is 0 if unknown; a `dictionary` makes it ChArUco."""

    columns: int
    rows: int
    square_m: float = 0.0
    dictionary: str = ""

    def __str__(self) -> str:
        return f"{self.columns}x{self.rows} {'ChArUco board' if self.dictionary else 'chessboard'}"

    def find(self, grey: Array) -> Corners | None:
        if min(grey.shape) < 32:
            return None
        return _find_charuco(self, grey) if self.dictionary else _find_chessboard(self, grey)


def dictionary_named(name: str) -> str:
    """OpenCV's name for an ArUco dictionary, given with or without DICT_ and in any case."""
    if not hasattr(cv2, "aruco"):
        raise CamcalError(
            f"This OpenCV ({cv2.__version__}) has no ArUco module. Use a chessboard, or OpenCV 4.7 or newer."
        )
    known = {one.upper(): one for one in dir(cv2.aruco) if one.startswith("DICT_")}
    wanted = "DICT_" + name.strip().upper().removeprefix("DICT_")
    if wanted not in known:
        raise CamcalError(
            f"There is no ArUco dictionary {shown(name)}.{did_you_mean(wanted, known)} Give one such as DICT_4X4_50."
        )
    return known[wanted]


def _places(columns: int, ids: Array) -> Array:
    return np.column_stack([ids % columns, ids // columns])


def _find_chessboard(board: Board, grey: Array) -> Corners | None:
    """The quick detector first. The other one copes with more blur and stronger distortion."""
    pattern, coarse = (board.columns, board.rows), max(round(math.hypot(*grey.shape) / _SEARCH_DIAGONAL_PX), 1)
    quickly = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    places = _places(board.columns, np.arange(board.columns * board.rows))
    for factor in sorted({coarse, (coarse + 1) // 2}, reverse=True):
        small, candidates = reduced(grey, factor), []
        for detect in (partial(cv2.findChessboardCorners, flags=quickly), cv2.findChessboardCornersSB):
            found, pixels = detect(small, pattern)
            if found:
                candidates.append(Corners(_refined(grey, (pixels.reshape(-1, 2) + 0.5) * factor - 0.5, 0.3), places))
                if _roughness_px(candidates[-1]) < _SMOOTH_PX * factor:
                    break
        if candidates:
            return min(candidates, key=_roughness_px)
    return None


def _roughness_px(corners: Corners) -> float:
    """How far the corners lie from a smoothly bent grid. Under blur the quick detector misplaces some."""
    return fit_all(monomials(corners.places / corners.places.max() - 0.5, 4), corners.pixels).scatter


def _find_charuco(board: Board, grey: Array) -> Corners | None:
    """Tries the board either way round, and in the layouts from before and after OpenCV 4.6."""
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, board.dictionary))
    if (board.columns + 1) * (board.rows + 1) // 2 > len(dictionary.bytesList):
        raise CamcalError(f"{board.dictionary} has too few markers for a {board}. Check --board and --charuco.")
    found = []
    for columns, rows in dict.fromkeys([(board.columns, board.rows), (board.rows, board.columns)]):
        for pixels, ids in _charuco_corners(grey, dictionary, (columns + 1, rows + 1)):
            if ids is not None and len(ids) >= _MIN_CHARUCO_CORNERS:
                corners = Corners(pixels.reshape(-1, 2), _places(columns, ids.ravel()))
                if min(len(set(axis)) for axis in corners.places.T.tolist()) >= 3:
                    found.append(corners)
    if not found:
        return None
    best = max(found, key=lambda corners: len(corners.pixels))
    return Corners(_refined(grey, best.pixels, 0.1), best.places)


def _charuco_corners(grey: Array, dictionary: Any, squares: tuple[int, int]) -> list[tuple[Any, Any]]:
    aruco = cv2.aruco
    if not hasattr(aruco, "CharucoDetector"):
        markers, ids, _ = aruco.detectMarkers(grey, dictionary)
        layout = aruco.CharucoBoard_create(*squares, 1, _MARKER_SHARE, dictionary)
        return [aruco.interpolateCornersCharuco(markers, ids, grey, layout)[1:]] if len(markers) else []
    layouts = [aruco.CharucoBoard(squares, 1, _MARKER_SHARE, dictionary)]
    if squares[1] % 2 == 0 and hasattr(layouts[0], "setLegacyPattern"):
        layouts.append(aruco.CharucoBoard(squares, 1, _MARKER_SHARE, dictionary))
        layouts[1].setLegacyPattern(True)
    return [aruco.CharucoDetector(layout).detectBoard(grey)[:2] for layout in layouts]


def _refined(grey: Array, pixels: Array, share_of_square: float) -> Array:
    """Each corner in a window that suits the squares around it, which under a wide lens differ severalfold."""
    gaps = np.linalg.norm(pixels[:, None] - pixels, axis=-1) + np.diag(np.full(len(pixels), np.inf))
    reaches = np.clip(np.rint(gaps.min(axis=1) * share_of_square), 2, min(grey.shape) // 40 + 2).astype(int)
    refined: Array = np.clip(pixels, 0, np.subtract(grey.shape[::-1], 1)).astype(np.float32)
    until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-3
    for reach in set(reaches.tolist()):
        chosen = refined[reaches == reach].reshape(-1, 1, 2)
        refined[reaches == reach] = cv2.cornerSubPix(grey, chosen, (reach, reach), (-1, -1), until).reshape(-1, 2)
    return refined.astype(float)
