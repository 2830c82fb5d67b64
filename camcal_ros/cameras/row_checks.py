"""When a running pair's rows are checked against its calibration, and what came of that."""

from typing import Generic, TypeVar

from camcal_ros.cameras.stereo_matcher import StereoMatcher
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.messages.header import Header
from camcal_ros.settings import Settings
from camcal_ros.verification.live import RowMonitor, RowStatus

T = TypeVar("T")

# Frames further apart show the robot's motion as a row error.
_SAME_MOMENT_S = 0.005
_PATIENCE_S = 5.0


class RowChecks(Generic[T]):
    """Picks one pair of frames every `verify_period`. `check` may run on another thread."""

    def __init__(self) -> None:
        self._period_s = self._limit_px = self._tolerance_s = self._due_at = 0.0
        self._monitor, self._matcher = RowMonitor(), StereoMatcher[T]()
        self._status = RowStatus({}, {})

    def configure(self, settings: Settings, now: float) -> None:
        self._tolerance_s = max(settings.sync_tolerance, _SAME_MOMENT_S)
        if (settings.verify_period, settings.max_row_error) != (self._period_s, self._limit_px):
            self._period_s, self._limit_px, self._due_at = settings.verify_period, settings.max_row_error, now
            self._monitor, self._status = RowMonitor(self._limit_px), RowStatus({}, {})

    def is_due(self, now: float) -> bool:
        return bool(self._period_s) and now >= self._due_at

    def offer(self, side: int, header: Header, frame: T, now: float) -> tuple[T, T] | None:
        """For each frame. Gives the pair to check."""
        if not self.is_due(now):
            return None
        pair, _ = self._matcher.add(side, header.stamp_ns, frame, round(self._tolerance_s * 1e9), now)
        if pair:
            self._matcher.give_up()
            self._due_at = now + self._period_s
        return pair

    def check(self, left: Frame, left_camera: Calibration, right: Frame, right_camera: Calibration) -> None:
        self._status = self._monitor.check(left, left_camera, right, right_camera)

    def status(self, now: float) -> RowStatus:
        """An old result is not shown as the present one."""
        if not self.is_due(now - _PATIENCE_S):
            return self._status
        text = (
            f"The calibration cannot be verified: no left and right frame lie within {self._tolerance_s:g} s. "
            "Trigger the cameras together, or raise sync_tolerance."
        )
        return RowStatus({}, {"cannot verify": text})
