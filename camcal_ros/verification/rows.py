"""How far the rows of a rectified pair disagree, and what that says of its calibration."""

import math
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.verification.fitting import SmoothFit, fit_robustly, monomials
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.matching import Matches, find_matches
from camcal_ros.verification.pair_view import LEFT, RIGHT, PairView
from camcal_ros.verification.verdict import Finding, Verdict

_MIN_MATCHES = 20
# The matches' standard deviation along their narrower direction, as a share of the picture. All over it is 0.29.
_MIN_SPREAD = 0.06
# True matches scatter by less than this share of the diagonal, however wrong the calibration is.
_MAX_SCATTER = 0.005
_MORE_TEXTURE = "Point the pair at a still, well-lit scene with detail all over it."


@dataclass(frozen=True)
class RowError:
    """Right row minus left row, in rectified pixels; for a vertical pair, columns."""

    matches: int
    # The RMS over the matches of the error that they share, without the noise of each.
    error_px: float
    median_px: float
    # The right picture against the left: lower at its middle, turned clockwise, and larger.
    offset_px: float
    roll_deg: float
    scale_percent: float
    # The matches' median distance, and how wrong it is if disparity is as wrong as the rows. None if they are too far.
    distance_m: float | None
    depth_error_percent: float | None


@dataclass(frozen=True, eq=False)
class RowCheck:
    """The answer for one set of matches. `error` is None where there was nothing to measure."""

    finding: Finding
    limit_px: float
    matches: Matches
    error: RowError | None = None
    is_swapped: bool = False


def check_rows(view: PairView, matches: Matches, limits: Limits) -> RowCheck:
    limit_px = limits.for_rows(view.size, view.focal_px)
    check = _as_given(view, matches, limit_px)
    if check.finding.verdict is Verdict.FITS or len(matches) < _MIN_MATCHES:
        return check
    exchanged = _exchanged(view, matches)
    may_fit = (np.abs(row_errors(view, exchanged)) < 2 * limit_px).sum() >= _MIN_MATCHES
    if not may_fit or _as_given(view, exchanged, limit_px).finding.verdict is not Verdict.FITS:
        return check
    reason = (
        "left and right are swapped: the pictures fit once they are exchanged. "
        "Exchange the cables, the topics or the calibration files."
    )
    return RowCheck(Finding(Verdict.DOES_NOT_FIT, reason), limit_px, check.matches, check.error, is_swapped=True)


def match_either_way(view: PairView, left_grey: Array, right_grey: Array) -> Matches:
    """Swapped pictures go through each other's calibration, and may then match too poorly to show it."""
    matches = find_matches(view, left_grey, right_grey)
    check = check_rows(view, matches, Limits())
    if check.finding.verdict is Verdict.FITS or check.is_swapped or left_grey.shape != right_grey.shape:
        return matches
    other_way = _exchanged(view, find_matches(view, right_grey, left_grey))
    return other_way if check_rows(view, other_way, Limits()).is_swapped else matches


def row_errors(view: PairView, matches: Matches) -> Array:
    errors: Array = (matches.right - matches.left)[:, view.across]
    return errors


def _exchanged(view: PairView, matches: Matches) -> Matches:
    """The same raw pixels, each rectified as the other camera's."""
    left, right = view.unrectify(LEFT, matches.left), view.unrectify(RIGHT, matches.right)
    return Matches(view.rectify(LEFT, right), view.rectify(RIGHT, left)).finite()


def _as_given(view: PairView, matches: Matches, limit_px: float) -> RowCheck:
    if len(matches) >= _MIN_MATCHES:
        errors, diagonal = row_errors(view, matches), math.hypot(*view.size)
        # Not the user's limit, which must not change what is measured.
        fine_px = Limits().for_rows(view.size, view.focal_px)
        fit = fit_robustly(_from_middle(view, matches) / diagonal * 2, errors, 1.5 * fine_px)
        if fit.agrees.sum() >= _MIN_MATCHES and fit.scatter < _MAX_SCATTER * diagonal:
            agreeing = matches.where(fit.agrees)
            error = _measure(view, agreeing, fit)
            # False matches miss by far. Many that miss narrowly are true ones, which the polynomial cannot follow.
            is_ragged = (~fit.agrees & (np.abs(errors) < 10 * limit_px) & (np.abs(errors) > limit_px)).mean() > 0.2
            finding = _judge_disparity(view, agreeing, max(limit_px, fine_px))
            finding = finding or _judge_rows(view, agreeing, error, fit, limit_px, is_ragged)
            return RowCheck(finding, limit_px, agreeing, error)
    reason = f"fewer than {_MIN_MATCHES} points could be matched between left and right. {_MORE_TEXTURE}"
    return RowCheck(Finding(Verdict.CANNOT_TELL, reason), limit_px, matches.where(np.zeros(len(matches), bool)))


