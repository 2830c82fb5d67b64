"""One camera and one sight of a board: what is left when only the board's pose is fitted."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import rotation_about
from camcal_ros.verification.board import Corners
from camcal_ros.verification.fitting import fit_all, monomials

_MIN_CORNERS = 8
_STEPS = 20
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class BoardView:
    """The corners that were used, with the reprojected minus the seen pixel (N, 2) of each."""

    corners: Corners
    residuals: Array
    # The part of the residuals' RMS that varies smoothly over the board, as a wrong calibration's does.
    smooth_px: float
    # Corners at which the lens model does not hold.
    outside_model: int = 0

    @property
    def rms_px(self) -> float:
        return math.sqrt(float((self.residuals**2).sum()) / max(len(self.residuals), 1))


def fit_board(camera: Calibration, corners: Corners) -> BoardView:
    valid = camera.unproject(corners.pixels)[1]
    outside = int((~valid).sum())
    if valid.sum() < _MIN_CORNERS:
        return BoardView(_chosen(corners, np.zeros_like(valid)), np.empty((0, 2)), 0.0, outside)
    corners = _chosen(corners, valid)
    residuals = _residuals(camera, corners)
    # Glare or a finger misplaces a corner or two. More than that is left in, as it may be the lens.
    lengths = np.linalg.norm(residuals, axis=1)
    stray = lengths > max(6 * float(np.median(lengths)), 0.5)
    if 0 < stray.sum() <= len(stray) // 25:
        corners = _chosen(corners, ~stray)
        residuals = _residuals(camera, corners)
    places = corners.places / corners.places.max() - 0.5
    smooth = fit_all(monomials(places, 3 if len(places) >= 20 else 2), residuals)
    return BoardView(corners, residuals, smooth.size, outside)


def _chosen(corners: Corners, mask: Array) -> Corners:
    return Corners(corners.pixels[mask], corners.places[mask])


def _residuals(camera: Calibration, corners: Corners) -> Array:
    """A small or far board looks nearly the same tilted either way, so both poses are refined."""
    flat = np.column_stack([corners.places - corners.places.mean(axis=0), np.zeros(len(corners.places))])
    refined = [_refine(camera, corners.pixels, points) for points in _first_guesses(camera, corners.pixels, flat)]
    return min(refined, key=lambda residuals: float((residuals**2).sum()))


def _first_guesses(camera: Calibration, pixels: Array, flat: Array) -> list[Array]:
    """The corners in the camera's frame, from a pinhole that looks at the board. So any lens and any angle will do."""
    rays = camera.unproject(pixels)[0]
    middle = rays.mean(axis=0)
    axis = np.cross(middle, (0, 0, 1))
    sine = float(np.linalg.norm(axis))
    facing = rotation_about(axis * math.atan2(sine, middle[2]) / (sine or 1))
    turned = rays @ facing.T
    on_plane = np.ascontiguousarray(turned[:, :2] / np.maximum(turned[:, 2:], 0.05))
    _, turns, shifts, _ = cv2.solvePnPGeneric(flat, on_plane[:, None], np.eye(3), None, flags=cv2.SOLVEPNP_IPPE)
    poses = [(turn, shift) for turn, shift in zip(turns, shifts, strict=True) if np.isfinite([turn, shift]).all()]
    # IPPE fails on a board that faces the camera squarely.
    poses.append(cv2.solvePnP(flat, on_plane[:, None], np.eye(3), None)[1:])
    return [(flat @ rotation_about(turn).T + shift.ravel()) @ facing for turn, shift in poses]


def _refine(camera: Calibration, pixels: Array, points: Array) -> Array:
    """Gauss-Newton on the error in raw pixels, moving the board as one piece."""

    def moved(points: Array, step: Array) -> Array:
        centre = points.mean(axis=0)
        result: Array = (points - centre) @ rotation_about(step[:3]).T + centre + step[3:]
        return result

    def errors(points: Array) -> Array:
        # A corner that leaves the lens model counts as far off.
        result: Array = np.nan_to_num(camera.project(points)[0] - pixels, nan=camera.width)
        return result

    residuals = errors(points)
    for _ in range(_STEPS):
        nudged = errors(np.stack([moved(points, nudge) for nudge in np.eye(6) * _NUDGE]))
        jacobian = (nudged - residuals).reshape(6, -1).T / _NUDGE
        trial = moved(points, np.linalg.lstsq(jacobian, -residuals.ravel(), rcond=None)[0])
        trial_residuals = errors(trial)
        if (trial_residuals**2).sum() > (residuals**2).sum() * (1 - 1e-4):
            break
        points, residuals = trial, trial_residuals
    return residuals
