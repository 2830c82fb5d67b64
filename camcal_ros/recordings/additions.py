"""Feeds a recording's messages to a camera or a stereo pair, and makes records of what comes back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.topics import Messages
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.cameras.video_outputs import VideoFrame
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.regions import eye_size
from camcal_ros.messages.decoders import IMAGE_TYPES, Data, ImageReader, IncomingImage
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.recordings.calibration_topics import Candidate
from camcal_ros.recordings.cameras import BagCamera
from camcal_ros.recordings.channels import channels_for, keeps_its_pixels
from camcal_ros.recordings.job import Job, Tally
from camcal_ros.recordings.records import Channel, Record
from camcal_ros.recordings.survey import Survey, seconds


@dataclass(frozen=True)
class VideoRecord:
    """A record whose message is yet to be encoded."""

    record: Record
    video: VideoFrame


# A frame's work, which may run on any thread.
Task = Callable[[], Sequence[Record | VideoRecord]]


@dataclass(frozen=True)
class RecordedImage:
    """An image that is yet to be worked on, and the record at whose time its outputs are stored."""

    _image: IncomingImage
    record: Record

    @property
    def header(self) -> Header:
        return self._image.header

    def decode(self, encoding: str) -> Frame:
        return self._image.decode(encoding)


class Additions(ABC):
    """What `camcal bag` adds for the cameras of one node. It looks ahead: they know their first messages at once."""

    def __init__(self, found: Sequence[BagCamera], topics: Sequence[dict[str, str]], job: Job, survey: Survey) -> None:
        self.found, self._job, self._settings = found, job, job.settings
        self._cameras = [_primed(camera, own, job, survey) for camera, own in zip(found, topics, strict=True)]
        self._recorded = {channel.absolute_topic for channel in survey.channels}
        self.channels: dict[str, Channel] = {}
        self._readers: dict[str, ImageReader] = {}
        self._latest: dict[str, Record] = {}

    @property
    def makes_video(self) -> bool:
        return self._job.compress == "h264"

    def plan(self) -> list[str]:
        """Chooses the channels, and returns what is to be said before the work."""
        notes = []
        for side, (found, camera) in enumerate(zip(self.found, self._cameras, strict=True)):
            now = first_time(found)
            camera.check(self._settings, found.file, now)
            model = self._model(side, now)
            self.channels.update(channels_for(found, model, self._job, self._recorded))
            if keeps_its_pixels(found, model) and not self._job.outputs:
                notes.append(f"{found.name} is rectified already: its pixels are left, and its calibrations are added.")
            # Tries the refit, and reports the calibration's warnings: for one of a pair, those that it has there.
            camera.info_messages(model, 0, self.channels, model.has_image_in(self.channels), now)
        needs_pixels = any(channel.schema_name in IMAGE_TYPES for channel in self.channels.values())
        for found in self.found:
            headers_only = not (needs_pixels or found.file)
            self._readers[found.images.topic] = ImageReader(found.images.type_name, headers_only)
        return notes + self.news()

    def news(self) -> list[str]:
        """What the cameras have said since the last call, but for the reasons that their tallies give."""
        return [f"{found.name}: {text}" for found, camera in self._each() for text in camera.health.take_news()]

    def take(self, record: Record, data: Data) -> tuple[list[Record], list[Task]]:
        """For each record in order. `data` is its message in ROS 2's form."""
        topic, records, tasks = record.channel.absolute_topic, [], []
        for side, found in enumerate(self.found):
            if found.track and topic == found.track.topic:
                with suppress(CamcalError):  # the frames that it would have served are counted
                    messages = self._on_info(side, *found.track.decode(data), seconds(record))
                    records += [one for one in self._records(side, record, messages) if isinstance(one, Record)]
        if topic in self._readers:
            latest = self._latest.get(topic, record)
            # Players sort by time, and reordered frames must not unsort the video that is made of them.
            is_overtaken = self._readers[topic].may_reorder and latest.log_time > record.log_time
            self._latest[topic] = latest if is_overtaken else record
            try:
                tasks = self._tasks(topic, self._readers[topic].take(data))
            except CamcalError as error:
                self.skip(record, error)
        return records, tasks

    def flush(self) -> list[Task]:
        """After the last record: the frames that video still holds back."""
        return [task for topic, reader in self._readers.items() for task in self._tasks(topic, reader.flush())]

    def skip(self, record: Record, error: CamcalError) -> None:
        """For a record that gives no picture."""
        for found, camera in self._each():
            if record.channel.absolute_topic == found.images.topic:
                with camera.health.dropping(seconds(record), CamcalError):
                    raise error

    def finish(self) -> dict[str, Tally]:
        tallies = {}
        for found, camera in self._each():
            health, name = camera.health, found.name
            shares_topic = [other.name for other in self.found].count(name) > 1
            tallies[f"{name} ({found.namespace})" if shares_topic else name] = Tally(
                found.images.count, health.totals["output"], health.totals["calibration"], health.drops, health.causes
            )
        return tallies

    @abstractmethod
    def transforms(self, now: float | None = None) -> list[Transform]:
        """By default under the first calibrations."""

    @abstractmethod
    def _model(self, side: int, now: float) -> CameraModel: ...

    @abstractmethod
    def _on_info(self, side: int, header: Header, info: UncheckedCalibration, now: float) -> Messages: ...

    @abstractmethod
    def _on_image(self, side: int, image: RecordedImage) -> list[Task]: ...

    def _each(self) -> list[tuple[BagCamera, Camera]]:
        return list(zip(self.found, self._cameras, strict=True))

    def _tasks(self, topic: str, images: Sequence[IncomingImage]) -> list[Task]:
        tasks = []
        for image in images:
            recorded = RecordedImage(image, self._latest[topic])
            for side, (found, camera) in enumerate(self._each()):
                if found.images.topic == topic:
                    with camera.health.dropping(seconds(recorded.record), CamcalError):
                        tasks += self._on_image(side, recorded)
        return tasks

    def _records(self, side: int, origin: Record, messages: Messages) -> list[Record | VideoRecord]:
        records: list[Record | VideoRecord] = []
        for topic, data in messages.items():
            if isinstance(data, VideoFrame):
                records.append(VideoRecord(replace(origin, channel=self.channels[topic]), data))
            elif data:
                records.append(replace(origin, channel=self.channels[topic], data=data))
        found, camera = self._each()[side]
        is_from_info = origin.channel.absolute_topic != found.images.topic
        if records and (is_from_info or found.file):
            camera.health.count("calibration")
        return records


def _primed(found: BagCamera, topics: dict[str, str], job: Job, survey: Survey) -> Camera:
    name, codec = found.namespace.rpartition("/")[2], "png" if job.compress in ("png", "h264") else "jpeg"
    setup = CameraSetup(found.images.topic, topics, name, job.foxglove_encoding, codec)
    camera = Camera(setup, job.settings, Health(), found.calibrations(job.settings))
    camera.on_tf(survey.tf)
    if first := found.images.first:
        (header, frame), settings = first, job.settings
        camera.on_header(header, eye_size(frame.size, settings.stereo_layout) if settings.has_both_eyes else frame.size)
    if isinstance(found.source, Candidate):
        edition = found.source.first_for(found.images)[0]
        camera.take_info(edition.header, edition.info, edition.recorded_at)
    return camera


def first_time(found: BagCamera) -> float:
    """When its first usable calibration was recorded."""
    return found.source.first_for(found.images)[0].recorded_at if isinstance(found.source, Candidate) else 0.0