def _from_middle(view: PairView, matches: Matches) -> Array:
    """Where the matches lie, halfway between the sides: along the baseline, and across it."""
    points: Array = (matches.left + matches.right) / 2 - np.subtract(view.size, 1) / 2
    return points[:, [view.along, view.across]]


def _measure(view: PairView, matches: Matches, fit: SmoothFit) -> RowError:
    errors = row_errors(view, matches)
    offset, slope, scale = np.linalg.lstsq(monomials(_from_middle(view, matches), 1), errors, rcond=None)[0].tolist()
    disparity = float(np.median(view.disparity(matches.left, matches.right)))
    has_depth = disparity > max(1.0, fit.size)
    return RowError(
        matches=len(matches),
        error_px=fit.size,
        median_px=float(np.median(np.abs(errors))),
        offset_px=offset,
        roll_deg=math.degrees(math.atan(-slope if view.along else slope)),
        scale_percent=100 * scale,
        distance_m=view.distance_m(disparity) if has_depth else None,
        depth_error_percent=100 * fit.size / disparity if has_depth else None,
    )


def _judge_disparity(view: PairView, matches: Matches, limit_px: float) -> Finding | None:
    """Nothing lies beyond infinity."""
    disparity = view.disparity(matches.left, matches.right)
    behind = float((disparity < -3 * limit_px).mean())
    if behind > 0.3:
        return Finding(
            Verdict.DOES_NOT_FIT,
            f"{behind:.0%} of the matched points have a negative disparity, which puts them behind the cameras. "
            "Check that left and right are not swapped; if they are not, calibrate the pair again.",
        )
    return None


def _judge_rows(
    view: PairView, matches: Matches, error: RowError, fit: SmoothFit, limit_px: float, is_ragged: bool
) -> Finding:
    amount = f"{error.error_px:.2f} px (limit {limit_px:.2f} px)"
    if fit.size - 2 * fit.uncertainty > limit_px:
        return Finding(Verdict.DOES_NOT_FIT, f"the {view.line}s disagree by {amount}, {_cause(view, matches, error)}")
    if fit.size + fit.uncertainty > limit_px or is_ragged:
        return Finding(
            Verdict.CANNOT_TELL,
            f"the {view.line}s disagree by {amount}, but the matches scatter too much to be sure. "
            "Give more pictures, sharp ones of a still scene.",
        )
    spread = math.sqrt(max(np.linalg.eigvalsh(np.cov((matches.left / view.size).T))[0], 0))
    if spread < _MIN_SPREAD:
        reason = f"the {view.line}s agree, but all matches lie in one small part of the picture. {_MORE_TEXTURE}"
        return Finding(Verdict.CANNOT_TELL, reason)
    if np.quantile(view.disparity(matches.left, matches.right), 0.9) < 1:
        return Finding(
            Verdict.CANNOT_TELL,
            f"the {view.line}s agree, but nothing is near enough to have a disparity, so left cannot be told from "
            "right. Check that the sides are two different cameras, and show them something nearer.",
        )
    return Finding(Verdict.FITS, f"the {view.line}s agree to {amount}.")


def _cause(view: PairView, matches: Matches, error: RowError) -> str:
    """The largest of the three parts, each by what it does at the matches."""
    along, across = np.sqrt((_from_middle(view, matches) ** 2).mean(axis=0)).tolist()
    parts = {
        f"an offset of {error.offset_px:+.2f} px, as when a camera is knocked": abs(error.offset_px),
        f"a roll of {error.roll_deg:+.2f} degrees, as when a camera is twisted": (
            abs(math.radians(error.roll_deg)) * along
        ),
        f"a scale of {error.scale_percent:+.2f}%, as when a lens is refocused": abs(error.scale_percent) / 100 * across,
    }
    largest = max(parts, key=parts.__getitem__)
    if parts[largest] < error.error_px / 2:
        largest = "a bend, as when the distortion is another lens's"
    return f"mostly {largest}. Check that the calibration is this pair's; if it is, calibrate again."
