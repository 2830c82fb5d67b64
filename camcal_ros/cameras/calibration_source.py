"""Where a camera's calibration comes from: the camera_info topic, or a file."""

from copy import copy
from dataclasses import dataclass, fields, replace

from camcal_ros.cameras.info_history import InfoHistory, Match, unmatched
from camcal_ros.common.errors import CamcalError, FrameError, shown
from camcal_ros.common.lru_cache import LastResult, LruCache
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import Corrections
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked
from camcal_ros.messages.header import Header, frame_name

# What a calibration file gave; None where there is no file and the topic is used.
FileResult = Calibration | CamcalError | None
Infos = InfoHistory[UncheckedCalibration]

# The kinds of problem which say that a frame may have got another camera's info.
DOUBTS = _RIVAL, _STALE = "rival camera_info", "stale camera_info"
_RIVALS = (
    "camera_info carries different calibrations with one stamp, frame and size, and the last is used. "
    "Give each camera a frame or a topic of its own, or set camera_info_url to this camera's file."
)


@dataclass(frozen=True)
class CheckResult:
    """A calibration with its warnings, or none with the reason. Texts are by kind."""

    calibration: Calibration | None
    problems: dict[str, str]

    @staticmethod
    def of(found: Calibration | CamcalError) -> "CheckResult":
        if isinstance(found, FrameError) and found.reason != "bad size":
            return CheckResult(None, {found.reason: str(found)})
        if isinstance(found, CamcalError):
            return CheckResult(None, {"unusable calibration": f"The calibration cannot be used. {found}"})
        return CheckResult(found, warnings_for(found))


