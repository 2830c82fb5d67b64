"""Publishes a camera's calibration: for Foxglove, and as camera_info where it comes from a file."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo

from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.refit import Fit
from camcal_ros.messages import foxglove
from camcal_ros.messages.outputs import CALIBRATION, CALIBRATION_RECT, INFO, Frames, Outputs
from camcal_ros.nodes.endpoints import make_publisher
from camcal_ros.nodes.health import Health
from camcal_ros.nodes.optional_types import how_to_get, message_type

CameraCalibration = message_type("foxglove_msgs", "CameraCalibration")
_MAX_FIT_ERROR_PX = 1.0


class Announcer:
    """The topics are latched, so they are kept fresh without a reader too, but then only twice a second."""

    def __init__(self, node: Node, prefix: str, topics: Iterable[str], info_topic: str | None, health: Health) -> None:
        self._node, self._prefix, self._health = node, prefix, health
        self._lock = threading.Lock()
        self._publishers: dict[str, Any] = {}
        self._published_at: dict[str, float] = {}
        self._owed: dict[str, Callable[[], bytes]] = {}
        self._fit: Fit | None = None
        self._resting_until = 0.0
        if CameraCalibration is None:
            node.get_logger().warning(
                f"foxglove_msgs is missing, so no camera_calibration is published. {how_to_get('foxglove_msgs')}"
            )
        else:
            self._publishers = {name: self._foxglove_publisher(name) for name in topics}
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
            self._refit(outputs, camera)
            return outputs.calibration(stamp_ns, camera, frames, image_size)

        makers = {INFO: lambda: outputs.info(stamp_ns, camera, frames)} if with_info else {}
        makers[CALIBRATION] = calibration
        if rectified := rectification and rectification.rectified:
            makers[CALIBRATION_RECT] = lambda: outputs.calibration_rect(stamp_ns, rectified, frames)
        with self._lock:
            if rectification and not rectification.rectified and self._published_at.pop(CALIBRATION_RECT, None):
                # The view is no pinhole any more, and a latched message ends only with its publisher.
                self._node.destroy_publisher(self._publishers[CALIBRATION_RECT])
                self._publishers[CALIBRATION_RECT] = self._foxglove_publisher(CALIBRATION_RECT)
            self._owed = {name: make for name, make in makers.items() if name in self._publishers}
            self.announced_at = time.monotonic()
        self.flush()

    def flush(self) -> None:
        """Publishes what is owed and due. To be called several times a second."""
        with self._lock:
            started = time.monotonic()
            due = [
                name
                for name in self._owed
                if self._publishers[name].get_subscription_count() or started - self._published_at.get(name, -1e9) > 0.5
            ]
            if not due or started < self._resting_until:
                return
            for name in due:
                self._publishers[name].publish(self._owed.pop(name)())
                self._published_at[name] = started

    def problems(self) -> dict[str, str]:
        if self._fit is None or (self._fit.worst_error_px or 0) <= _MAX_FIT_ERROR_PX:
            return {}
        return {
            "poor refit": f"For Foxglove, {self._fit.report} Our images use the exact lens: view the rectified ones."
        }

    def _foxglove_publisher(self, name: str) -> Any:
        return make_publisher(self._node, CameraCalibration, self._prefix + name, 1, latched=True)

    def _refit(self, outputs: Outputs, camera: Calibration) -> None:
        started, previous = time.monotonic(), self._fit
        self._fit = fit = outputs.fit(camera, foxglove.SLOTS)
        if fit is previous or not fit.source_model:
            return
        if previous and previous.source_model == fit.source_model:
            # A camera that recalibrates all the time may spend a tenth of it on refits; the frames need the rest.
            self._resting_until = started + 10 * (time.monotonic() - started)
        else:
            self._health.note(f"For readers that do not know the lens, {fit.report}")
