"""Publishes a camera's calibration: for Foxglove, and as camera_info where it comes from a file."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo

from camcal_ros.formats import foxglove
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.messages.outputs import CALIBRATION, CALIBRATION_RECT, INFO, Frames, Outputs
from camcal_ros.nodes.endpoints import make_publisher
from camcal_ros.nodes.health import Health
from camcal_ros.nodes.optional_types import how_to_get, message_type

CameraCalibration = message_type("foxglove_msgs", "CameraCalibration")
_MAX_FIT_ERROR_PX = 1.0


class Announcer:
    """The topics are latched, so they are kept fresh without a reader too, but then only twice a second."""

    def __init__(self, node: Node, prefix: str, topics: Iterable[str], info_topic: str | None, health: Health) -> None:
        self._health = health
        self._lock = threading.Lock()
        self._publishers: dict[str, Any] = {}
        self._published_at: dict[str, float] = {}
        self._owed: dict[str, Callable[[], bytes]] = {}
        self._fit_reported = ""
        if CameraCalibration is None:
            node.get_logger().warning(
                f"foxglove_msgs is missing, so no camera_calibration is published. {how_to_get('foxglove_msgs')}"
            )
        else:
            self._publishers = {
                name: make_publisher(node, CameraCalibration, prefix + name, 1, True) for name in topics
            }
        if info_topic:
            self._publishers[INFO] = make_publisher(node, CameraInfo, info_topic, 1, latched=True)
        self.announced_at = -1e9

    def announce(
        self,
        stamp_ns: int,
        outputs: Outputs,
        camera: Calibration,
        frames: Frames,
        rectification: Rectification | None = None,
        image_size: tuple[int, int] | None = None,
        with_info: bool = True,
    ) -> None:
        def calibration() -> bytes:
            self._report_fit(outputs, camera)
            return outputs.calibration(stamp_ns, camera, frames, image_size)

        makers = {INFO: lambda: outputs.info(stamp_ns, camera, frames)} if with_info else {}
        makers[CALIBRATION] = calibration
        if rectified := rectification and rectification.rectified:
            makers[CALIBRATION_RECT] = lambda: outputs.calibration_rect(stamp_ns, rectified, frames)
        with self._lock:
            self._owed = {name: make for name, make in makers.items() if name in self._publishers}
            self.announced_at = time.monotonic()
        self.flush()

    def flush(self) -> None:
        """Publishes what is owed and due. To be called several times a second."""
        with self._lock:
            now = time.monotonic()
            for name in list(self._owed):
                publisher = self._publishers[name]
                if publisher.get_subscription_count() or now - self._published_at.get(name, -1e9) > 0.5:
                    publisher.publish(self._owed.pop(name)())
                    self._published_at[name] = now

    def problems(self, outputs: Outputs, camera: Calibration | None) -> dict[str, str]:
        fit = None
        with self._health.surviving():
            fit = outputs.fit(camera, foxglove.SLOTS) if camera and CALIBRATION in self._publishers else None
        if fit is None or (fit.worst_error_px or 0) <= _MAX_FIT_ERROR_PX:
            return {}
        return {"poor refit": f"For Foxglove, {fit.report} Our images use the exact lens: view the rectified ones."}

    def _report_fit(self, outputs: Outputs, camera: Calibration) -> None:
        fit = outputs.fit(camera, foxglove.SLOTS)
        if fit.source_model != self._fit_reported:
            self._fit_reported = fit.source_model
            if fit.source_model:
                self._health.note(f"For readers that do not know the lens, {fit.report}")
