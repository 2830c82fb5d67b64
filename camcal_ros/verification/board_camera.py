"""What one camera's sights of a board say of its calibration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.common.errors import counted
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.verification.board import Board
from camcal_ros.verification.reprojection import BoardView
from camcal_ros.verification.verdict import Finding, Verdict

# A board that is small in the picture fits almost any calibration.
_MIN_COVERED = 0.05
_CELLS = 96
_NINTHS = "top left", "top", "top right", "left", "middle", "right", "bottom left", "bottom", "bottom right"


@dataclass(frozen=True, eq=False)
class Coverage:
    """Of a grid of cells over the raw picture: where a board has been, and where the lens model holds."""

    covered: Array
    valid: Array

    @staticmethod
    def of(camera: Calibration, views: Sequence[BoardView]) -> "Coverage":
        cell = np.divide(camera.window.size, _CELLS)
        covered = np.zeros((_CELLS, _CELLS), np.uint8)
        for view in views:
            if len(view.residuals):
                cells = np.floor((view.corners.pixels + 0.5) / cell).astype(np.int32)
                cv2.fillConvexPoly(covered, cv2.convexHull(cells), 1)
        centres = (np.stack(np.meshgrid(np.arange(_CELLS), np.arange(_CELLS)), axis=-1) + 0.5) * cell - 0.5
        valid = camera.unproject(centres[1::3, 1::3])[1].repeat(3, axis=0).repeat(3, axis=1)
        return Coverage((covered > 0) & valid, valid)

    @property
    def share(self) -> float:
        return float(self.covered.sum() / max(self.valid.sum(), 1))

    @property
    def uncovered(self) -> list[str]:
        """The ninths of the picture of which boards covered less than a quarter."""
        covered, valid = (
            cells.reshape(3, _CELLS // 3, 3, _CELLS // 3).sum(axis=(1, 3)).ravel()
            for cells in (self.covered, self.valid)
        )
        return [name for name, is_bare in zip(_NINTHS, covered < valid / 4, strict=True) if is_bare]


def reprojection_error_px(views: Sequence[BoardView]) -> float | None:
    """The RMS over all corners."""
    return _pooled(views, [view.rms_px for view in views]) if any(len(view.residuals) for view in views) else None


def judge_boards(board: Board, views: Sequence[BoardView], coverage: Coverage, limit_px: float) -> Finding:
    if not views:
        return Finding(
            Verdict.CANNOT_TELL,
            f"no {board} was found. --board counts inner corners, one fewer each way than squares. "
            "Show the whole board, sharp and evenly lit.",
        )
    if outside := sum(view.outside_model for view in views):
        return Finding(
            Verdict.DOES_NOT_FIT,
            f"the lens model does not hold at {counted(outside, 'corner')} of the board. "
            "Calibrate again with the board in every corner of the picture, or with a model that suits the lens.",
        )
    error_px = reprojection_error_px(views) or 0.0
    amount = f"the board reprojects with an error of {error_px:.2f} px (limit {limit_px:.2f} px)"
    if error_px > limit_px and _pooled(views, [view.smooth_px for view in views]) > 0.7 * error_px:
        return Finding(
            Verdict.DOES_NOT_FIT,
            f"{amount}. Check that the calibration is this camera's and that the board is flat; "
            "if so, calibrate again.",
        )
    if error_px > limit_px:
        return Finding(
            Verdict.CANNOT_TELL, f"{amount}, but much of that is noise. Check --board, and give sharper pictures."
        )
    if coverage.share < _MIN_COVERED:
        return Finding(
            Verdict.CANNOT_TELL,
            f"{amount}, but covers only {coverage.share:.0%} of the picture. Hold it nearer, and in every corner.",
        )
    return Finding(Verdict.FITS, f"{amount}, on the {coverage.share:.0%} of the picture that it covered.")


def _pooled(views: Sequence[BoardView], errors_px: Sequence[float]) -> float:
    return math.sqrt(np.average(np.square(errors_px), weights=[len(view.residuals) for view in views]))
