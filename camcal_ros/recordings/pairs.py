"""Finds a recording's stereo pairs."""

import itertools
from collections.abc import Sequence

from camcal_ros.cameras.pair import SIDE_NAMES, SIDES
from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import load_pair
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import pair_warnings
from camcal_ros.recordings.calibration_topics import Candidate, usable_calibrations
from camcal_ros.recordings.cameras import BagCamera, is_rectified_already
from camcal_ros.recordings.image_topics import original_images
from camcal_ros.recordings.survey import ImageTrack, Survey
from camcal_ros.recordings.topic_names import are_named_as_sides
from camcal_ros.settings import Settings

BagPair = tuple[BagCamera, BagCamera]


def find_pairs(cameras: Sequence[BagCamera]) -> list[BagPair]:
    """Two cameras whose topics differ only in the side's name, and whose P describe one rectified pair."""
    pairs: list[BagPair] = []
    for left, right in itertools.permutations(cameras, 2):
        is_free = not any(camera is left or camera is right for pair in pairs for camera in pair)
        if is_free and are_named_as_sides(left.name, right.name) and left.is_rectified == right.is_rectified:
            warnings = pair_warnings(left.first_calibration.folded(), right.first_calibration.folded())
            if not warnings.keys() & {"no baseline", "not aligned"}:
                pairs.append((left, right))
    return pairs


def find_joined_pairs(found: Survey, settings: Settings, topics: Sequence[str], notes: list[str]) -> list[BagPair]:
    """Under `stereo_layout`: each image topic holds both eyes, whose calibrations are files or topics below it."""
    tracks = original_images(found.images, topics, notes)
    if settings.has_files and len(tracks) > 1:
        raise _which_topic(tracks)
    usable = [] if settings.has_files else usable_calibrations(found, settings, notes)
    pairs = []
    for track in tracks:
        place = parent(without_transport(track.topic))
        sources: Sequence[Candidate | Calibration]
        sources = load_pair(settings) if settings.has_files else _sides_under(place, usable, len(tracks) == 1)
        if sources:
            is_done = is_rectified_already(track, settings, topics)
            left, right = (BagCamera(track, f"{place}/{SIDE_NAMES[side]}", sources[side], is_done) for side in SIDES)
            pairs.append((left, right))
        else:
            notes.append(
                f"Skipped {track.topic}: there is no one pair of calibrations for it, such as "
                f"{place}/left/camera_info and {place}/right/camera_info. "
                f"Give a stereo file with --topic {track.topic} --camera-info-url FILE."
            )
    if len({left.track for left, _ in pairs}) < len(pairs):
        raise _which_topic([left.images for left, _ in pairs])
    return pairs


def _which_topic(tracks: list[ImageTrack]) -> CamcalError:
    return CamcalError(
        f"One pair of calibrations cannot serve {', '.join(track.topic for track in tracks)}. "
        f"Say which one holds both eyes, as in --topic {tracks[0].topic}."
    )


def _sides_under(place: str, usable: list[Candidate], is_only_camera: bool) -> Sequence[Candidate]:
    """The one pair of infos in `place` or just below it. A recording's only camera takes a pair from anywhere."""
    raw = [one for one in usable if not is_rectified(one.topic)]
    infos = [one for one in raw if one.track.type_name.endswith("CameraInfo")] or raw
    pairs = [pair for pair in itertools.permutations(infos, 2) if are_named_as_sides(pair[0].topic, pair[1].topic)]
    below = [pair for pair in pairs if place in (parent(pair[0].topic), parent(parent(pair[0].topic)))]
    chosen = below or (pairs if is_only_camera else [])
    return chosen[0] if len(chosen) == 1 else ()
