"""Finds a recording's cameras: which images go with which calibration."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.common.lru_cache import LruCache
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import checked
from camcal_ros.imaging.pipeline import IMAGE_TOPICS
from camcal_ros.recordings.survey import CalibrationTrack, ImageTrack, Survey
from camcal_ros.settings import Settings


@dataclass
class BagCamera:
    images: ImageTrack
    namespace: str
    source: CalibrationTrack | Calibration
    settings: Settings
    _checked: LruCache[Calibration] = field(default_factory=lambda: LruCache(16))

    @property
    def name(self) -> str:
        return self.images.topic or self.source.topic

    @property
    def description(self) -> str:
        images, source = self.images, self.source
        if not images.topic:
            return f"{source.topic}, which has no images"
        kind = f", {images.size[0]}x{images.size[1]} {images.encoding.name}" if images.size and images.encoding else ""
        origin = source.topic if isinstance(source, CalibrationTrack) else self.settings.camera_info_url
        return f"{images.topic} ({images.count} frame{'s' * (images.count != 1)}{kind}), calibrated by {origin}"

    def calibration_at(self, stamp_ns: int, log_time: int) -> tuple[Calibration, str]:
        """With its optical frame, chosen as the live node chooses it."""
        if isinstance(self.source, Calibration):
            return self.source, self.settings.frame_id or self.images.frame_id or self.source.frame_id
        header, unchecked = self.source.edition(self.source.find(stamp_ns, log_time)[0])
        camera = self._checked.get(unchecked, lambda: checked(unchecked, self.settings))
        return camera, self.settings.frame_id or header.frame_id or self.images.frame_id


def find_cameras(
    found: Survey, settings: Settings, topics: Sequence[str] = (), without_images: bool = False
) -> tuple[list[BagCamera], list[str]]:
    """The cameras, and a note on everything that was passed over. `without_images` lets a lone CameraInfo count."""
    notes: list[str] = []
    tracks = _image_tracks(found, topics, notes)
    file = CalibrationFile.open(settings.camera_info_url, settings) if settings.camera_info_url else None
    usable = [] if file else _usable(found, settings, notes)
    cameras = []
    for track in tracks:
        source = _from_file(file, track, len(tracks)) if file else _calibration_track(track, usable, found)
        if source is None:
            notes.append(
                f"Skipped {track.topic}: it has no usable calibration. Give one with --topic and --camera-info-url."
            )
        else:
            cameras.append(BagCamera(track, _parent(_base(track.topic)), source, settings))
    for lone in usable if without_images and not topics else ():
        place = _parent(lone.topic)
        if lone.topic == f"{place}/camera_info" and all(place != c.namespace and lone is not c.source for c in cameras):
            cameras.append(BagCamera(ImageTrack("", ""), place, lone, settings))
    # Cameras that share a namespace would share their outputs' names.
    shared = [camera.namespace for camera in cameras]
    return [replace(c, namespace=_base(c.images.topic)) if shared.count(c.namespace) > 1 else c for c in cameras], notes


def first_usable(track: CalibrationTrack, settings: Settings) -> Calibration:
    """A driver may start with blank messages. Raises the first error where none of them is usable."""
    errors: list[CamcalError] = []
    for index in range(track.editions):
        header, unchecked = track.edition(index)
        try:
            return replace(checked(unchecked, settings), frame_id=header.frame_id)
        except CamcalError as error:
            errors = errors or [error]
    raise errors[0]


def is_within(topic: str, choice: str) -> bool:
    """Whether `choice` is the topic or a namespace above it."""
    choice = "/" + choice.strip("/")
    return topic == choice or topic.startswith(choice.rstrip("/") + "/")


def _base(topic: str) -> str:
    return re.sub(r"/compressed(Depth)?$", "", topic)


def _parent(topic: str) -> str:
    return topic.rpartition("/")[0]


def _image_tracks(found: Survey, topics: Sequence[str], notes: list[str]) -> list[ImageTrack]:
    chosen = dict(found.images) if not topics else {}
    for choice in topics:
        exact = "/" + choice.strip("/")
        matching = [exact] if exact in found.images else [topic for topic in found.images if is_within(topic, choice)]
        if not matching:
            raise CamcalError(
                f"There are no images on {choice}.{did_you_mean(exact, found.images)} "
                f"The image topics are: {', '.join(found.images) or 'none'}."
            )
        chosen.update({topic: found.images[topic] for topic in matching})
    tracks: list[ImageTrack] = []
    for topic, track in sorted(chosen.items()):
        base = _base(topic)
        originals = [other for other in chosen if other != topic and _is_copy(topic, other)]
        if originals:
            notes.append(
                f"Skipped {topic}: it is made from {originals[0]}. Choose it with --topic if you want it instead."
            )
        elif all(base != _base(kept.topic) for kept in tracks):
            tracks.append(track)
    return tracks


def _is_copy(topic: str, other: str) -> bool:
    """A compressed twin of a raw topic, or image_proc's output beside its input."""
    (parent, _, name), (other_parent, _, other_name) = _base(topic).rpartition("/"), _base(other).rpartition("/")
    is_output = name in IMAGE_TOPICS or (name == "image" and other_name == "image_raw")
    return other == _base(topic) or (parent == other_parent and is_output and other_name not in IMAGE_TOPICS)


def _usable(found: Survey, settings: Settings, notes: list[str]) -> list[CalibrationTrack]:
    usable = []
    for track in found.calibrations.values():
        try:
            first_usable(track, settings)
            usable.append(track)
        except CamcalError as error:
            notes.append(f"Skipped the calibration on {track.topic}: {error}")
    return usable


def _calibration_track(images: ImageTrack, usable: list[CalibrationTrack], found: Survey) -> CalibrationTrack | None:
    """By ROS's and Foxglove's names first. Failing that, the only one that no other image topic has a claim to."""
    by_topic = {track.topic: track for track in usable}
    for topic in _conventional_names(images.topic):
        if topic in found.calibrations:
            return by_topic.get(topic)
    claimed = {name for topic in found.images for name in _conventional_names(topic)}
    free = [track for track in usable if track.topic not in claimed and not track.topic.endswith("_rect")]
    same_frame = [track for track in free if images.frame_id and track.edition(0)[0].frame_id == images.frame_id]
    near = [track for track in free if _parent(track.topic) == _parent(_base(images.topic)) and len(found.images) == 1]
    return next((candidates[0] for candidates in (same_frame, near) if len(candidates) == 1), None)


def _conventional_names(topic: str) -> list[str]:
    base = _base(topic)
    return [
        f"{place}/{name}"
        for name in ("camera_info", "camera_calibration", "calibration")
        for place in (base, _parent(base))
    ]


def _from_file(file: CalibrationFile, images: ImageTrack, cameras: int) -> Calibration | None:
    if file.options.camera or len(file.unchecked) == 1:
        if cameras > 1:
            raise CamcalError(f"The bag has {cameras} cameras and --camera-info-url gives one. Say whose with --topic.")
        return file.chosen()
    parts = _base(images.topic).lower().split("/")
    by_topic = [
        i for i, unchecked in enumerate(file.unchecked) if "/" + unchecked.topic.lstrip("/") == _base(images.topic)
    ]
    by_name = [i for i, name in enumerate(file.names) if name.lower().rpartition("/")[2] in parts]
    matches = by_topic or by_name
    return file.camera(matches[0]) if len(matches) == 1 else file.chosen() if cameras == 1 else None
