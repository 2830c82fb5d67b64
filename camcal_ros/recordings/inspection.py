"""What `camcal check` and `camcal convert` want of a recording."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from camcal_ros.common.errors import CamcalError, reason_of
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.geometry.rectification import for_image
from camcal_ros.recordings.cameras import BagCamera, find_cameras, first_usable, is_within
from camcal_ros.recordings.source import open_recording
from camcal_ros.recordings.survey import CalibrationTrack, Progress, survey
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class RecordedCamera:
    # The first usable one.
    calibration: Calibration
    facts: dict[str, object]
    warnings: list[str]


def inspect_recording(
    path: Path, settings: Settings, progress: Progress
) -> tuple[list[RecordedCamera], list[str], list[str]]:
    """Its cameras, notes on what was passed over, and its damage."""
    with open_recording(path) as recording:
        found = survey(recording, deep=True, progress=progress)
    cameras, notes = find_cameras(found, settings, [settings.camera] if settings.camera else (), without_images=True)
    if not cameras:
        raise CamcalError(f"Found no calibrated camera in {path}. {' '.join(notes) or 'It has no image topic.'}")
    return (
        [_inspect(camera, camera.source) for camera in cameras if isinstance(camera.source, CalibrationTrack)],
        notes,
        found.damage,
    )


def _inspect(camera: BagCamera, track: CalibrationTrack) -> RecordedCamera:
    images, first = camera.images, first_usable(track, camera.settings)
    pairing, unfit = Counter({"own": 0, "earlier": 0, "later": 0}), Counter[str]()
    warnings, causes, seen = warnings_for(first), dict[str, str](), first
    for stamp_ns, log_time, width, height in np.array(images.frames).reshape(-1, 4).tolist():
        pairing[track.find(stamp_ns, log_time)[1]] += 1
        try:
            calibration = camera.calibration_at(stamp_ns, log_time)[0]
            if calibration != seen:
                warnings, seen = {**warnings_for(calibration), **warnings}, calibration
            for_image(calibration, (width, height), rescale=False)
        except CamcalError as error:
            reason = reason_of(error, "unusable calibration")
            unfit[reason] += 1
            causes.setdefault(reason, str(error))
    texts = [
        *warnings.values(),
        *(f"{count} of {images.count} frames: {causes[reason]}" for reason, count in unfit.items()),
    ]
    if images.damaged:
        texts.append(f"{images.damaged.total()} of {images.count} frames cannot be decoded: {images.first_error}")
    facts = {
        "image_topic": images.topic,
        "calibration_topic": track.topic,
        "frames": images.count,
        "damaged_frames": images.damaged.total(),
        "size_mismatches": unfit["size mismatch"],
        "calibration_messages": len(track),
        "calibration_changes": track.editions - 1,
        "stamp_pairing": dict(pairing),
    }
    return RecordedCamera(first, facts, texts)


def extract_calibration(path: Path, settings: Settings, progress: Progress) -> tuple[Calibration, list[str]]:
    """`settings.camera` is a calibration topic, an image topic, a namespace, one part of a name, or an index."""
    with open_recording(path) as recording:
        found = survey(recording, progress=progress)
    cameras, _ = find_cameras(found, settings)
    own = {camera.images.topic: camera.source for camera in cameras if isinstance(camera.source, CalibrationTrack)}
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
        *([f"{track.topic} changes during the recording; the first is taken."] if track.editions > 1 else []),
    ]
    return first_usable(track, settings), notes
