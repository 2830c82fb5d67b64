"""crop_node: an ROI and binning, without rectifying."""

import time
from collections.abc import Sequence
from typing import Any

from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.cropper import CROP_TOPICS, Cropper
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.topics import INFO
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.inputs import ImageInput, InfoInput, ReceivedImage
from camcal_ros.nodes.ros.node_log import NodeLog
from camcal_ros.nodes.ros.publishers import Publishers
from camcal_ros.nodes.ros.settings_node import SettingsNode
from camcal_ros.nodes.ros.worker import Worker
from camcal_ros.settings import Settings

# Long enough for a driver that sends camera_info once a second.
_FIRST_INFO_S = 1.5


class CropNode(SettingsNode):
    """Crops and bins `image_raw` into `cropped/image_raw`. `options` are those of `rclpy.node.Node`."""

    def __init__(self, node_name: str = "crop_node", **options: Any) -> None:
        super().__init__(node_name, "crop_node", Settings(), **options)
        self._health = Health(NodeLog(self))
        with self._destroyed_on_error():
            self._images = ImageInput(self, "image_raw", self._settings.image_transport, self._health, self._on_image)
            self._cropper = Cropper(self._images.topic, self._settings, self._health)
            self._infos = InfoInput(self, INFO, self._images.topic, self._cropper, self._on_info)
            self._outputs = Publishers(self, [CROP_TOPICS], (self._images.topic, self._infos.topic))
        self._info_due_at = 0.0
        self._worker = Worker(self._crop, [self._health])
        self.get_logger().info(f"Cropping {self._images.topic} while an output is read.")
        self._start(self._health)

    def destroy_node(self) -> None:
        self._worker.stop()
        super().destroy_node()

    def _on_info(self, header: Header, info: UncheckedCalibration) -> None:
        self._outputs.publish(self._cropper.on_info(header, info, self._wanted(), time.monotonic()))

    def _on_image(self, image: ReceivedImage) -> None:
        self._cropper.on_header(image.header, image.is_of_new_driver)
        if image.is_of_new_driver and self.count_publishers(self._infos.topic):
            self._info_due_at = image.arrived_at + _FIRST_INFO_S
        self._worker.put(image)

    def _crop(self, image: ReceivedImage) -> float:
        """On the worker's thread."""
        waited_s = self._infos.wait_for(image.header, image.arrived_at, self._settings.info_wait)
        if self._expects_first_info(image):
            self._health.drop("no calibration")
            return waited_s
        with self._health.dropping(time.monotonic()):
            frame = image.decode(self._settings.encoding)
            self._outputs.publish(self._cropper.on_image(image.header, frame, self._wanted(), time.monotonic()))
            self._health.took(time.monotonic() - image.arrived_at)
        return waited_s

    def _expects_first_info(self, image: ReceivedImage) -> bool:
        """Without it, a calibrated camera would be called uncalibrated, and a binning one cut in the wrong place."""
        is_described = self._infos.received or self._cropper.is_from_file
        return not is_described and image.arrived_at < self._info_due_at

    def _wanted(self) -> set[str]:
        return set() if self._images.is_taking_first_look() else self._outputs.wanted()

    def _tick(self, now: float) -> None:
        self._infos.update()
        self._images.update(self._cropper.reads_images(self._outputs.read()), wants_a_look=True)
        self._outputs.publish(self._cropper.on_tick(self._clock_ns, self._wanted(), now))

    def _review(self, now: float) -> list[Status]:
        """A camera that has no camera_info at all is none of this node's problems."""
        announced, in_step = self._cropper.frames_announced, self._cropper.infos_come_with_frames
        self._health.report(self._images.problems(announced, in_step), now)
        if not self._cropper.reads_images(self._outputs.read()):
            self._health.forget_frame()
            return [self._health.review(now, "Idle: nobody reads an image topic.")]
        is_described = self._infos.received or self._cropper.is_from_file
        return [self._health.review(now, "Running." if is_described else "Running, as uncalibrated: no camera_info.")]

    def _check(self, settings: Settings, files: Sequence[FileResult]) -> None:
        self._cropper.check(settings, files[0], time.monotonic())

    def _configure(self, files: Sequence[FileResult]) -> None:
        self._cropper.configure(self._settings, files[0])
