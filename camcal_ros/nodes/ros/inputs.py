"""A camera's two input topics."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from rclpy.node import Node

from camcal_ros.cameras.health import Health
from camcal_ros.cameras.info_listener import InfoListener
from camcal_ros.cameras.topics import INPUT_TRANSPORTS
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.decoders import ImageReader, IncomingImage
from camcal_ros.messages.header import Header
from camcal_ros.messages.video import VIDEO_TYPES
from camcal_ros.nodes.ros import graph
from camcal_ros.nodes.ros.stalls import STALL_S, StallWatch
from camcal_ros.nodes.ros.subscription import Subscription

# How long calibrations are held back for a first image, which tells the frame that they must name.
_FIRST_LOOK_S = 1.5
# After a look, the time for the subscription to close.
_LOOK_ENDS_S = 0.25
_NO_DRIVER_S = 10.0
# Video is dropped only after decoding: a packet lost from the queue costs all frames until the next keyframe.
_IMAGE_DEPTH, _VIDEO_DEPTH = 5, 60


@dataclass(frozen=True)
class ReceivedImage:
    """An image as it came in, with the time of its arrival."""

    _image: IncomingImage
    arrived_at: float
    # The first since a publisher appeared, which may name another frame than the last one did.
    is_of_new_driver: bool = False

    @property
    def header(self) -> Header:
        return self._image.header

    def decode(self, encoding: str) -> Frame:
        return self._image.decode(encoding)


class ImageInput:
    """Subscribes to images while they are needed, and once for each new driver to learn their frame."""

    def __init__(
        self,
        node: Node,
        name: str,
        transport: str,
        health: Health,
        on_image: Callable[[ReceivedImage], None],
        headers_only: bool = False,
    ) -> None:
        self._health, self._on_image = health, on_image
        type_name = INPUT_TRANSPORTS[graph.transport_suffix(transport)]
        self._reader = ImageReader(type_name, headers_only)
        depth = _VIDEO_DEPTH if type_name in VIDEO_TYPES else _IMAGE_DEPTH
        self._subscription = Subscription(
            node, type_name, graph.image_name(node, name, transport), name, depth, self._receive
        )
        self._watch = StallWatch(self._subscription, health)
        self.topic = self._subscription.topic
        self._is_needed = False
        self._drivers_seen: int | None = None
        self._look_ends_at: float | None = None
        self._published_at = time.monotonic()

    @property
    def is_absent(self) -> bool:
        """Whether nobody has offered images for longer than a driver takes to start."""
        return time.monotonic() - self._published_at > _NO_DRIVER_S

    def update(self, is_needed: bool, wants_a_look: bool = False) -> None:
        """To be called several times a second."""
        self._is_needed = is_needed
        self._subscription.update(is_needed or (wants_a_look and self._has_new_driver()))
        if not self._subscription.is_active:
            self._reader.flush()
        if self._subscription.has_publishers:
            self._published_at = time.monotonic()
        if not is_needed:
            self._watch.not_listening()
        elif self._subscription.received:
            self._look_ends_at = 0.0

    def is_taking_first_look(self) -> bool:
        if self._look_ends_at is None and self._subscription.is_active and self._subscription.find_publishers():
            self._look_ends_at = time.monotonic() + _FIRST_LOOK_S
        return self._look_ends_at is not None and time.monotonic() < self._look_ends_at

    def problems(self, infos_received: int, infos_come_with_frames: bool) -> dict[str, str]:
        """To be called once a second."""
        return self._watch.problems(self._is_needed, infos_received, infos_come_with_frames)

    def close(self) -> None:
        self._subscription.close()

    def _receive(self, data: bytes) -> None:
        now = time.monotonic()
        self._watch.frame_arrived()
        if self._subscription.received == 1:
            self._look_ends_at = now if self._is_needed else now + _LOOK_ENDS_S
        with self._health.dropping(now):
            for image in self._reader.take(data):
                is_new, self._drivers_seen = self._has_new_driver(), self._drivers_met()
                self._on_image(ReceivedImage(image, now, is_new))

    def _has_new_driver(self) -> bool:
        return self._drivers_seen != self._drivers_met()

    def _drivers_met(self) -> int:
        """The first one's image may come before the graph lists it, and it is no second driver then."""
        return max(self._subscription.publishers_met, 1)


class InfoInput:
    """Subscribes to camera_info while there is no calibration file, and lets a frame wait for its own."""

    def __init__(
        self,
        node: Node,
        name: str,
        beside: str | None,
        camera: InfoListener,
        on_info: Callable[[Header, UncheckedCalibration], None],
    ) -> None:
        """`beside` is the image topic whose sibling it is, unless `name` is remapped."""
        self._camera, self._health, self._on_info = camera, camera.health, on_info
        self.name = graph.info_name(node, name, beside) if beside else name
        self._subscription = Subscription(node, graph.INFO_TYPE, self.name, name, 20, self._receive)
        self.topic = self._subscription.topic
        self._arrived = threading.Condition()
        self._listening_since = time.monotonic()

    @property
    def received(self) -> int:
        return self._subscription.received

    def update(self) -> None:
        """To be called several times a second."""
        self._subscription.update(not self._camera.is_from_file)
        if self._camera.is_from_file:
            self._listening_since = time.monotonic()

    def wait_for(self, header: Header, arrived_at: float, longest_s: float) -> float:
        """Until the frame's info is there or will not come. Returns the seconds that it waited."""
        started = time.monotonic()
        with self._arrived:
            self._arrived.wait_for(
                lambda: not self._camera.awaits_info(header, arrived_at), arrived_at + longest_s - started
            )
        return time.monotonic() - started

    def problems(self, file_setting: str = "camera_info_url to a calibration file") -> dict[str, str]:
        if self.received or time.monotonic() - self._listening_since < STALL_S:
            return {}
        if self._subscription.has_publishers:
            why = (
                f"{self.topic} has a publisher, but nothing has come. If it sent only once, it must be transient-local."
            )
        else:
            why = self._subscription.why_absent()
        return {"no camera_info": f"No camera_info has arrived. {why} Or set {file_setting}."}

    def close(self) -> None:
        self._subscription.close()

    def _receive(self, data: bytes) -> None:
        self._health.count("camera_info")
        with self._health.surviving(time.monotonic()):
            self._on_info(*decode_camera_info(data))
        with self._arrived:
            self._arrived.notify_all()
