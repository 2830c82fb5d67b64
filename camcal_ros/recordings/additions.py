"""Feeds a recording's messages to a camera or a stereo pair, and makes records of what comes back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from os.path import commonpath

from camcal_ros.cameras.camera import Camera, CameraSetup
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.pair import LEFT, RIGHT, SIDES, StereoPair, side_topics
from camcal_ros.cameras.topics import Messages, join, output_topics, under
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.regions import eye_size, split_eyes
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.decoders import IMAGE_DECODERS, Data
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.recordings.calibration_topics import Candidate
from camcal_ros.recordings.cameras import BagCamera
from camcal_ros.recordings.channels import channels_for, keeps_its_pixels
from camcal_ros.recordings.job import Job, Tally
from camcal_ros.recordings.pairs import BagPair
from camcal_ros.recordings.records import Channel, Record
from camcal_ros.recordings.survey import Survey, seconds

# A frame's work, which may run on any thread.
Task = Callable[[], list[Record]]


@dataclass(frozen=True)
class RecordedImage:
    """An image message, in ROS 2's form, of which only the header has been read."""

    header: Header
    data: Data
    record: Record


class Additions(ABC):
    """What `camcal bag` adds for the cameras of one node. It looks ahead: they know their first messages at once."""

    def __init__(self, found: Sequence[BagCamera], topics: Sequence[dict[str, str]], job: Job, survey: Survey) -> None:
        self.found, self._job = found, job
        self._cameras = [_primed(camera, own, job, survey) for camera, own in zip(found, topics, strict=True)]
        self._recorded = {channel.absolute_topic for channel in survey.channels}
        self.channels: dict[str, Channel] = {}

    def plan(self) -> list[str]:
        """Chooses the channels, and returns what is to be said before the work."""
        notes = []
        for side, (found, camera) in enumerate(zip(self.found, self._cameras, strict=True)):
            now = _first_time(found)
            camera.check(self._job.settings, found.file, now)
            model = self._model(side, now)
            self.channels.update(channels_for(found, model, self._job, self._recorded))
            if keeps_its_pixels(found, model) and not self._job.outputs:
                notes.append(f"{found.name} is rectified already: its pixels are left, and its calibrations are added.")
            camera.restamped(0, self.channels, now)  # tries the refit, and reports the calibration's warnings
        return notes + self.news()

    def news(self) -> list[str]:
        """What the cameras have said since the last call, but for the reasons that their tallies give."""
        return [f"{found.name}: {text}" for found, camera in self._each() for text in camera.health.take_news()]

    def take(self, record: Record, data: Data) -> tuple[list[Record], list[Task]]:
        """For each record in order. `data` is its message in ROS 2's form."""
        topic, records, tasks = record.channel.absolute_topic, [], []
        for side, (found, camera) in enumerate(self._each()):
            if found.track and topic == found.track.topic:
                with suppress(CamcalError):  # the frames that it would have served are counted
                    messages = self._on_info(side, *found.track.decode(data), seconds(record))
                    records += self._records(side, record, messages)
            elif topic == found.images.topic:
                with camera.health.dropping(seconds(record), CamcalError):
                    image = RecordedImage(Header.read(Reader(data)), data, record)
                    tasks += self._on_image(side, image)
        return records, tasks

    def skip(self, record: Record, error: CamcalError) -> None:
        """For a record that does not match its type."""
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

    def _decode(self, side: int, image: RecordedImage) -> Frame:
        return IMAGE_DECODERS[self.found[side].images.type_name](image.data, self._job.settings.encoding)[1]

    def _records(self, side: int, origin: Record, messages: Messages) -> list[Record]:
        records = [replace(origin, channel=self.channels[topic], data=data) for topic, data in messages.items() if data]
        is_from_info = origin.channel.absolute_topic != self.found[side].images.topic
        if records and (is_from_info or self.found[side].file):
            self._cameras[side].health.count("calibration")
        return records


