"""One camera's topics: what camera_node is, and stereo_node is twice."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from camcal_ros.common.errors import CamcalError, FrameError
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging.pipeline import IMAGE_TOPICS, RECT, RECT_COLOUR
from camcal_ros.messages.image import OutgoingImage
from camcal_ros.messages.outputs import FOXGLOVE_TOPICS, INFO_RECT, Buffers, Frames
from camcal_ros.nodes.announcer import Announcer
from camcal_ros.nodes.endpoints import make_publisher
from camcal_ros.nodes.intake import Intake, Shot
from camcal_ros.nodes.static_tf import Transform
from camcal_ros.nodes.topics import refuse_loops
from camcal_ros.settings import Settings

# Each place in a writer's history holds a whole image.
_IMAGE_DEPTH = 3


class Camera:
    def __init__(self, node: Node, settings: Settings, namespace: str = "", label: str = "") -> None:
        prefix = f"{namespace}/" if namespace else ""
        self._node, self._namespace = node, namespace or node.get_namespace()
        self.intake = Intake(
            node, (f"{prefix}image_raw", f"{prefix}camera_info"), settings, self._publish, self._announce, label
        )
        self.inputs = self.intake.images.topic, self.intake.feed.input.topic
        self.output_names = [prefix + name for name in (*IMAGE_TOPICS, INFO_RECT, *FOXGLOVE_TOPICS)]
        refuse_loops(node, self.output_names, self.inputs)
        self._publishers = {name: make_publisher(node, Image, prefix + name, _IMAGE_DEPTH) for name in IMAGE_TOPICS}
        self._publishers[INFO_RECT] = make_publisher(node, CameraInfo, prefix + INFO_RECT, 10)
        info_topic = self.inputs[1] if settings.publish_camera_info else None
        self._announcer = Announcer(node, prefix, FOXGLOVE_TOPICS, info_topic, self.intake.health)
        self._buffers = Buffers(OutgoingImage)
        self._announced_for: object = None
        # A stereo pair names its rectified frames together.
        self.name_frames: Callable[[str, Rectification | None], Frames] = Frames.of

    @property
    def has_image_readers(self) -> bool:
        return any(self._publishers[name].get_subscription_count() for name in IMAGE_TOPICS)

    @property
    def frame_id(self) -> str:
        return self.intake.feed.frame_id(self.intake.image_frame, self._namespace)

    def rectification(self) -> Rectification | None:
        """Under the latest calibration, for the images as they were last seen."""
        camera, outputs = self.intake.feed.camera, self.intake.outputs
        if camera is None:
            return None
        try:
            try:
                return outputs.pipeline.rectification(camera, self.intake.image_size)
            except FrameError:  # those images do not fit, but the next ones may
                return outputs.pipeline.rectification(camera)
        except CamcalError as error:
            self.intake.health.report({"unusable settings": str(error)})
            return None

    def transforms(self) -> list[Transform]:
        camera, rectification, frame = self.intake.feed.camera, self.rectification(), self.frame_id
        found = []
        if camera and camera.vehicle_from_camera:
            found.append(Transform(self.intake.outputs.settings.vehicle_frame, frame, camera.vehicle_from_camera))
        if rectification and rectification.own_frame and (view := Frames.of(frame, rectification).rectified):
            found.append(Transform(frame, view, rectification.own_frame))
        return found

    def tick(self, wants_images: bool) -> None:
        intake = self.intake
        intake.tick(wants_images)
        # A file has no messages to follow, and the first image may tell a frame or a size that the last info lacked.
        if intake.feed.is_file and (
            self._state() != self._announced_for or time.monotonic() - self._announcer.announced_at > 1
        ):
            self._announce(self._node.get_clock().now().nanoseconds)
        elif self._state() != self._announced_for:
            self._announce(intake.feed.stamp_ns)
        self._announcer.flush()

    def review(self) -> DiagnosticStatus:
        self.rectification()  # reports settings that do not fit, also while no frames come
        self.intake.health.report(self._announcer.problems())
        return self.intake.review()

    def _state(self) -> object:
        outputs = self.intake.outputs
        return (
            outputs,
            self.name_frames(self.frame_id, None),
            outputs.settings.rescale_calibration and self.intake.image_size,
        )

    def _announce(self, stamp_ns: int) -> None:
        intake = self.intake
        self._announced_for = self._state()
        if (camera := intake.feed.camera) is None:
            return
        rectification = self.rectification()
        frames = self.name_frames(self.frame_id, rectification)
        self._announcer.announce(
            stamp_ns, intake.outputs, camera, frames, rectification, intake.image_size, intake.feed.is_file
        )
        if not intake.images.is_active and rectification and rectification.rectified:
            self._publishers[INFO_RECT].publish(intake.outputs.info_rect(stamp_ns, rectification.rectified, frames))

    def _publish(self, shot: Shot) -> bool:
        if self.intake.feed.is_file:
            with self.intake.health.surviving():  # a lens that cannot be refitted can still be rectified
                self._announce(shot.header.stamp_ns)
        wanted = {name for name, publisher in self._publishers.items() if publisher.get_subscription_count()}
        frames = self.name_frames(self.frame_id, shot.rectification)
        messages = shot.outputs.of_frame(shot.header, shot.frame, shot.rectification, frames, wanted, self._buffers)
        for name, message in messages.items():
            self._publishers[name].publish(message)
        return shot.rectification is not None or not wanted & {RECT, RECT_COLOUR}
