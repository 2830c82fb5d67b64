"""What `camcal bag --surround` adds to a recording."""

import math
from dataclasses import replace

from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.surround import SurroundRig, camera_settings
from camcal_ros.cameras.surround_matcher import SurroundMatcher
from camcal_ros.cameras.surround_outputs import SurroundOutputs, surround_topics
from camcal_ros.cameras.topics import CALIBRATION_RECT, INFO_RECT, Messages, join
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.common.errors import CamcalError, counted
from camcal_ros.formats.surround import RigFiles
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.pipeline import RECT_COLOUR
from camcal_ros.messages.decoders import Data, ImageReader
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.recordings.additions import Additions, RecordedImage, Task, first_time
from camcal_ros.recordings.cameras import BagCamera
from camcal_ros.recordings.channels import channels_for
from camcal_ros.recordings.job import Job, Tally
from camcal_ros.recordings.records import Record
from camcal_ros.recordings.surround_cameras import rig_namespace
from camcal_ros.recordings.survey import Survey, seconds


class SurroundAdditions(Additions):
    """What surround_node would publish. The gains carry over from picture to picture, so they are made in turn."""

    def __init__(self, rig: dict[str, BagCamera], files: RigFiles, job: Job, survey: Survey) -> None:
        recorded = {name: camera for name, camera in rig.items() if camera.images.topic}
        alone = camera_settings(job.settings)
        super().__init__(list(recorded.values()), [{}] * len(recorded), replace(job, settings=alone), survey)
        self._settings, self._names = job.settings, list(recorded)
        # A camera without images still counts for the footprint, as it does live.
        cameras = {name: Camera(CameraSetup(topics={}), alone, Health()) for name in rig}
        cameras.update(zip(recorded, self._cameras, strict=True))
        self._topics, self._health = surround_topics(join(job.prefix, rig_namespace(self.found))), Health()
        setup = self._cameras[0].setup
        outputs = SurroundOutputs(self._topics, self._health, job.foxglove_encoding, setup.codec)
        self._rig = SurroundRig(cameras, outputs, job.settings)
        calibrations = {name: camera.file for name, camera in rig.items()}
        self._rig.configure(job.settings, calibrations, files.masks(job.settings.mask_dir))
        self._rig.on_tf(survey.tf)
        self._matcher = SurroundMatcher[RecordedImage](recorded)
        self._last: Record | None = None
        self._start = max(map(first_time, self.found))

    def plan(self) -> list[str]:
        """A camera that could never be used is refused here, before anything is written."""
        for name, camera in zip(self._names, self.found, strict=True):
            if camera.images.first:
                try:
                    self._rig.try_frame(name, *camera.images.first, self._start)
                except CamcalError as error:
                    raise CamcalError(f"{camera.name}: {error}") from error
        names = (RECT_COLOUR, INFO_RECT, CALIBRATION_RECT) if self._settings.view == "ground" else (RECT_COLOUR,)
        model = replace(self._model(0, self._start), topics=self._topics)
        self.channels = channels_for(self.found[0], model, replace(self._job, outputs=names), ())
        self._readers = {camera.images.topic: ImageReader(camera.images.type_name) for camera in self.found}
        return [*self._rig.warnings().values(), *self.news()]

    def news(self) -> list[str]:
        return super().news() + self._health.take_news()

    def take(self, record: Record, data: Data) -> tuple[list[Record], list[Task]]:
        """Any record moves the clock on."""
        super().take(record, data)
        self._last = record
        return [], self._pictures(seconds(record))

    def flush(self) -> list[Task]:
        super().flush()
        return self._pictures(math.inf)

    def finish(self) -> dict[str, Tally]:
        health, pictures = self._health, self._health.totals["output"]
        for found, name in zip(self.found, self._names, strict=True):
            if missed := self._rig.pictures_missed(name):
                health.note(f"{found.name} is missing from {missed} of {counted(pictures, 'picture')}.")
        calibrations = pictures * (self._topics[INFO_RECT] in self.channels)
        own = Tally(health.totals["input"], pictures, calibrations, health.drops, health.causes)
        cameras = {topic: replace(tally, calibrations_out=0) for topic, tally in super().finish().items()}
        return {**cameras, self._topics[RECT_COLOUR]: own}

    def transforms(self, now: float | None = None) -> list[Transform]:
        return self._rig.transforms(self._start if now is None else now)

    def _model(self, side: int, now: float) -> CameraModel:
        return self._cameras[side].model(now)

    def _on_info(self, side: int, header: Header, info: UncheckedCalibration, now: float) -> Messages:
        self._cameras[side].take_info(header, info, now)
        return {}

    def _on_image(self, side: int, image: RecordedImage) -> list[Task]:
        self._cameras[side].on_header(image.header)
        self._matcher.add(self._names[side], image.header.stamp_ns, image, seconds(image.record))
        return []

    def _pictures(self, waited_until: float) -> list[Task]:
        """They are made here, and handed on as tasks because the copier bounds how many of those wait."""
        tasks: list[Task] = []
        for found in self._matcher.due(self._settings.sync_tolerance, waited_until):
            assert self._last is not None  # a set has a frame
            self._health.count("input")
            with self._health.dropping(seconds(self._last), CamcalError):
                messages = self._rig.on_frames(found, self.channels, seconds(self._last))
                tasks.append(self._records(0, self._last, messages).copy)
        return tasks
