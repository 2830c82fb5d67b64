"""calibration_node: a calibration without images."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sensor_msgs.srv import SetCameraInfo

from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.topics import CALIBRATION, INFO
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.saving import save_with_backup
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked
from camcal_ros.messages.camera_info import unchecked_from_info
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.graph import info_name
from camcal_ros.nodes.ros.inputs import ImageInput, InfoInput, ReceivedImage
from camcal_ros.nodes.ros.node_log import NodeLog
from camcal_ros.nodes.ros.publishers import Publishers
from camcal_ros.nodes.ros.settings_node import SettingsNode
from camcal_ros.nodes.ros.static_tf import StaticTf
from camcal_ros.settings import Settings

# camera_info_manager's name, and the one that the calibration GUI calls from the same namespace.
_SERVICES = ("set_camera_info", "camera/set_camera_info")


class CalibrationNode(SettingsNode):
    """Serves a file as `camera_info`, or reads that topic; publishes `camera_calibration` either way."""

    def __init__(self, node_name: str = "calibration_node", **options: Any) -> None:
        super().__init__(node_name, "calibration_node", Settings(), **options)
        settings = self._settings
        self._serves_file = bool(settings.camera_info_url)
        self._health = Health(NodeLog(self))
        with self._destroyed_on_error():
            self._images = ImageInput(
                self, "image_raw", settings.image_transport, self._health, self._on_image, headers_only=True
            )
            topics = {CALIBRATION: CALIBRATION}
            if self._serves_file:
                topics[INFO] = info_name(self, INFO, self._images.topic)
            self._camera = Camera(CameraSetup(self._images.topic, topics, self._camera_name), settings, self._health)
            self._infos = InfoInput(self, INFO, self._images.topic, self._camera, self._on_info)
            self._outputs = Publishers(self, [topics], (self._images.topic, self._infos.topic))
        self._tf = StaticTf(self, [self._health])
        if self._serves_file:
            for service in {self.resolve_service_name(name): name for name in _SERVICES}.values():
                self.create_service(SetCameraInfo, service, self._set_camera_info)
        self.get_logger().info(f"Publishing the calibration from {settings.camera_info_url or self._infos.topic}.")
        self._start(self._health)

    def _on_info(self, header: Header, info: UncheckedCalibration) -> None:
        self._outputs.publish(self._camera.on_info(header, info, self._wanted(), time.monotonic()))

    def _on_image(self, image: ReceivedImage) -> None:
        self._camera.on_header(image.header, is_of_new_driver=image.is_of_new_driver)
        if self._settings.restamp:
            self._outputs.publish(self._camera.restamped(image.header.stamp_ns, self._wanted(), image.arrived_at))

    def _wanted(self) -> set[str]:
        return set() if self._images.is_taking_first_look() else self._outputs.wanted()

    def _tick(self, now: float) -> None:
        settings, knows_frame = self._settings, self._camera.knows_its_frame
        self._infos.update()
        self._images.update(settings.restamp, wants_a_look=self._camera.depends_on_images and not self._serves_file)
        self._outputs.publish(self._camera.on_tick(self._clock_ns, self._wanted(), now))
        # A static transform cannot be taken back, so it waits for the image that will name the frame.
        if settings.publish_tf and (knows_frame or not settings.restamp):
            self._health.report(self._tf.publish(self._camera.transforms(now)), now)

    def _review(self, now: float) -> list[Status]:
        self._health.report(self._infos.problems(), now)
        if self._settings.restamp:
            self._health.report(self._images.problems(self._infos.received, infos_come_with_frames=False), now)
        return [self._health.review(now, "Running.")]

    def _check(self, settings: Settings, files: Sequence[FileResult]) -> None:
        if bool(settings.camera_info_url) != self._serves_file:
            raise CamcalError(
                "calibration_node cannot change between serving a file and reading the topic. Restart it."
            )
        self._camera.check(settings, files[0], time.monotonic())

    def _configure(self, files: Sequence[FileResult]) -> None:
        self._camera.configure(self._settings, files[0])

    def _set_camera_info(self, request: Any, response: Any) -> Any:
        name, model = self._camera_name or "camera", self._camera.model(time.monotonic())
        try:
            path = resolve_url(self._settings.camera_info_url, name)
            camera = checked(unchecked_from_info(request.camera_info), self._settings)
            backup = save_with_backup(path, replace(camera, name=model.calibration.name if model.calibration else name))
        except CamcalError as error:
            response.success, response.status_message = False, str(error)
            self.get_logger().warning(f"set_camera_info refused: {error}")
            return response
        self._load()
        response.success = True
        response.status_message = f"Saved {path}." + (f" The old file is {backup}." if backup else "")
        self.get_logger().info(response.status_message)
        return response
