"""The pipeline inside a user's own node."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.messages.outputs import Frames
from camcal_ros.nodes.heartbeat import Heartbeat
from camcal_ros.nodes.intake import Intake, Shot
from camcal_ros.rectifier import RectifiedImage
from camcal_ros.settings import ATTACH_SETTINGS, DECLARED, Settings


class Attachment:
    """What `camcal_ros.attach` returns."""

    def __init__(
        self, node: Node, callback: Callable[[RectifiedImage], object], image_topic: str, **values: Any
    ) -> None:
        self._node, self._callback = node, callback
        self._settings = Settings().updated(values, ATTACH_SETTINGS)
        self._ready: deque[RectifiedImage] = deque(maxlen=2)
        self._intake = intake = Intake(
            node, (image_topic, "camera_info"), self._settings, self._rectify, label=image_topic
        )
        self.update()
        self._wake = node.create_guard_condition(self._hand_over)
        self._heartbeat = Heartbeat(node, intake.health, lambda: intake.tick(True), lambda: [intake.review()])

    def update(self, **values: Any) -> None:
        """Changes settings while running. Raises CamcalError on a bad value, and then the old ones stay."""
        settings = self._settings.updated(values, ATTACH_SETTINGS)
        if fixed := [name for name in values if not DECLARED[name].live]:
            raise CamcalError(f"{fixed[0]} cannot change while running. Detach, and attach again.")
        file = CalibrationFile.open(settings.camera_info_url, settings).chosen() if settings.camera_info_url else None
        self._intake.check(settings, file)
        self._intake.configure(settings, file)
        self._settings = settings

    def detach(self) -> None:
        """Stops the thread, and takes the subscriptions and the timer off the node."""
        self._heartbeat.stop()
        self._intake.close()
        self._ready.clear()
        self._node.destroy_guard_condition(self._wake)

    def _rectify(self, shot: Shot) -> bool:
        if shot.rectification is None:
            return False
        raw = self._settings.frame_id or shot.header.frame_id
        image = RectifiedImage(
            shot.outputs.pipeline.rectify(shot.frame, shot.rectification),
            shot.frame.encoding.as_colour.name,
            shot.rectification.rectified,
            shot.header.stamp_ns,
            Frames.of(raw, shot.rectification).rectified or raw,
        )
        if len(self._ready) == self._ready.maxlen:
            self._intake.health.drop("slow callback")
        self._ready.append(image)
        self._wake.trigger()
        return True

    def _hand_over(self) -> None:
        if self._ready:
            image = self._ready.popleft()
            if self._ready:
                self._wake.trigger()
            self._callback(image)
