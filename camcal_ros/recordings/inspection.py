"""What `camcal check` and `camcal convert` want of a recording."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from camcal_ros.cameras.image_checks import image_warnings
from camcal_ros.common.errors import CamcalError, counted, reason_of
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import as_one_of_two, pair_warnings, warnings_for
from camcal_ros.geometry.rectification import for_image
from camcal_ros.messages.header import Header
from camcal_ros.recordings.calibration_topics import Candidate
from camcal_ros.recordings.cameras import BagCamera, find_cameras
from camcal_ros.recordings.image_topics import is_within
from camcal_ros.recordings.layouts import viewer_notes
from camcal_ros.recordings.pairs import find_pairs
from camcal_ros.recordings.source import open_recording
from camcal_ros.recordings.survey import CalibrationTrack, ImageTrack, Progress, survey
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class RecordedCamera:
    """What `camcal check` reports of one camera."""

    # The first usable one.
    calibration: Calibration
    facts: dict[str, object]
    warnings: list[str]


def inspect_recording(
    path: Path,
    settings: Settings,
    progress: Progress,
    topics: Sequence[str] = (),
    info_topics: Mapping[str, str] | None = None,
) -> tuple[list[RecordedCamera], list[str], list[str]]:
    """Its cameras, notes on what was passed over, and its damage."""
    with open_recording(path) as recording:
        found = survey(recording, settings.encoding, deep=True, progress=progress)
    chosen = [*topics, settings.camera] if settings.camera else topics
    result = find_cameras(found, settings, chosen, without_images=True, info_topics=info_topics)
    result.notes += found.unread.values()
    if not result.cameras:
        why = " ".join(result.notes + result.doubts) or "It has no image topic."
        raise CamcalError(f"Found no calibrated camera in {path}. {why}")
    paired = [camera for pair in find_pairs(result.cameras) for camera in pair]
    cameras = [
        _inspect(camera, camera.track, settings, is_paired=any(camera is side for side in paired))
        for camera in result.cameras
        if camera.track
    ]
    about_pairs = [
        f"{left.name} and {right.name}: {text}"
        for left, right in find_pairs(result.cameras)
        for text in pair_warnings(left.first_calibration.folded(), right.first_calibration.folded()).values()
    ]
    return cameras, result.notes + viewer_notes(found), found.damage + result.doubts + about_pairs


def _inspect(camera: BagCamera, track: CalibrationTrack, settings: Settings, is_paired: bool) -> RecordedCamera:
    images, first, calibrations = camera.images, camera.first_calibration, camera.calibrations(settings)
    pairing, unfit = Counter({"own": 0, "earlier": 0, "later": 0}), Counter[str]()
    warnings, causes, frame_ids = warnings_for(first), dict[str, str](), list(images.frame_ids)
    for stamp_ns, log_time, width, height, place in np.array(images.frames).reshape(-1, 5).tolist():
        header = Header(stamp_ns, frame_ids[place])
        found, match = calibrations.look_up(header, (width, height), log_time / 1e9, frozenset(frame_ids))
        pairing.update([match.stamp] if match else [])
        try:
            if found.calibration is None:
                raise CamcalError(" ".join(found.problems.values()))
            warnings = {**found.problems, **warnings}
            for_image(found.calibration, (width, height), rescale=settings.rescale_calibration)
        except CamcalError as error:
            reason = reason_of(error, "unusable calibration")
            unfit[reason] += 1
            causes.setdefault(reason, str(error))
    if images.first and not camera.is_rectified:
        warnings.update(image_warnings(images.topic, images.first[1], first, settings))
    if is_paired:
        warnings = as_one_of_two(warnings)
    texts = [
        *warnings.values(),
        *(f"{count} of {counted(images.count, 'frame')}: {causes[reason]}" for reason, count in unfit.items()),
    ]
    if images.damaged:
        texts.append(
            f"{images.damaged.total()} of {counted(images.count, 'frame')} cannot be decoded: {images.first_error}"
        )
    facts = {
        "image_topic": images.topic,
        "calibration_topic": track.topic,
        "frames": images.count,
        "damaged_frames": images.damaged.total(),
        "size_mismatches": unfit["size mismatch"],
        "calibration_messages": track.count,
        "calibration_changes": track.changes,
        "stamp_pairing": dict(pairing),
    }
    return RecordedCamera(first, facts, texts)


def extract_calibration(path: Path, settings: Settings, progress: Progress) -> tuple[Calibration, list[str]]:
    """`settings.camera` is a calibration topic, an image topic, a namespace, one part of a name, or an index."""
    with open_recording(path) as recording:
        found = survey(recording, progress=progress)
    cameras = find_cameras(found, settings).cameras
    own = {camera.images.topic: camera.track for camera in cameras if camera.track}
    offered = list(dict.fromkeys(own.values())) or list(found.calibrations.values())
    choice, named = settings.camera, {**own, **found.calibrations}
    parts = f"/{choice.strip('/')}/"
    attempts = [
        [track for topic, track in named.items() if f"{topic}/" == parts],
        [track for topic, track in own.items() if is_within(topic, choice)],
        [track for topic, track in own.items() if parts in f"{topic}/"],
        [track for topic, track in found.calibrations.items() if parts in f"{topic}/"],
        [track for index, track in enumerate(offered) if choice == str(index)],
    ]
    tracks = next((set(tracks) for tracks in (attempts if choice else [offered]) if tracks), set())
    if len(tracks) != 1:
        listed = ", ".join(found.calibrations)
        fix = (
            f"Set --camera to one of: {listed}." if listed else "It has no camera_info topic: check what was recorded."
        )
        raise CamcalError(f"{path} has {len(tracks) or 'no'} calibrations{f' for {choice}' if choice else ''}. {fix}")
    track = tracks.pop()
    notes = [
        *found.damage,
        *([f"{track.topic} changes during the recording; the first is taken."] if track.changes else []),
    ]
    candidate = Candidate.of(track, settings)
    users = [one.images for one in cameras if one.track is track and (not choice or parts in f"{one.images.topic}/")]
    if len(candidate.firsts) > 1 and len(users) != 1:
        raise CamcalError(
            f"{track.topic} carries the cameras {', '.join(candidate.firsts)}. Set --camera to the image topic of one."
        )
    return candidate.first_for(users[0] if users else ImageTrack("", ""))[1], notes
