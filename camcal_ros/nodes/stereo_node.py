"""stereo_node: two cameras in one process."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import load_pair
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import pair_warnings
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging.warp import engine
from camcal_ros.messages.outputs import Frames
from camcal_ros.nodes.base import SettingsNode
from camcal_ros.nodes.camera import Camera
from camcal_ros.nodes.feed import Loaded
from camcal_ros.nodes.static_tf import Transform
from camcal_ros.nodes.stereo_sync import StereoSync
from camcal_ros.nodes.topics import refuse_loops
from camcal_ros.settings import STEREO_NODE_SETTINGS, Settings


class StereoNode(SettingsNode):
    """Rectifies `left/image_raw` and `right/image_raw`. `options` are those of `rclpy.node.Node`."""

    def __init__(self, node_name: str = "stereo_node", **options: Any) -> None:
        super().__init__(node_name, STEREO_NODE_SETTINGS, Settings(publish_tf=False), **options)
        settings = self._settings
        with self._destroyed_on_error():
            if settings.left_namespace == settings.right_namespace:
                raise CamcalError("left_namespace and right_namespace are the same. Give each camera its own.")
            left = Camera(self, settings, settings.left_namespace, "left")
            right = Camera(self, settings, settings.right_namespace, "right")
            refuse_loops(self, left.output_names + right.output_names, left.inputs + right.inputs)
        self._cameras = left, right
        for side, camera in enumerate(self._cameras):
            camera.name_frames = partial(self._name_frames, side)
        self._sync = StereoSync(left.intake, right.intake)
        self.get_logger().info(
            f"Rectifying {left.inputs[0]} and {right.inputs[0]} while an output is read. The warp runs on {engine()}."
        )
        self._start(left.intake.health, cameras=2)

    def destroy_node(self) -> None:
        self._sync.close()
        for camera in self._cameras:
            camera.intake.close()
        super().destroy_node()

    def _read_files(self, settings: Settings) -> Sequence[Calibration | None]:
        has_file = settings.camera_info_url or settings.left_camera_info_url or settings.right_camera_info_url
        return load_pair(settings) if has_file else (None, None)

    def _check(self, settings: Settings, files: Sequence[Loaded]) -> None:
        for camera, file in zip(self._cameras, files, strict=True):
            camera.intake.check(settings, file)

    def _configure(self, files: Sequence[Loaded]) -> None:
        self._sync.tolerance_s = self._settings.sync_tolerance
        for camera, file in zip(self._cameras, files, strict=True):
            camera.intake.configure(self._settings, file)

    def _tick(self) -> None:
        read = [camera.has_image_readers for camera in self._cameras]
        for camera, is_read in zip(self._cameras, read, strict=True):
            camera.tick(any(read) if self._settings.sync_tolerance else is_read)

    def _name_frames(self, side: int, raw: str, rectification: Rectification | None) -> Frames:
        if not self._settings.publish_tf:
            return Frames(raw)
        left = self._cameras[0].frame_id or "left"
        if side == 0:
            return Frames(raw, f"{left}_rect")
        # By ROS's convention both cameras of a pair may name the left one's frame.
        return Frames(raw, f"{raw}_rect" if raw not in ("", left) else f"{left}_right_rect", reference=f"{left}_rect")

    def _transforms(self) -> list[Transform]:
        found = [transform for camera in self._cameras for transform in camera.transforms()]
        left, right = (camera.rectification() for camera in self._cameras)
        if left and right and self._cameras[0].frame_id:
            frames = self._name_frames(1, self._cameras[1].frame_id, right)
            left_rect, right_rect = str(frames.reference), str(frames.rectified)
            found.append(Transform(self._cameras[0].frame_id, left_rect, Pose(flat(left.view.camera_from_view))))
            found.append(Transform(left_rect, right_rect, Pose(t=flat(left.camera.offset_m - right.camera.offset_m))))
        return found

    def _review(self) -> list[DiagnosticStatus]:
        left, right = (
            rectification and rectification.rectified
            for rectification in (camera.rectification() for camera in self._cameras)
        )
        about_pair = pair_warnings(left, right) if left and right else {}
        # The right camera's own warnings may say the same; those stand.
        known = self._cameras[1].intake.feed.problems()
        self._cameras[1].intake.health.report({**about_pair, **self._sync.problems(), **known})
        return [camera.review() for camera in self._cameras]
