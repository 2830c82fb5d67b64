"""What `camcal bag` adds for a stereo pair."""

from dataclasses import replace
from functools import partial
from os.path import commonpath

from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.pair import LEFT, RIGHT, SIDES, StereoPair, side_topics
from camcal_ros.cameras.topics import Messages, join, under
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.regions import split_eyes
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.recordings.additions import Additions, RecordedImage, Task, VideoRecord, first_time
from camcal_ros.recordings.job import Job, Tally
from camcal_ros.recordings.pairs import BagPair
from camcal_ros.recordings.records import Record
from camcal_ros.recordings.survey import Survey, seconds


class PairAdditions(Additions):
    """What stereo_node would publish."""

    def __init__(self, found: BagPair, job: Job, survey: Survey) -> None:
        shared = commonpath([camera.namespace or "/" for camera in found])
        rect = under(join(job.prefix, shared), job.settings.rect_namespace)
        topics = [side_topics(job.prefix + one.namespace, rect, one.namespace.removeprefix(shared)) for one in found]
        if found[LEFT].is_rectified and not job.settings.rotate_deg:
            # The recorded pictures are the rectified ones, so the calibrations must name their frames, not new ones.
            job = replace(job, settings=job.settings.updated({"publish_tf": False}))
        super().__init__(found, topics, job, survey)
        self._pair = StereoPair[RecordedImage](*self._cameras)

    def transforms(self, now: float | None = None) -> list[Transform]:
        now = max(map(first_time, self.found)) if now is None else now
        if self._settings.publish_tf:
            return self._pair.transforms(now)
        return [transform for camera in self._cameras for transform in camera.transforms(now)]

    def finish(self) -> dict[str, Tally]:
        self._pair.finish()
        return super().finish()

    def _model(self, side: int, now: float) -> CameraModel:
        return self._pair.model(side, now)

    def _on_info(self, side: int, header: Header, info: UncheckedCalibration, now: float) -> Messages:
        return self._pair.on_info(side, header, info, self.channels, now)

    def _on_image(self, side: int, image: RecordedImage) -> list[Task]:
        now, tolerance_s = seconds(image.record), self._settings.sync_tolerance
        self._cameras[side].on_header(image.header)
        if not any(camera.is_from_file or camera.reads_images(self.channels) for camera in self._cameras):
            return []
        if self._settings.has_both_eyes:
            return [partial(self._rectify_both_eyes, image)] if side == RIGHT else []
        if not tolerance_s:
            return [partial(self._rectify, side, image, image.header.stamp_ns)]
        pair = self._pair.match(side, image.header, image, tolerance_s, now)
        return [partial(self._rectify, each, pair[each], pair[LEFT].header.stamp_ns) for each in SIDES] if pair else []

    def _rectify_both_eyes(self, image: RecordedImage) -> list[Record | VideoRecord]:
        settings, stamp_ns = self._settings, image.header.stamp_ns
        try:
            left, right = split_eyes(image.decode(settings.encoding), settings.stereo_layout)
        except CamcalError as error:
            self.skip(image.record, error)
            return []
        return self._rectify(LEFT, image, stamp_ns, left) + self._rectify(RIGHT, image, stamp_ns, right)

    def _rectify(
        self, side: int, image: RecordedImage, stamp_ns: int, eye: Frame | None = None
    ) -> list[Record | VideoRecord]:
        now, health = seconds(image.record), self._cameras[side].health
        with health.dropping(now, CamcalError):
            frame = eye or image.decode(self._settings.encoding)
            messages = self._pair.on_image(side, image.header, frame, stamp_ns, self.channels, now)
            return self._records(side, image.record, messages)
        return []
