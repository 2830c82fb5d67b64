"""The pipeline inside a user's own node."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.topics import INFO
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.diagnostics import Heartbeat
from camcal_ros.nodes.ros.inputs import ImageInput, InfoInput, ReceivedImage
from camcal_ros.nodes.ros.node_log import NodeLog
from camcal_ros.nodes.ros.static_tf import StaticTf
from camcal_ros.nodes.ros.worker import Worker
from camcal_ros.rectifier import RectifiedImage
from camcal_ros.settings import ATTACH_SETTINGS, DECLARED, Settings


class Attachment:
    """What `camcal_ros.attach` returns."""

    def __init__(
        self, node: Node, callback: Callable[[RectifiedImage], object], image_topic: str, **values: Any
    ) -> None:
        self._node, self._callback = node, callback
        self._settings = settings = Settings().updated(values, ATTACH_SETTINGS)
        self._ready: deque[RectifiedImage] = deque(maxlen=2)
        self._health = Health(NodeLog(node), image_topic)
        self._images = ImageInput(node, image_topic, settings.image_transport, self._health, self._on_image)
        self._camera = Camera(CameraSetup(self._images.topic, topics={}), settings, self._health)
        self._infos = InfoInput(node, INFO, self._images.topic, self._camera, self._on_info)
        self.update()
        self._tf = StaticTf(node, [self._health])
        self._worker = Worker(self._rectify, [self._health])
        self._wake = node.create_guard_condition(self._hand_over)
        self._heartbeat = Heartbeat(node, self._health, self._tick, self._review)

    def update(self, **values: Any) -> None:
        """Changes settings while running. Raises CamcalError on a bad value, and then the old ones stay."""
        settings = self._settings.updated(values, ATTACH_SETTINGS)
        if fixed := [name for name in values if not DECLARED[name].live]:
            raise CamcalError(f"{fixed[0]} cannot change while running. Detach, and attach again.")
        file = CalibrationFile.open(settings.camera_info_url, settings).chosen() if settings.camera_info_url else None
        self._camera.check(settings, file, time.monotonic())
        self._camera.configure(settings, file)
        self._settings = settings

    def detach(self) -> None:
        """Stops the thread, and takes the subscriptions and the timer off the node."""
        self._heartbeat.stop()
        self._worker.stop()
        for endpoint in (self._images, self._infos, self._tf):
            endpoint.close()
        self._ready.clear()
        self._node.destroy_guard_condition(self._wake)

    def _on_info(self, header: Header, info: UncheckedCalibration) -> None:
        self._camera.take_info(header, info, time.monotonic())

    def _on_image(self, image: ReceivedImage) -> None:
        self._camera.on_header(image.header, is_of_new_driver=image.is_of_new_driver)
        self._worker.put(image)

    def _rectify(self, image: ReceivedImage) -> float:
        """On the worker's thread."""
        waited_s = self._infos.wait_for(image.header, image.arrived_at, self._settings.info_wait)
        with self._health.dropping(time.monotonic()):
            frame = image.decode(self._settings.encoding)
            if rectified := self._camera.rectify(image.header, frame, time.monotonic()):
                if len(self._ready) == self._ready.maxlen:
                    self._health.drop("slow callback")
                self._ready.append(rectified)
                self._wake.trigger()
                self._health.took(time.monotonic() - image.arrived_at)
        return waited_s

    def _hand_over(self) -> None:
        """In the user's executor."""
        if self._ready:
            image = self._ready.popleft()
            if self._ready:
                self._wake.trigger()
            self._callback(image)

    def _tick(self, now: float) -> None:
        self._infos.update()
        self._images.update(is_needed=True)
        self._camera.on_tf(self._tf.tree)
        self._health.report(self._camera.model(now).problems, now)

    def _review(self, now: float) -> list[Status]:
        announced, in_step = self._camera.frames_announced, self._camera.infos_come_with_frames
        self._health.report(self._images.problems(announced, in_step) | self._infos.problems(), now)
        return [self._camera.review(True, now)]
