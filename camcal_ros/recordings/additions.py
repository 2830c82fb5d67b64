"""The messages that `camcal bag` adds for one camera."""

from dataclasses import replace

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.pipeline import COLOUR, IMAGE_TOPICS, MONO, RECT, RECT_COLOUR
from camcal_ros.messages import foxglove
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.compressed import encode_compressed, transport_for
from camcal_ros.messages.image import decode_image
from camcal_ros.messages.outputs import CALIBRATION, CALIBRATION_RECT, FOXGLOVE_TOPICS, INFO_RECT, Frames, Outputs
from camcal_ros.recordings.camera_messages import IMAGE_DECODERS
from camcal_ros.recordings.cameras import BagCamera, first_usable
from camcal_ros.recordings.definitions import ros2_channel
from camcal_ros.recordings.job import Job
from camcal_ros.recordings.records import Channel, Record, reliable_qos


class Additions:
    """Its methods may run on several threads at once."""

    def __init__(self, camera: BagCamera, job: Job) -> None:
        self.camera, self._job = camera, job
        self._codec = foxglove.codec_named(job.foxglove_encoding)
        # Frames from before and after a change of calibration are in work together.
        self._outputs = Outputs(job.settings, self._codec, tables=2)
        source = camera.source
        first = source if isinstance(source, Calibration) else first_usable(source, job.settings)
        is_pinhole = self._outputs.pipeline.rectification(first).rectified is not None
        self.info_topic = None if isinstance(source, Calibration) else source.topic

        encoding = camera.images.encoding or ENCODINGS["bgr8"]
        names = job.outputs or (RECT_COLOUR if encoding.is_colour else RECT, INFO_RECT, *FOXGLOVE_TOPICS)
        self.channels = {
            name: self._channel(name) for name in names if is_pinhole or name not in (INFO_RECT, CALIBRATION_RECT)
        }
        if not job.outputs and self.channels[CALIBRATION].topic == self.info_topic:
            del self.channels[CALIBRATION]  # the recording has that very message
        self.has_images = any(name in IMAGE_TOPICS for name in self.channels)

        warnings = warnings_for(first) | self._outputs.pipeline.warnings(
            first, camera.images.size, camera.images.encoding
        )
        self.notes = [f"{camera.name}: {text}" for text in warnings.values()]
        if CALIBRATION in self.channels and (fit := self._outputs.fit(first, foxglove.SLOTS)).source_model:
            self.notes.append(f"{camera.name}: for Foxglove, {fit.report}")

    def for_info(self, record: Record, data: bytes | memoryview) -> list[Record]:
        """`data` is the record's in ROS 2's form."""
        try:
            stamp_ns = Reader(data).stamp_ns()
            return self._records(
                record, self._calibrations(stamp_ns, *self.camera.calibration_at(stamp_ns, record.log_time))
            )
        except CamcalError:
            return []  # the frames that it would have served are counted

    def for_frame(self, record: Record, data: bytes | memoryview) -> list[Record]:
        """Raises CamcalError for a frame that must be skipped."""
        stamp_ns = Reader(data).stamp_ns()
        needs_calibration = self.channels.keys() - {MONO, COLOUR}
        camera, frame_id = self.camera.calibration_at(stamp_ns, record.log_time) if needs_calibration else (None, "")
        messages = self._calibrations(stamp_ns, camera, frame_id) if camera and not self.info_topic else {}
        if self.has_images:
            header, frame = IMAGE_DECODERS[self.camera.images.type_name](data, self._job.settings.encoding)
            rectification = self._outputs.pipeline.rectification(camera, frame.size) if camera else None
            frames = Frames.of(frame_id or header.frame_id, rectification)
            messages.update(self._outputs.of_frame(header, frame, rectification, frames, self.channels))
        return self._records(record, messages)

    def _calibrations(self, stamp_ns: int, camera: Calibration, frame_id: str) -> dict[str, bytes]:
        outputs, size = self._outputs, self.camera.images.size if self._job.settings.rescale_calibration else None
        rectification = outputs.pipeline.rectification(camera, size)
        frames = Frames.of(frame_id, rectification)
        messages = (
            {CALIBRATION: outputs.calibration(stamp_ns, camera, frames, size)} if CALIBRATION in self.channels else {}
        )
        if rectified := rectification.rectified:
            messages[CALIBRATION_RECT] = outputs.calibration_rect(stamp_ns, rectified, frames)
            if not self.has_images:
                messages[INFO_RECT] = outputs.info_rect(stamp_ns, rectified, frames)
        return messages

    def _records(self, origin: Record, messages: dict[str, bytes]) -> list[Record]:
        records = []
        for name, data in messages.items():
            if channel := self.channels.get(name):
                if channel.schema_name.endswith("CompressedImage"):
                    data = encode_compressed(*decode_image(data), self._job.compress)
                records.append(replace(origin, channel=channel, data=data))
        return records

    def _channel(self, name: str) -> Channel:
        topic = f"{self._job.prefix}{self.camera.namespace}/{name}"
        if name in FOXGLOVE_TOPICS:
            codec = self._codec
            schema = codec.schema_name, codec.schema_encoding, codec.schema()
            return Channel(topic, *schema, codec.message_encoding, reliable_qos(latched=True))
        if name == INFO_RECT:
            return ros2_channel(topic, "sensor_msgs/msg/CameraInfo")
        encoding = self.camera.images.encoding
        if self._job.compress and encoding and (transport := transport_for(encoding.as_colour)):
            return ros2_channel(f"{topic}/{transport}", "sensor_msgs/msg/CompressedImage")
        return ros2_channel(topic, "sensor_msgs/msg/Image")
