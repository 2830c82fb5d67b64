"""A camera's calibration messages, and when they are due."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from camcal_ros.cameras.health import Health
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.topics import (
    CALIBRATION,
    CALIBRATION_RECT,
    FOXGLOVE_TOPICS,
    INFO,
    INFO_RECT,
    WITHDRAWN,
    Messages,
)
from camcal_ros.cameras.viewer_advice import about_lens
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import for_image
from camcal_ros.geometry.refit import Fit, Slot, refit
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import ROS_SLOTS, encode_camera_info
from camcal_ros.messages.header import Header

_FILE_PERIOD_S = 1.0
MAX_FIT_ERROR_PX = 1.0
# Live, a camera that recalibrates all the time is refitted no more often than this; the frames need the time.
_REFIT_PERIOD_S = 1.0


@dataclass(frozen=True)
class _Refit:
    """The last camera that was put into Foxglove's lens models."""

    camera: Calibration
    fit: Fit
    made_at: float


class CalibrationOutputs:
    """They follow each camera_info and each change. A file has no infos: there they follow each frame, or the clock.

    A message that nobody wants yet stays owed, so a reader that comes later gets the latest.
    """

    def __init__(self, codec: foxglove.Codec, health: Health, is_live: bool) -> None:
        self._codec, self._health, self._is_live = codec, health, is_live
        self._fits = LruCache[Fit](8)
        self._refit: _Refit | None = None
        self._owed: set[str] = set()
        self._model: CameraModel | None = None
        self._stamp_ns, self._sent_at = 0, -1e9

    def owe(self, model: CameraModel, stamp_ns: int, now: float) -> None:
        self._owed = {INFO_RECT, *FOXGLOVE_TOPICS, *[INFO] * model.is_from_file}
        self._model, self._stamp_ns, self._sent_at = model, stamp_ns, now

    def postpone(self, stamp_ns: int) -> None:
        """For an info while nobody wants its messages. `follow_changes` catches up with its model."""
        self._owed |= {INFO_RECT, *FOXGLOVE_TOPICS}
        self._stamp_ns = stamp_ns

    def follow_changes(self, model: CameraModel, clock_ns: int, now: float) -> None:
        if model != self._model or (model.is_from_file and now - self._sent_at > _FILE_PERIOD_S):
            self.owe(model, clock_ns if model.is_from_file else self._stamp_ns, now)

    def owed(self, model: CameraModel, wanted: Collection[str], has_frames: bool, now: float) -> Messages:
        """camera_info_rect goes with the frames where there are any, and only otherwise with these."""
        due = self._owed & model.names(wanted) - ({CALIBRATION} if self._holds_refit(model, now) else set())
        self._owed -= due
        messages = self._messages(model, self._stamp_ns, due - {INFO_RECT} if has_frames else due, now)
        self._health.report({**model.problems, **self._fit_problems()}, now)
        return messages

    def with_frame(
        self, model: CameraModel, stamp_ns: int, wanted: Collection[str], has_frames: bool, now: float
    ) -> Messages:
        names = {INFO, INFO_RECT, *FOXGLOVE_TOPICS} if model.is_from_file else {INFO_RECT} if has_frames else set()
        self._sent_at = now
        return self._messages(model, stamp_ns, names & model.names(wanted), now)

    def _messages(self, model: CameraModel, stamp_ns: int, names: set[str], now: float) -> Messages:
        camera, rectified, frame_ids = model.calibration, model.rectified, model.frame_ids
        made = {}
        if rectified and INFO_RECT in names:
            made[INFO_RECT] = encode_camera_info(Header(stamp_ns, frame_ids.reference), rectified)
        if model.rectification and CALIBRATION_RECT in names:
            made[CALIBRATION_RECT] = self._of_rectified(model, rectified, stamp_ns) if rectified else WITHDRAWN
        with self._health.surviving(now):  # a lens that cannot be refitted can still be rectified
            if camera and INFO in names:
                made[INFO] = encode_camera_info(Header(stamp_ns, frame_ids.raw), self._fit(camera, ROS_SLOTS).camera)
            if camera and CALIBRATION in names:
                made[CALIBRATION] = self._of_raw(model, self._for_foxglove(camera, now), stamp_ns)
        return {model.topics[name]: data for name, data in made.items()}

    def _of_raw(self, model: CameraModel, camera: Calibration, stamp_ns: int) -> bytes:
        if model.rescaled_size:
            with suppress(CamcalError):  # reported with the frame
                camera = for_image(camera, model.rescaled_size, rescale=True)
        return self._codec.encode(foxglove.Message.of(camera.folded(), stamp_ns, model.frame_ids.raw))

    def _of_rectified(self, model: CameraModel, rectified: Calibration, stamp_ns: int) -> bytes:
        frame_ids = model.frame_ids
        if frame_ids.rectified not in (frame_ids.raw, frame_ids.reference):
            # That frame stands at the camera itself, so the baseline must not count twice.
            rectified = replace(rectified, p=tuple(0.0 if at % 4 == 3 else v for at, v in enumerate(rectified.p)))
        return self._codec.encode(foxglove.Message.of(rectified, stamp_ns, frame_ids.rectified))

    def _fit(self, camera: Calibration, slots: tuple[Slot, ...]) -> Fit:
        return self._fits.get((camera, slots), lambda: refit(camera, slots))

    def _for_foxglove(self, camera: Calibration, now: float) -> Calibration:
        last = self._refit
        if last and last.camera == camera:
            return last.fit.camera
        fit = self._fit(camera, foxglove.SLOTS)
        if fit.source_model and not (last and last.fit.source_model == fit.source_model):
            self._health.note(f"For readers that do not know the lens, {fit.report}")
        name = foxglove.Message.of(fit.camera, 0, "").distortion_model
        if not last and (advice := about_lens(CALIBRATION, name)):
            self._health.note(advice)
        self._refit = _Refit(camera, fit, now)
        return fit.camera

    def _holds_refit(self, model: CameraModel, now: float) -> bool:
        last = self._refit
        if last is None or not (self._is_live and last.fit.source_model):
            return False
        return now - last.made_at < _REFIT_PERIOD_S and last.camera != model.calibration

    def _fit_problems(self) -> dict[str, str]:
        fit = self._refit.fit if self._refit else None
        if fit is None or (fit.worst_error_px or 0) <= MAX_FIT_ERROR_PX:
            return {}
        return {"poor refit": f"For Foxglove, {fit.report} Our images use the exact lens: view the rectified ones."}
