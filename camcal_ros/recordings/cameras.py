"""Finds a recording's cameras: its original image topics, each with its calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from camcal_ros.cameras.calibration_source import CalibrationSource, Infos
from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError, counted, did_you_mean
from camcal_ros.formats.loading import CalibrationFile, load_pair
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.recordings.calibration_topics import Candidate, InDoubtError, calibration_for, usable_calibrations
from camcal_ros.recordings.image_topics import absolute, original_images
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
        return self.track.infos if self.track else Infos(looks_ahead=True)

    @property
    def first_calibration(self) -> Calibration:
        return self.source.first_for(self.images)[1] if isinstance(self.source, Candidate) else self.source

    def calibrations(self, settings: Settings) -> CalibrationSource:
        return CalibrationSource(settings, self.file, self.infos, self.is_rectified)

    def description(self, settings: Settings) -> str:
        images = self.images
        if not images.topic:
            return f"{self.source.topic}, which has no images"
        kind = f", {images.size[0]}x{images.size[1]} {images.encoding.name}" if images.size and images.encoding else ""
        origin = self.source.topic if self.track else settings.camera_info_url or "its file"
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
    if has_files(settings):
        _calibrate_from_files(tracks, settings, topics, result)
    else:
        usable = usable_calibrations(found, settings, result.notes)
        _calibrate_from_topics(tracks, found, usable, _named(info_topics or {}, found, usable), result)
        for lone in usable if without_images and not topics else ():
            place = parent(lone.topic)
            is_taken = any(place == camera.namespace or lone is camera.source for camera in result.cameras)
            if lone.topic == f"{place}/camera_info" and not is_taken:
                result.cameras.append(BagCamera(ImageTrack("", ""), place, lone))
    result.cameras = _in_namespaces_of_their_own(result.cameras, result.notes)
    return result


def has_files(settings: Settings) -> bool:
    return bool(settings.camera_info_url or settings.left_camera_info_url or settings.right_camera_info_url)


def _calibrate_from_topics(
    tracks: list[ImageTrack], found: Survey, usable: list[Candidate], named: dict[str, Candidate], result: FoundCameras
) -> None:
    everyone = original_images(found.images, (), [])  # what --topic leaves out still has its claims
    for track in tracks:
        base = without_transport(track.topic)
        others = [other for other in everyone if without_transport(other.topic) != base]
        try:
            source = named.get(base) or calibration_for(track, others, usable, found)
        except CamcalError as error:
            (result.doubts if isinstance(error, InDoubtError) else result.notes).append(
                f"Skipped {track.topic}: {error}"
            )
        else:
            result.cameras.append(BagCamera(track, parent(base), source, is_rectified(base)))


def _named(info_topics: Mapping[str, str], found: Survey, usable: list[Candidate]) -> dict[str, Candidate]:
    by_topic, images = {one.topic: one for one in usable}, set(map(without_transport, found.images))
    named = {}
    for image, info in info_topics.items():
        image, info = without_transport(absolute(image)), absolute(info)
        for topic, known, kind in ((image, images, "images"), (info, set(by_topic), "usable calibration")):
            if topic not in known:
                raise CamcalError(
                    f"--info-topic names {topic}, which has no {kind}.{did_you_mean(topic, known)} "
                    f"Choose of: {', '.join(sorted(known)) or 'none'}."
                )
        named[image] = by_topic[info]
    return named


def _calibrate_from_files(
    tracks: list[ImageTrack], settings: Settings, topics: Sequence[str], result: FoundCameras
) -> None:
    by_side = settings.left_camera_info_url or settings.right_camera_info_url or settings.left_camera
    sides = dict(zip(("left", "right"), load_pair(settings), strict=True)) if by_side else {}
    file = None if sides else CalibrationFile.open(settings.camera_info_url, settings)
    for track in tracks:
        base = without_transport(track.topic)
        if file:
            source = _from_file(file, base, len(tracks))
        else:
            source = next((camera for side, camera in sides.items() if side in base.lower()), None)
        if source is None:
            result.notes.append(
                f"Skipped {track.topic}: no camera of the file has its name. "
                f"Choose one with --topic {track.topic} --camera-info-url FILE --camera NAME."
            )
        else:
            # A file for this very topic is the user's word that its pictures need it.
            is_chosen = track.topic in map(absolute, topics)
            result.cameras.append(BagCamera(track, parent(base), source, is_rectified(base) and not is_chosen))


def _from_file(file: CalibrationFile, image_topic: str, cameras: int) -> Calibration | None:
    if file.options.camera or len(file.unchecked) == 1:
        if cameras > 1:
            raise CamcalError(f"The bag has {cameras} cameras and --camera-info-url gives one. Say whose with --topic.")
        return file.chosen()
    parts = image_topic.lower().split("/")
    by_topic = [index for index, one in enumerate(file.unchecked) if absolute(one.topic) == image_topic]
    by_name = [index for index, name in enumerate(file.names) if name.lower().rpartition("/")[2] in parts]
    matches = by_topic or by_name
    return file.camera(matches[0]) if len(matches) == 1 else file.chosen() if cameras == 1 else None


def _in_namespaces_of_their_own(cameras: list[BagCamera], notes: list[str]) -> list[BagCamera]:
    """Cameras that share a namespace would share their outputs' names. Rectified pictures of one camera may."""
    kept: list[BagCamera] = []
    for camera in cameras:
        alike = (other for other in kept if (other.namespace, other.source) == (camera.namespace, camera.source))
        if camera.is_rectified and (first := next((other for other in alike if other.is_rectified), None)):
            notes.append(f"Skipped {camera.name}: it is rectified already, and has the calibration of {first.name}.")
        else:
            kept.append(camera)
    namespaces = [camera.namespace for camera in kept]
    return [
        replace(camera, namespace=without_transport(camera.name)) if namespaces.count(camera.namespace) > 1 else camera
        for camera in kept
    ]
