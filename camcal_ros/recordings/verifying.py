"""What `camcal verify` does with a recording: finds its cameras and pairs, and examines frames from end to end."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from camcal_ros.cameras.stereo_matcher import StereoMatcher
from camcal_ros.common.errors import CamcalError, FrameError, MissingExtraError
from camcal_ros.geometry.plausibility import pair_warnings
from camcal_ros.geometry.rectification import for_image
from camcal_ros.imaging.regions import split_eyes
from camcal_ros.recordings.cameras import BagCamera, find_cameras
from camcal_ros.recordings.pairs import find_joined_pairs, find_pairs
from camcal_ros.recordings.sampling import Schedule, StoredFrame, stored_frames
from camcal_ros.recordings.source import open_recording
from camcal_ros.recordings.survey import Progress, Survey, survey
from camcal_ros.recordings.topic_names import are_named_as_sides
from camcal_ros.settings import Settings
from camcal_ros.verification.board import Board
from camcal_ros.verification.examination import CameraExamination, PairExamination, Shot
from camcal_ros.verification.grey import grey_of
from camcal_ros.verification.history import History, Moment
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.results import Result
from camcal_ros.verification.verdict import Finding, Verdict

# Cameras that are triggered together are often stamped a little apart.
_SAME_MOMENT_S = 0.005
_SURVEY_SHARE = 0.2


@dataclass(frozen=True)
class Request:
    """What to verify in a recording, and how."""

    settings: Settings
    board: Board | None
    limits: Limits
    samples: int
    topics: Sequence[str] = ()
    info_topics: Mapping[str, str] = field(default_factory=dict)


def verify_recording(path: Path, request: Request, progress: Progress) -> tuple[list[Result], list[str]]:
    """The results, and warnings on whatever was left out."""
    with open_recording(path) as recording:
        found = survey(recording, request.settings.encoding, progress=lambda share: progress(share * _SURVEY_SHARE))
        warnings = list(found.damage)
        groups, unchecked = _groups(path, found, request, warnings)
        subjects = [_Subject(cameras, request) for cameras in groups]
        tracks = [camera.images for cameras in groups for camera in cameras]
        total = sum({track.topic: track.count for track in tracks}.values())
        for done, frame in enumerate(stored_frames(recording, tracks), 1):
            for subject in subjects:
                subject.take(frame)
            progress(_SURVEY_SHARE + done / total * (1 - _SURVEY_SHARE))
    results = [result for subject in subjects for result in subject.results()]
    return results + unchecked, warnings + [text for subject in subjects for text in subject.warnings.values()]


def _groups(
    path: Path, found: Survey, request: Request, warnings: list[str]
) -> tuple[list[Sequence[BagCamera]], list[Result]]:
    """The pairs and single cameras to examine, and a result for each that cannot be and must not pass in silence."""
    if request.settings.has_both_eyes:
        pairs, alone, doubts = find_joined_pairs(found, request.settings, request.topics, warnings), [], []
    else:
        result = find_cameras(found, request.settings, request.topics, info_topics=request.info_topics)
        warnings += result.notes
        cameras = [one for one in result.cameras if not (one.images.encoding and one.images.encoding.family == "depth")]
        warnings += [f"Skipped {one.name}: it is a depth image." for one in result.cameras if one not in cameras]
        pairs, doubts = find_pairs(cameras), result.doubts
        alone = [camera for camera in cameras if not any(camera is side for pair in pairs for side in pair)]
    if not pairs and not alone:
        why = " ".join(warnings + doubts) or "It has no image topic."
        raise CamcalError(f"Found no calibrated camera in {path}. {why}")
    unchecked = [_unchecked("the recording", Verdict.CANNOT_TELL, text) for text in doubts] + list(_broken_pairs(alone))
    if request.board:
        return [*pairs, *([camera] for camera in alone)], unchecked
    needs_board = "a camera that is not one of a stereo pair is verified by a board. Record one, and pass --board."
    if pairs:
        warnings += [f"Skipped {camera.name}: {needs_board}" for camera in alone]
    elif not unchecked:
        unchecked = [_unchecked(camera.name, Verdict.CANNOT_TELL, needs_board) for camera in alone]
    return list(pairs), unchecked


def _broken_pairs(alone: list[BagCamera]) -> Iterator[Result]:
    """Two sides with a baseline between them whose P disagree, as when one has the file of an older calibration."""
    for left, right in ((a, b) for a in alone for b in alone if are_named_as_sides(a.name, b.name)):
        problems = pair_warnings(left.first_calibration.folded(), right.first_calibration.folded())
        if "not aligned" in problems and "no baseline" not in problems:
            yield _unchecked(f"{left.name} and {right.name}", Verdict.DOES_NOT_FIT, problems["not aligned"])


def _unchecked(subject: str, verdict: Verdict, reason: str) -> Result:
    return Result(subject, "setup", Finding(verdict, reason), History([]))


class _Subject:
    """One camera or one pair of the recording, which picks its samples from the frames as they pass."""

    def __init__(self, cameras: Sequence[BagCamera], request: Request) -> None:
        self._cameras, self._settings = cameras, request.settings
        self._calibrations = [camera.calibrations(request.settings) for camera in cameras]
        self._topics = [camera.images.topic for camera in cameras]
        self._is_joined = request.settings.has_both_eyes
        self._schedule = Schedule(cameras[0].images.count, request.samples)
        self._matcher, self._has_paired = StereoMatcher[StoredFrame](), len(cameras) == 1 or self._is_joined
        self._tolerance_s = request.settings.sync_tolerance or _SAME_MOMENT_S
        names = [camera.namespace if self._is_joined else camera.name for camera in cameras]
        self._examination: CameraExamination | PairExamination = (
            CameraExamination(names[0], request.board, request.limits)
            if request.board and len(cameras) == 1
            else PairExamination((names[0], names[1]), request.board, request.limits)
        )
        self.warnings: dict[str, str] = {}

    def take(self, frame: StoredFrame) -> None:
        frames = self._of_one_moment(frame) if frame.topic in self._topics else ()
        if not frames or not self._schedule.is_due(frames[0].number):
            return
        moment = Moment(time_s=frames[0].since_start_s)
        try:
            self._examination.add(*(self._shot(side, one) for side, one in enumerate(frames)))
        except MissingExtraError:
            raise
        except CamcalError as error:  # the next frame takes its place
            kind = error.reason if isinstance(error, FrameError) else "calibration"
            self.warnings.setdefault(
                kind, f"{self._examination.name}: passed over frames, the first at {moment}. {error}"
            )
        else:
            self._schedule.note_taken(frames[0].number)

    def results(self) -> list[Result]:
        if self._has_paired:
            return self._examination.results()
        reason = (
            f"no left and right frames are stamped within {self._tolerance_s:g} s of each other. "
            "Raise --sync-tolerance if the rig and the scene stood still."
        )
        return [_unchecked(self._examination.name, Verdict.CANNOT_TELL, reason)]

    def _of_one_moment(self, frame: StoredFrame) -> Sequence[StoredFrame]:
        """A frame for each camera, once this one completes them."""
        if len(self._cameras) == 1 or self._is_joined:
            return [frame] * len(self._cameras)
        side = self._topics.index(frame.topic)
        pair, _ = self._matcher.add(side, frame.image.header.stamp_ns, frame, round(self._tolerance_s * 1e9))
        self._has_paired |= pair is not None
        return pair or ()

    def _shot(self, side: int, stored: StoredFrame) -> Shot:
        frame = stored.image.decode(self._settings.encoding)
        if self._is_joined:
            frame = split_eyes(frame, self._settings.stereo_layout)[side]
        found, _ = self._calibrations[side].look_up(stored.image.header, frame.size, stored.recorded_at)
        if found.calibration is None:
            raise CamcalError(" ".join(found.problems.values()) or "They have no calibration.")
        camera = for_image(found.calibration, frame.size, self._settings.rescale_calibration)
        return Shot(Moment(time_s=stored.since_start_s), grey_of(frame), camera)
