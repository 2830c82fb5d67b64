"""calibration_node: a calibration without images."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.srv import SetCameraInfo

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.saving import save_with_backup
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.unchecked import checked
from camcal_ros.messages.camera_info import unchecked_from_info
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import Header
from camcal_ros.messages.outputs import CALIBRATION, Frames, Outputs
from camcal_ros.nodes.announcer import Announcer
from camcal_ros.nodes.base import SettingsNode
from camcal_ros.nodes.endpoints import Input
from camcal_ros.nodes.feed import CalibrationFeed, Loaded
from camcal_ros.nodes.health import Health
from camcal_ros.nodes.stalls import ImageWatch
from camcal_ros.nodes.static_tf import Transform
from camcal_ros.nodes.topics import image_input, info_input, refuse_loops
from camcal_ros.settings import CALIBRATION_NODE_SETTINGS, Settings


class CalibrationNode(SettingsNode):
    """Serves a file as `camera_info`, or reads that topic; publishes `camera_calibration` either way."""

    def __init__(self, node_name: str = "calibration_node", **options: Any) -> None:
        super().__init__(node_name, CALIBRATION_NODE_SETTINGS, Settings(), **options)
        transport = self._settings.image_transport
        self._serves_file = bool(self._settings.camera_info_url)
        self._health = Health(self.get_logger())
        self._image_frame = ""
        with self._destroyed_on_error():
            info_name = info_input(self, "camera_info", "image_raw", transport)
            self._feed = CalibrationFeed(self, info_name, self._health, self._announce)
            self._images = Input(self, *image_input(self, "image_raw", transport), 5, self._restamp)
            refuse_loops(self, [CALIBRATION], [self._feed.input.topic, self._images.topic])
        self._watch = ImageWatch(self, self._images, self._feed.input, self._health)
        self._announcer = Announcer(self, "", [CALIBRATION], info_name if self._serves_file else None, self._health)
        if self._serves_file:
            self.create_service(SetCameraInfo, "set_camera_info", self._set_camera_info)
        self.get_logger().info(
            f"Publishing the calibration from {self._settings.camera_info_url or self._feed.input.topic}."
        )
        self._start(self._health)

    @property
    def _frame_id(self) -> str:
        return self._feed.frame_id(self._image_frame, self.get_namespace())

    def _check(self, settings: Settings, files: Sequence[Loaded]) -> None:
        if bool(settings.camera_info_url) != self._serves_file:
            raise CamcalError(
                "calibration_node cannot change between serving a file and reading the topic. Restart it."
            )
        self._feed.would_give(settings, files[0])

    def _configure(self, files: Sequence[Loaded]) -> None:
        self._outputs = Outputs(self._settings)
        self._feed.configure(self._settings, files[0])
        self._announce(self._stamp_ns())

    def _tick(self) -> None:
        self._feed.tick()
        if self._settings.restamp:
            self._images.update(active=True)
        # Again every second, for readers that are not transient-local.
        if self._serves_file and not self._images.received and time.monotonic() - self._announcer.announced_at > 1:
            self._announce(self._stamp_ns())
        self._announcer.flush()

    def _transforms(self) -> list[Transform]:
        pose = self._feed.camera and self._feed.camera.vehicle_from_camera
        return [Transform(self._settings.vehicle_frame, self._frame_id, pose)] if pose else []

    def _review(self) -> list[DiagnosticStatus]:
        self._health.report({**self._feed.problems(), **self._announcer.problems()})
        if self._settings.restamp:
            self._health.report(self._watch.problems(infos_come_with_frames=False))
        return [self._health.review(self.get_fully_qualified_name(), "Running.")]

    def _stamp_ns(self) -> int:
        return int(self.get_clock().now().nanoseconds) if self._serves_file else self._feed.stamp_ns

    def _announce(self, stamp_ns: int) -> None:
        with self._health.surviving():
            if camera := self._feed.camera:
                self._announcer.announce(stamp_ns, self._outputs, camera, Frames(self._frame_id))

    def _restamp(self, data: bytes) -> None:
        self._health.count("input")
        self._watch.frame_arrived()
        with self._health.surviving():
            header = Header.read(Reader(data))
            self._image_frame = header.frame_id
            self._announce(header.stamp_ns)

    def _set_camera_info(self, request: Any, response: Any) -> Any:
        try:
            path = resolve_url(self._settings.camera_info_url, self._camera_name)
            camera = checked(unchecked_from_info(request.camera_info), self._settings)
            name = self._feed.camera.name if self._feed.camera else self._camera_name
            backup = save_with_backup(path, replace(camera, name=name))
        except CamcalError as error:
            response.success, response.status_message = False, str(error)
            self.get_logger().warning(f"set_camera_info refused: {error}")
            return response
        self._load()
        response.success, response.status_message = (
            True,
            f"Saved {path}." + (f" The old file is {backup}." if backup else ""),
        )
        self.get_logger().info(response.status_message)
        return response
