"""Finds the cameras of a recording that `camcal bag --surround` joins."""

from collections.abc import Sequence
from os.path import commonpath

from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError, counted, did_you_mean
from camcal_ros.formats.surround import RigFiles
from camcal_ros.imaging.surround.options import MAX_CAMERAS, MIN_CAMERAS
from camcal_ros.recordings.cameras import BagCamera, FoundCameras, find_cameras
from camcal_ros.recordings.image_topics import absolute, original_images
from camcal_ros.recordings.job import Job
from camcal_ros.recordings.survey import ImageTrack, Survey

_HOW_TO_CALIBRATE = "Give --camera-info-url a folder with a file for each, named as the camera is in its topic."


def find_rig(job: Job, found: Survey) -> tuple[dict[str, BagCamera], RigFiles, FoundCameras]:
    """The cameras by name, their files, and what was passed over. A file's camera may have no images."""
    settings = job.settings
    if settings.camera_info_url:
        files, result = RigFiles.open(settings.camera_info_url, settings.camera_names, settings), FoundCameras()
        cameras = _from_files(files, original_images(found.images, job.topics, result.notes), result.notes)
    else:
        result = find_cameras(found, settings, job.topics, info_topics=job.info_topics)
        cameras = _named(result.cameras, settings.camera_names)
        files = RigFiles(dict.fromkeys(cameras))
    topics = [camera.images.topic for camera in cameras.values() if camera.images.topic]
    if not MIN_CAMERAS <= len(topics) <= MAX_CAMERAS:
        fix = "Choose some with --cameras." if len(topics) > MAX_CAMERAS else _HOW_TO_CALIBRATE
        raise CamcalError(
            f"Found {counted(len(topics), 'calibrated camera')} with images, but a surround view joins {MIN_CAMERAS} "
            f"to {MAX_CAMERAS}. The image topics are: {', '.join(found.images) or 'none'}. "
            + " ".join([*result.doubts, fix])
        )
    return cameras, files, result


def rig_namespace(cameras: Sequence[BagCamera]) -> str:
    """Where surround_node would run: above the cameras' own namespaces."""
    return commonpath([parent(camera.namespace) or "/" for camera in cameras if camera.images.topic])


def _from_files(files: RigFiles, tracks: list[ImageTrack], notes: list[str]) -> dict[str, BagCamera]:
    own: dict[str, ImageTrack] = {}
    for track in tracks:
        name = _camera_of(without_transport(track.topic), files)
        if name is None:
            known = ", ".join(files.cameras)
            notes.append(f"Skipped {track.topic}: it has no calibration, as it names none of {known}.")
        elif own.setdefault(name, track) is not track and name in files.cameras:
            raise CamcalError(
                f"{own[name].topic} and {track.topic} both go with the camera {name}. "
                "Name the topics to join, each with --topic."
            )
    cameras = {}
    for name in files.cameras:
        if name not in own:
            notes.append(f"No image topic names the camera {name}, so its part is left to its neighbours, or blank.")
        track, calibration = own.get(name, ImageTrack("", "")), files.calibration(name)
        assert calibration is not None  # these cameras come from files
        base = without_transport(track.topic)
        cameras[name] = BagCamera(track, parent(base), calibration, is_rectified(base))
    return cameras


def _camera_of(topic: str, files: RigFiles) -> str | None:
    """By the topic that a Kalibr file states, or else by the last part of the topic that names a camera."""
    for name, camera in files.cameras.items():
        if camera and without_transport(absolute(camera.file.unchecked[camera.index].topic)) == topic:
            return name
    return next(filter(None, map(files.named_in, reversed(topic.split("/")))), None)


def _named(cameras: list[BagCamera], names: list[str]) -> dict[str, BagCamera]:
    """Those of `names` in that order, or all."""
    above = rig_namespace(cameras) if cameras else "/"
    everyone = {camera.namespace.removeprefix(above).strip("/") or camera.name: camera for camera in cameras}
    chosen = {}
    for name in names:
        matching = [camera for camera in cameras if camera.namespace.endswith(absolute(name))]
        if len(matching) != 1:
            raise CamcalError(
                f"--cameras names {name}, which is the namespace of {counted(len(matching), 'calibrated camera')}."
                f"{did_you_mean(name, everyone)} Choose of: {', '.join(everyone) or 'none'}."
            )
        chosen[name] = matching[0]
    return chosen or everyone
