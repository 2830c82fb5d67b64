"""camera_node: one camera."""

import time
from collections.abc import Sequence
from typing import Any

from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.topics import INFO, output_topics
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.warp import engine
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.graph import info_name
from camcal_ros.nodes.ros.inputs import ImageInput, InfoInput, ReceivedImage
from camcal_ros.nodes.ros.node_log import NodeLog
from camcal_ros.nodes.ros.publishers import Publishers
from camcal_ros.nodes.ros.readers import misled_readers
from camcal_ros.nodes.ros.settings_node import SettingsNode
from camcal_ros.nodes.ros.static_tf import StaticTf
from camcal_ros.nodes.ros.worker import Worker
from camcal_ros.settings import Settings


class CameraNode(SettingsNode):
    """Rectifies `image_raw`. Settings are its parameters; `options` are those of `rclpy.node.Node`."""

    def __init__(self, node_name: str = "camera_node", **options: Any) -> None:
        super().__init__(node_name, "camera_node", Settings(), **options)
        settings = self._settings
        self._health = Health(NodeLog(self))
        with self._destroyed_on_error():
            _check_source(settings)
            self._images = ImageInput(self, "image_raw", settings.image_transport, self._health, self._on_image)
            topics = output_topics("", settings.rect_namespace)
            if settings.publish_camera_info:
                topics[INFO] = info_name(self, INFO, self._images.topic)
            self._camera = Camera(CameraSetup(self._images.topic, topics, self._camera_name), settings, self._health)
            self._infos = InfoInput(self, INFO, self._images.topic, self._camera, self._on_info)
            self._outputs = Publishers(self, [topics], (self._images.topic, self._infos.topic))
        self._tf, self._has_tf = StaticTf(self, [self._health]), False
        self._worker = Worker(self._rectify, [self._health])
        self.get_logger().info(
            f"Rectifying {self._images.topic} by {settings.camera_info_url or self._infos.topic} while an output is "
            f"read. The warp runs on {engine()}."
        )
        self._start(self._health)

    def destroy_node(self) -> None:
        self._worker.stop()
        super().destroy_node()

    def _on_info(self, header: Header, info: UncheckedCalibration) -> None:
        self._outputs.publish(self._camera.on_info(header, info, self._wanted(), time.monotonic()))

    def _on_image(self, image: ReceivedImage) -> None:
        self._camera.on_header(image.header, is_of_new_driver=image.is_of_new_driver)
        self._worker.put(image)

    def _rectify(self, image: ReceivedImage) -> float:
        """On the worker's thread."""
        waited_s = self._infos.wait_for(image.header, image.arrived_at, self._settings.info_wait)
        with self._health.dropping(time.monotonic()):
            frame = image.decode(self._settings.encoding)
            messages = self._camera.on_image(image.header, frame, self._wanted(), time.monotonic())
            self._outputs.publish(messages)
            self._health.took(time.monotonic() - image.arrived_at)
        return waited_s

    def _wanted(self) -> set[str]:
        return set() if self._images.is_taking_first_look() else self._outputs.wanted()

    def _tick(self, now: float) -> None:
        read = self._outputs.read()
        self._infos.update()
        self._images.update(self._camera.reads_images(read), wants_a_look=self._camera.depends_on_images)
        self._camera.on_tf(self._tf.tree)
        self._outputs.publish(self._camera.on_tick(self._clock_ns, self._wanted(), now))
        # A static transform cannot be taken back, so it waits until the frame's name is certain.
        is_shown = self._images.is_absent and self._outputs.has_calibration_readers()
        self._has_tf = self._has_tf or self._camera.knows_its_frame or is_shown
        if self._settings.publish_tf and self._has_tf:
            self._health.report(self._tf.publish(self._camera.transforms(now)), now)

    def _review(self, now: float) -> list[Status]:
        announced, in_step = self._camera.frames_announced, self._camera.infos_come_with_frames
        self._health.report(self._images.problems(announced, in_step) | self._infos.problems(), now)
        self._health.report(
            misled_readers(self, self._outputs, self._camera.model(now), self._infos.name, in_step), now
        )
        return [self._camera.review(self._camera.reads_images(self._outputs.read()), now)]

    def _check(self, settings: Settings, files: Sequence[FileResult]) -> None:
        _check_source(settings)
        self._camera.check(settings, files[0], time.monotonic())

    def _configure(self, files: Sequence[FileResult]) -> None:
        self._camera.configure(self._settings, files[0])


def _check_source(settings: Settings) -> None:
    if settings.publish_camera_info and not settings.camera_info_url:
        raise CamcalError("publish_camera_info needs a file to publish. Set camera_info_url, or switch it off.")
