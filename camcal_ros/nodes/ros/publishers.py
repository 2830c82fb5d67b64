"""A node's output topics."""

import importlib.util
import threading
import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from rclpy.node import Node

from camcal_ros.cameras.topics import (
    IMAGE_OUTPUTS,
    INFO,
    LATCHED,
    OUTPUT_TYPES,
    VIDEO,
    WITHDRAWN,
    Messages,
    without_transport,
)
from camcal_ros.cameras.video_outputs import VideoFrame, VideoOutput
from camcal_ros.common.errors import CamcalError
from camcal_ros.nodes.ros.graph import refuse_loop
from camcal_ros.nodes.ros.message_types import how_to_get, message_type
from camcal_ros.nodes.ros.qos import make_publisher

# Each place in a writer's history holds a whole image.
_IMAGE_DEPTH, _INFO_DEPTH = 3, 10
# A reader of video needs every message.
_VIDEO_DEPTH = 60
# Latched topics are kept fresh without a reader too, but only this often.
_REFRESH_S = 0.5
# Each frame and each info asks who reads, and counting the readers of twenty topics is dear.
_RECOUNT_S = 0.05


class Publishers:
    """Says which topics are wanted, and publishes serialized messages on them. Thread-safe."""

    def __init__(self, node: Node, cameras: Sequence[Mapping[str, str]], inputs: Collection[str]) -> None:
        """`cameras` gives the topic of each camera's outputs. `inputs` are resolved topics."""
        self._node = node
        self._outputs = outputs = {topic: output for topics in cameras for output, topic in topics.items()}
        if len(outputs) < sum(map(len, cameras)):
            raise CamcalError("Two outputs have the same topic. Give rect_namespace and each camera a name of its own.")
        self._lock = threading.Lock()
        self._publishers: dict[str, Any] = {}
        self._latched_at: dict[str, float] = {}
        self._read: set[str] = set()
        self._read_at = -1e9
        missing, has_encoder = set(), importlib.util.find_spec("av") is not None
        for topic, output in outputs.items():
            is_transport = output != without_transport(output)
            if not is_transport and output != INFO:
                refuse_loop(node, topic, inputs)
            if message_type(OUTPUT_TYPES[output]) is None or (output.endswith(VIDEO) and not has_encoder):
                missing |= set() if is_transport else {OUTPUT_TYPES[output]}
            elif not (is_transport and node.resolve_topic_name(self.ros_name(topic)) in inputs):
                self._publishers[topic] = self._create(topic)
        self._latched = [topic for topic in self._publishers if outputs[topic] in LATCHED]
        self._videos = {topic: VideoOutput() for topic in self._publishers if outputs[topic].endswith(VIDEO)}
        self._video_readers = dict.fromkeys(self._videos, 0)
        for type_name in missing:
            node.get_logger().warning(
                f"{type_name} is missing, so no camera_calibration is published. The rest works. "
                + how_to_get(type_name)
            )

    def ros_name(self, topic: str) -> str:
        """As in image_transport, a compressed topic follows the remapping of its image topic."""
        base = without_transport(topic)
        return topic if topic == base else self._node.resolve_topic_name(base) + topic.removeprefix(base)

    def read(self) -> set[str]:
        with self._lock:
            if (now := time.monotonic()) - self._read_at < _RECOUNT_S:
                return self._read
            counts = {topic: publisher.get_subscription_count() for topic, publisher in self._publishers.items()}
            for topic in self._videos:
                self._follow_video_readers(topic, counts[topic])
            self._read, self._read_at = {topic for topic, count in counts.items() if count}, now
            return self._read

    def has_calibration_readers(self) -> bool:
        """Of a latched calibration, or of camera_info_rect while no image is read for it to follow."""
        outputs = {self._outputs[topic] for topic in self.read()}
        return not outputs.isdisjoint(LATCHED) or (bool(outputs) and outputs.isdisjoint(IMAGE_OUTPUTS))

    def wanted(self) -> set[str]:
        """The topics that are read, and the latched ones that are due for a refresh."""
        due = time.monotonic() - _REFRESH_S
        return self.read() | {topic for topic in self._latched if self._latched_at.get(topic, due) <= due}

    def publish(self, messages: Messages) -> None:
        for topic, data in messages.items():
            if isinstance(data, VideoFrame):
                self._publish_video(topic, data)
            elif topic in self._latched:
                self._latch(topic, data)
            else:
                self._publishers[topic].publish(data)

    def _publish_video(self, topic: str, video: VideoFrame) -> None:
        with self._lock:
            self._follow_video_readers(topic, self._publishers[topic].get_subscription_count())
        self._publishers[topic].publish(self._videos[topic].encode(video))

    def _follow_video_readers(self, topic: str, count: int) -> None:
        """A new reader can start only at a keyframe."""
        if count > self._video_readers[topic]:
            self._videos[topic].request_keyframe()
        self._video_readers[topic] = count

    def _latch(self, topic: str, data: bytes) -> None:
        with self._lock:
            if data != WITHDRAWN:
                self._publishers[topic].publish(data)
                self._latched_at[topic] = time.monotonic()
            elif self._latched_at.pop(topic, None):  # a latched message ends only with its publisher
                self._node.destroy_publisher(self._publishers[topic])
                self._publishers[topic] = self._create(topic)

    def _create(self, topic: str) -> Any:
        output = self._outputs[topic]
        depth = _IMAGE_DEPTH if output in IMAGE_OUTPUTS else 1 if output in LATCHED else _INFO_DEPTH
        depth = _VIDEO_DEPTH if output.endswith(VIDEO) else depth
        kind = message_type(OUTPUT_TYPES[output])
        return make_publisher(self._node, kind, self.ros_name(topic), depth, latched=output in LATCHED)
