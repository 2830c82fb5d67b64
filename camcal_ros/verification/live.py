"""Watches a running pair, a check at a time."""

from dataclasses import dataclass

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import for_image
from camcal_ros.imaging.frame import Frame
from camcal_ros.verification.grey import grey_of
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.matching import find_matches
from camcal_ros.verification.pair_view import PairView
from camcal_ros.verification.rows import RowCheck, check_rows
from camcal_ros.verification.verdict import Verdict

# A jolt, or something that passes close by, spoils a check or two.
_CHECKS_TO_WARN = 3
_CHECKS_TO_CLEAR = 2


@dataclass(frozen=True)
class RowStatus:
    """`values` are for /diagnostics, and `problems` are warnings by kind."""

    values: dict[str, str]
    problems: dict[str, str]


class RowMonitor:
    """Warns once the row error has stayed high. For one thread at a time; the caller decides when."""

    def __init__(self, max_row_error_px: float = 0.0) -> None:
        self._limits = Limits(row_error_px=max_row_error_px)
        self._view: PairView | None = None
        self._failures = self._passes = 0
        self._problems: dict[str, str] = {}

    def check(self, left: Frame, left_camera: Calibration, right: Frame, right_camera: Calibration) -> RowStatus:
        """For two raw frames of one moment. A scaled copy of the calibrated size is taken as such."""
        try:
            view = self._view_of(for_image(left_camera, left.size, True), for_image(right_camera, right.size, True))
            check = check_rows(view, find_matches(view, grey_of(left), grey_of(right)), self._limits)
        except CamcalError as error:
            self._problems = {}
            return RowStatus(
                {"calibration fit": Verdict.CANNOT_TELL.value},
                {"cannot verify": f"The calibration cannot be verified. {error}"},
            )
        self._count(check)
        return RowStatus(_values(check), dict(self._problems))

    def _view_of(self, left: Calibration, right: Calibration) -> PairView:
        if self._view is None or self._view.cameras != (left, right):
            self._view = PairView(left, right)
            self._failures, self._passes, self._problems = 0, 0, {}
        return self._view

    def _count(self, check: RowCheck) -> None:
        """A check that cannot tell changes nothing: a blank wall neither raises a warning nor clears one."""
        if check.finding.verdict is Verdict.DOES_NOT_FIT:
            self._failures, self._passes = self._failures + 1, 0
            if self._failures >= _CHECKS_TO_WARN:
                kind = "swapped sides" if check.is_swapped else "row error"
                self._problems = {kind: f"The calibration does not fit: {check.finding.reason}"}
        elif check.finding.verdict is Verdict.FITS:
            self._failures, self._passes = 0, self._passes + 1
            if self._passes >= _CHECKS_TO_CLEAR:
                self._problems = {}


def _values(check: RowCheck) -> dict[str, str]:
    values = {"calibration fit": check.finding.verdict.value, "row error limit (px)": f"{check.limit_px:.2f}"}
    if error := check.error:
        values |= {
            "row error (px)": f"{error.error_px:.2f}",
            "row offset (px)": f"{error.offset_px:.2f}",
            "row roll (deg)": f"{error.roll_deg:.3f}",
            "row scale (%)": f"{error.scale_percent:.2f}",
            "row matches": str(error.matches),
        }
    return values