class CalibrationSource:
    """Gives each frame its calibration, checked."""

    def __init__(
        self,
        corrections: Corrections,
        file: FileResult = None,
        infos: Infos | None = None,
        is_rectified: bool = False,
        image_frames: frozenset[str] = frozenset(),
    ) -> None:
        """`is_rectified` says that the images are, although their calibration describes the lens.

        `image_frames` are all that the image topic will name, which a recording knows beforehand.
        """
        self._infos, self._is_rectified, self._image_frames = infos or Infos(), is_rectified, image_frames
        self._last_added = LastResult[UncheckedCalibration]()
        # These outlast a change of other settings, as a tracker's roi changes with every frame.
        self._checked, self._of_file = LruCache[CheckResult](16), LastResult[CheckResult]()
        self.configure(corrections, file)

    @property
    def is_file(self) -> bool:
        return self._file is not None

    @property
    def comes_with_frames(self) -> bool:
        return not self.is_file and self._infos.comes_with_frames

    @property
    def frames_announced(self) -> int:
        return self._infos.frames_announced

    @property
    def is_shared(self) -> bool:
        """Whether it is a topic whose infos name several frames."""
        return not self.is_file and len(self._infos.frame_ids) > 1

    @property
    def looks_ahead(self) -> bool:
        return self._infos.looks_ahead

    @property
    def file_problems(self) -> dict[str, str]:
        return self._file.problems if self._file else {}

    def has_only(self, frame_id: str) -> bool:
        """Whether it is a topic whose infos all name this frame, as is usual."""
        return not self.is_file and self._infos.frame_ids == [frame_name(frame_id)]

    def configure(self, corrections: Corrections, file: FileResult) -> None:
        self._corrections = Corrections(*(getattr(corrections, field.name) for field in fields(Corrections)))
        self._file = None if file is None else self._of_file.get((id(file), file), lambda: self._result(file))

    def with_options(self, corrections: Corrections, file: FileResult) -> "CalibrationSource":
        """Another source on the same infos, to try settings on."""
        other = copy(self)
        other.configure(corrections, file)
        return other

    def add(self, header: Header, info: UncheckedCalibration, now: float) -> dict[str, str]:
        """Returns the problems that this info brings to light."""
        if self.looks_ahead:
            return {}
        named = self._last_added.get((info, header.frame_id), lambda: replace(info, frame_id=header.frame_id))
        self._infos.add(header, named, now)
        if not self._infos.end_loan(header.frame_id):
            return {}
        return {
            "late camera_info": f"The first camera_info that names the images' frame {shown(header.frame_id)} came "
            "late. Until now they got another frame's, so earlier outputs may have the wrong lens. To rule that out, "
            "give each camera a topic of its own, or set camera_info_url to this camera's file."
        }

    def is_in_doubt(self, frame_id: str, now: float) -> bool:
        return not self.is_file and self._infos.is_in_doubt(frame_id, now)

    def awaits(self, header: Header, arrived_at: float) -> bool:
        return not self.is_file and self._infos.awaits(header, arrived_at)

    def note_new_driver(self) -> None:
        self._infos.note_new_driver()

    def note_served(self, header: Header, match: Match[UncheckedCalibration] | None) -> None:
        """After each frame's `look_up`, to learn whether the driver sends an info with every frame."""
        self._infos.note_served(header, match)

    def look_up(
        self, header: Header, size: tuple[int, int] | None, now: float, other_images: frozenset[str] = frozenset()
    ) -> tuple[CheckResult, Match[UncheckedCalibration] | None]:
        """For an image with this header and size. `other_images` are the frames that other cameras' images name."""
        if self._file:
            return self._file, None
        try:
            matches = self._infos.candidates(header, now, other_images | self._image_frames)
        except FrameError as error:
            return CheckResult.of(error), None
        if not matches:
            return CheckResult(None, {}), None
        fitting = matches if len(matches) == 1 else [match for match in matches if self._size_of(match.info) == size]
        if len(fitting) != 1:
            return CheckResult.of(unmatched(header, [match.info.frame_id for match in matches])), None
        match, has_rivals = self._choose(fitting[0], size)
        result = self._check(match.info)
        if has_rivals:
            result = replace(result, problems={**result.problems, _RIVAL: _RIVALS})
        if self._infos.has_gone_quiet(header.frame_id):
            text = (
                f"camera_info no longer names the images' frame {shown(header.frame_id)}, so the last one that did is "
                "still used. If the driver was restarted with another frame, restart this node too."
            )
            result = replace(result, problems={**result.problems, _STALE: text})
        return result, match

    def _choose(
        self, match: Match[UncheckedCalibration], size: tuple[int, int] | None
    ) -> tuple[Match[UncheckedCalibration], bool]:
        """One of the infos of a stamp and frame, and whether a doubt remains. A driver's streams may share a topic."""
        infos = [info for info in (match.info, *match.rivals) if match.rivals and self._size_of(info) == size]
        # One without a lens is that of the driver's rectified stream.
        infos = [info for info in infos if any(info.d)] or infos
        return (replace(match, info=infos[0]), len(set(infos)) > 1) if infos else (match, False)

    def _result(self, found: Calibration | CamcalError) -> CheckResult:
        return CheckResult.of(_without_lens(found) if self._is_rectified and isinstance(found, Calibration) else found)

    def _size_of(self, info: UncheckedCalibration) -> tuple[int, int] | None:
        calibration = self._check(info).calibration
        return calibration.window.size if calibration else None

    def _check(self, info: UncheckedCalibration) -> CheckResult:
        corrections = self._corrections

        def check() -> CheckResult:
            try:
                return self._result(checked(info, corrections))
            except CamcalError as error:
                return CheckResult.of(error)

        return self._checked.get((info, corrections), check)


def _without_lens(camera: Calibration) -> Calibration:
    """The camera that took its rectified images, under the driver's ROI and binning."""
    size = camera.rectified_size or (camera.width, camera.height)
    ideal = Calibration.ideal(size, camera.P, camera.name, camera.frame_id)
    return replace(ideal, window=ideal.window if camera.rectified_size else camera.window)
