"""Finds a recording's cameras: its original image topics, each with its calibration."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from camcal_ros.cameras.calibration_source import CalibrationSource, Infos
from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError, counted, did_you_mean
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.messages.header import frame_name
from camcal_ros.recordings.calibration_files import calibrations_from_files
from camcal_ros.recordings.calibration_topics import Candidate, usable_calibrations
from camcal_ros.recordings.image_topics import absolute, original_images
from camcal_ros.recordings.matching import InDoubtError, Matcher
from camcal_ros.recordings.survey import CalibrationTrack, ImageTrack, Survey
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class BagCamera:
    """An image topic with its calibration, which is a topic or comes from a file."""

    images: ImageTrack
    # Where its outputs go.
    namespace: str
    source: Candidate | Calibration
    # Whether the images are rectified already, although the calibration describes the lens.
    is_rectified: bool = False

    @property
    def name(self) -> str:
        return self.images.topic or self.source.topic

    @property
    def track(self) -> CalibrationTrack | None:
        return self.source.track if isinstance(self.source, Candidate) else None

    @property
    def file(self) -> Calibration | None:
        return self.source if isinstance(self.source, Calibration) else None

    @property
    def infos(self) -> Infos:
        return self.source.infos if isinstance(self.source, Candidate) else Infos(looks_ahead=True)

    @property
    def first_calibration(self) -> Calibration:
        return self.source.first_for(self.images).calibration if isinstance(self.source, Candidate) else self.source

    def calibrations(self, settings: Settings) -> CalibrationSource:
        return CalibrationSource(settings, self.file, self.infos, self.is_rectified, frozenset(self.images.frame_ids))

    def description(self, settings: Settings) -> str:
        images = self.images
        if not images.topic:
            return f"{self.source.topic}, which has no images"
        kind = f", {images.size[0]}x{images.size[1]} {images.encoding.name}" if images.size and images.encoding else ""
        origin = self.source.label if isinstance(self.source, Candidate) else settings.camera_info_url or "its file"
        return f"{images.topic} ({counted(images.count, 'frame')}{kind}), calibrated by {origin}"


@dataclass
class FoundCameras:
    """A recording's cameras, with a note on everything that was passed over."""

    cameras: list[BagCamera] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # On the image topics that were passed over because several calibrations fit them.
    doubts: list[str] = field(default_factory=list)


def find_cameras(
    found: Survey,
    settings: Settings,
    topics: Sequence[str] = (),
    without_images: bool = False,
    info_topics: Mapping[str, str] | None = None,
) -> FoundCameras:
    """`info_topics` names the calibration topic of some image topics. `without_images` lets a lone CameraInfo count."""
    result = FoundCameras()
    tracks = original_images(found.images, topics, result.notes)
    if settings.has_files:
        _calibrate_from_files(tracks, settings, topics, result)
        return result
    usable = usable_calibrations(found, settings, result.notes)
    # What --topic leaves out still has its claims.
    matcher = Matcher(original_images(found.images, (), []), usable, found.calibrations)
    _calibrate_from_topics(tracks, matcher, _named(info_topics or {}, found, usable), result)
    if without_images and not topics:
        result.cameras += _without_images(usable, result.cameras)
    return result


def is_rectified_already(images: ImageTrack, settings: Settings, topics: Sequence[str]) -> bool:
    """By its name. But a file for this very topic is the user's word that its pictures need it."""
    return is_rectified(images.topic) and not (settings.has_files and images.topic in map(absolute, topics))


def _calibrate_from_files(
    tracks: list[ImageTrack], settings: Settings, topics: Sequence[str], result: FoundCameras
) -> None:
    calibrations = calibrations_from_files([track.topic for track in tracks], settings)
    for track in tracks:
        if track.topic in calibrations:
            namespace, is_done = _namespace(track.topic, calibrations), is_rectified_already(track, settings, topics)
            result.cameras.append(BagCamera(track, namespace, calibrations[track.topic], is_done))
        else:
            result.notes.append(
                f"Skipped {track.topic}: no camera of the file has its name. "
                f"Choose one with --topic {track.topic} --camera-info-url FILE --camera NAME."
            )


def _calibrate_from_topics(
    tracks: list[ImageTrack], matcher: Matcher, named: dict[str, Candidate], result: FoundCameras
) -> None:
    sources = {}
    for track in tracks:
        try:
            given = named.get(without_transport(track.topic))
            sources[track.topic] = given or matcher.calibration_for(track)
            if not given and (doubt := matcher.doubt_about(sources[track.topic], track)):
                result.notes.append(doubt)
        except InDoubtError as error:
            result.doubts.append(f"Skipped {track.topic}: {error}")
        except CamcalError as error:
            result.notes.append(f"Skipped {track.topic}: {error}")
    # These vie for their namespace, skipped or not, so that no output is renamed when a neighbour gains a calibration.
    foremost = [
        track.topic
        for track in tracks
        if matcher.has_usual_calibration(track) or (track.topic in sources and sources[track.topic].has_frame_of(track))
    ]
    for track in (track for track in tracks if track.topic in sources):
        namespace = _namespace(track.topic, foremost if track.topic in foremost else {*foremost, *sources})
        result.cameras.append(BagCamera(track, namespace, sources[track.topic], is_rectified(track.topic)))


def _namespace(image_topic: str, all_topics: Iterable[str]) -> str:
    """Beside the images. Cameras that share a namespace would share their outputs' names, so there: below them."""
    base = without_transport(image_topic)
    is_shared = sum(parent(without_transport(topic)) == parent(base) for topic in all_topics) > 1
    return base if is_shared else parent(base)


def _without_images(usable: list[Candidate], cameras: list[BagCamera]) -> list[BagCamera]:
    return [
        BagCamera(ImageTrack("", ""), parent(one.topic), one)
        for one in usable
        if one.topic.endswith("/camera_info")
        and not any(camera.track is one.track or camera.namespace == parent(one.topic) for camera in cameras)
    ]


def _named(info_topics: Mapping[str, str], found: Survey, usable: list[Candidate]) -> dict[str, Candidate]:
    """What --info-topic says, by image topic."""
    images = set(map(without_transport, found.images))
    by_label = {each.label: each for one in usable for each in (one, *one.by_frame())}
    named = {}
    for given_image, given_info in info_topics.items():
        info, colon, frame_id = given_info.partition(":")
        image, label = without_transport(absolute(given_image)), absolute(info) + colon + frame_name(frame_id)
        for name, known, kind in ((image, images, "images"), (label, set(by_label), "usable calibration")):
            if name not in known:
                raise CamcalError(
                    f"--info-topic names {name}, which has no {kind}.{did_you_mean(name, known)} "
                    f"Choose of: {', '.join(sorted(known)) or 'none'}."
                )
        named[image] = by_label[label]
    return named
