"""camera_node: one camera."""

from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from camcal_ros.common.errors import CamcalError
from camcal_ros.imaging.warp import engine
from camcal_ros.nodes.base import SettingsNode
from camcal_ros.nodes.camera import Camera
from camcal_ros.nodes.feed import Loaded
from camcal_ros.nodes.static_tf import Transform
from camcal_ros.settings import CAMERA_NODE_SETTINGS, Settings


class CameraNode(SettingsNode):
    """Rectifies `image_raw`. Settings are its parameters; `options` are those of `rclpy.node.Node`."""

    def __init__(self, node_name: str = "camera_node", **options: Any) -> None:
        super().__init__(node_name, CAMERA_NODE_SETTINGS, Settings(), **options)
        with self._destroyed_on_error():
            _check_source(self._settings)
            self._camera = Camera(self, self._settings)
        images, infos = self._camera.inputs
        source = self._settings.camera_info_url or infos
        self.get_logger().info(f"Rectifying {images} by {source} while an output is read. The warp runs on {engine()}.")
        self._start(self._camera.intake.health)

    def destroy_node(self) -> None:
        self._camera.intake.close()
        super().destroy_node()

    def _check(self, settings: Settings, files: Sequence[Loaded]) -> None:
        _check_source(settings)
        self._camera.intake.check(settings, files[0])

    def _configure(self, files: Sequence[Loaded]) -> None:
        self._camera.intake.configure(self._settings, files[0])

    def _tick(self) -> None:
        self._camera.tick(self._camera.has_image_readers)

    def _transforms(self) -> list[Transform]:
        return self._camera.transforms()

    def _review(self) -> list[DiagnosticStatus]:
        return [self._camera.review()]


def _check_source(settings: Settings) -> None:
    if settings.publish_camera_info and not settings.camera_info_url:
        raise CamcalError("publish_camera_info needs a file to publish. Set camera_info_url, or switch it off.")