class CameraAdditions(Additions):
    """What camera_node would publish."""

    def __init__(self, found: BagCamera, job: Job, survey: Survey) -> None:
        namespace = job.prefix + found.namespace or "/"
        super().__init__(
            [found], [output_topics(namespace, under(namespace, job.settings.rect_namespace))], job, survey
        )
        self._camera = self._cameras[0]

    def transforms(self, now: float | None = None) -> list[Transform]:
        return self._camera.transforms(_first_time(self.found[0]) if now is None else now)

    def _model(self, side: int, now: float) -> CameraModel:
        return self._camera.model(now)

    def _on_info(self, side: int, header: Header, info: UncheckedCalibration, now: float) -> Messages:
        return self._camera.on_info(header, info, self.channels, now)

    def _on_image(self, side: int, image: RecordedImage) -> list[Task]:
        self._camera.on_header(image.header)
        is_needed = self._camera.is_from_file or self._camera.reads_images(self.channels)
        return [partial(self._rectify, image)] if is_needed else []

    def _rectify(self, image: RecordedImage) -> list[Record]:
        now, health = seconds(image.record), self._camera.health
        with health.dropping(now, CamcalError):
            messages = self._camera.on_image(image.header, self._decode(0, image), self.channels, now)
            return self._records(0, image.record, messages)
        return []


class PairAdditions(Additions):
    """What stereo_node would publish."""

    def __init__(self, found: BagPair, job: Job, survey: Survey) -> None:
        shared = commonpath([camera.namespace or "/" for camera in found])
        rect = under(join(job.prefix, shared), job.settings.rect_namespace)
        topics = [side_topics(job.prefix + one.namespace, rect, one.namespace.removeprefix(shared)) for one in found]
        super().__init__(found, topics, job, survey)
        self._pair = StereoPair[RecordedImage](*self._cameras)

    def transforms(self, now: float | None = None) -> list[Transform]:
        return self._pair.transforms(max(map(_first_time, self.found)) if now is None else now)

    def finish(self) -> dict[str, Tally]:
        self._pair.finish()
        return super().finish()

    def _model(self, side: int, now: float) -> CameraModel:
        return self._pair.model(side, now)

    def _on_info(self, side: int, header: Header, info: UncheckedCalibration, now: float) -> Messages:
        return self._pair.on_info(side, header, info, self.channels, now)

    def _on_image(self, side: int, image: RecordedImage) -> list[Task]:
        now, tolerance_s = seconds(image.record), self._job.settings.sync_tolerance
        self._cameras[side].on_header(image.header)
        if not (self._cameras[side].is_from_file or self._pair.reads_images(side, self.channels, now)):
            return []
        if self._job.settings.stereo_layout != "separate":
            return [partial(self._rectify_both_eyes, image)] if side == RIGHT else []
        if not tolerance_s:
            return [partial(self._rectify, side, image, image.header.stamp_ns)]
        pair = self._pair.match(side, image.header, image, tolerance_s, now)
        return [partial(self._rectify, each, pair[each], pair[LEFT].header.stamp_ns) for each in SIDES] if pair else []

    def _rectify_both_eyes(self, image: RecordedImage) -> list[Record]:
        health, stamp_ns = self._cameras[LEFT].health, image.header.stamp_ns
        with health.dropping(seconds(image.record), CamcalError):
            left, right = split_eyes(self._decode(LEFT, image), self._job.settings.stereo_layout)
            return self._rectify(LEFT, image, stamp_ns, left) + self._rectify(RIGHT, image, stamp_ns, right)
        return []

    def _rectify(self, side: int, image: RecordedImage, stamp_ns: int, eye: Frame | None = None) -> list[Record]:
        now, health = seconds(image.record), self._cameras[side].health
        with health.dropping(now, CamcalError):
            frame = eye or self._decode(side, image)
            messages = self._pair.on_image(side, image.header, frame, stamp_ns, self.channels, now)
            return self._records(side, image.record, messages)
        return []


def _primed(found: BagCamera, topics: dict[str, str], job: Job, survey: Survey) -> Camera:
    name, codec = found.namespace.rpartition("/")[2], job.compress or "jpeg"
    setup = CameraSetup(found.images.topic, topics, name, job.foxglove_encoding, codec)
    camera = Camera(setup, job.settings, Health(), found.calibrations(job.settings))
    camera.on_tf(survey.tf)
    if first := found.images.first:
        layout = job.settings.stereo_layout
        camera.on_header(first[0], eye_size(first[1].size, layout) if layout != "separate" else first[1].size)
    if isinstance(found.source, Candidate):
        edition = found.source.first_for(found.images)[0]
        camera.take_info(edition.header, edition.info, edition.recorded_at)
    return camera


def _first_time(found: BagCamera) -> float:
    """When its first usable calibration was recorded."""
    return found.source.first_for(found.images)[0].recorded_at if isinstance(found.source, Candidate) else 0.0
