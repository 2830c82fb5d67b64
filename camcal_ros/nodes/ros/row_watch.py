"""stereo_node's checks of its calibration, on a thread of their own so that no frame waits for them."""

import time
from collections.abc import Sequence

from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.row_checks import RowChecks
from camcal_ros.imaging.regions import split_eyes
from camcal_ros.nodes.ros.inputs import ReceivedImage
from camcal_ros.nodes.ros.worker import Worker
from camcal_ros.settings import Settings


class RowWatch:
    """Is offered every frame, and decodes only those that a check is due for."""

    def __init__(self, cameras: Sequence[Camera], health: Health) -> None:
        self._cameras, self._health = cameras, health
        self._checks, self._worker = RowChecks[ReceivedImage](), Worker(self._check, [])
        self._settings = Settings()

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._checks.configure(settings, time.monotonic())

    def needs_frames(self, now: float) -> bool:
        return self._checks.is_due(now)

    def offer(self, side: int, image: ReceivedImage) -> None:
        if pair := self._checks.offer(side, image.header, image, image.arrived_at):
            self._worker.put(pair)

    def review(self, now: float) -> dict[str, str]:
        """Reports its problems, and returns its values for /diagnostics."""
        status = self._checks.status(now)
        self._health.report(status.problems, now)
        return status.values

    def stop(self) -> None:
        self._worker.stop()

    def _check(self, images: tuple[ReceivedImage, ReceivedImage]) -> float:
        settings, now = self._settings, time.monotonic()
        with self._health.surviving(now):
            left_camera, right_camera = (camera.model(now).calibration for camera in self._cameras)
            if left_camera and right_camera:
                if images[0] is images[1]:
                    left, right = split_eyes(images[0].decode(settings.encoding), settings.stereo_layout)
                else:
                    left, right = (image.decode(settings.encoding) for image in images)
                self._checks.check(left, left_camera, right, right_camera)
        return 0.0
