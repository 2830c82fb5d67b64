"""What `camcal bag` adds for one camera."""

from functools import partial

from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.topics import Messages, output_topics, under
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.recordings.additions import Additions, RecordedImage, Task, VideoRecord, first_time
from camcal_ros.recordings.cameras import BagCamera
from camcal_ros.recordings.job import Job
from camcal_ros.recordings.records import Record
from camcal_ros.recordings.survey import Survey, seconds


class CameraAdditions(Additions):
    """What camera_node would publish."""

    def __init__(self, found: BagCamera, job: Job, survey: Survey) -> None:
        namespace = job.prefix + found.namespace or "/"
        super().__init__(
            [found], [output_topics(namespace, under(namespace, job.settings.rect_namespace))], job, survey
        )
        self._camera = self._cameras[0]

    def transforms(self, now: float | None = None) -> list[Transform]:
        return self._camera.transforms(first_time(self.found[0]) if now is None else now)

    def _model(self, side: int, now: float) -> CameraModel:
        return self._camera.model(now)

    def _on_info(self, side: int, header: Header, info: UncheckedCalibration, now: float) -> Messages:
        return self._camera.on_info(header, info, self.channels, now)

    def _on_image(self, side: int, image: RecordedImage) -> list[Task]:
        self._camera.on_header(image.header)
        is_needed = self._camera.is_from_file or self._camera.reads_images(self.channels)
        return [partial(self._rectify, image)] if is_needed else []

    def _rectify(self, image: RecordedImage) -> list[Record | VideoRecord]:
        now, health = seconds(image.record), self._camera.health
        with health.dropping(now, CamcalError):
            messages = self._camera.on_image(image.header, image.decode(self._settings.encoding), self.channels, now)
            return self._records(0, image.record, messages)
        return []
