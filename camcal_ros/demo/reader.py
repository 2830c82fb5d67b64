"""Reads the demo's topics back, as any other node would."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from camcal_ros.cameras.topics import FOXGLOVE_TOPICS, INFO, INFO_RECT
from camcal_ros.imaging.pipeline import COLOUR, RECT_COLOUR
from camcal_ros.nodes.ros.message_types import message_type

CameraCalibration = message_type("foxglove_msgs/msg/CameraCalibration")

TOPICS = {
    "image_raw": Image,
    INFO: CameraInfo,
    COLOUR: Image,
    RECT_COLOUR: Image,
    INFO_RECT: CameraInfo,
    **(dict.fromkeys(FOXGLOVE_TOPICS, CameraCalibration) if CameraCalibration else {}),
}


@dataclass(frozen=True)
class Heard:
    at_ns: int
    data: bytes


def type_name(topic: str) -> str:
    return f"{TOPICS[topic].__module__.partition('.')[0]}/msg/{TOPICS[topic].__name__}"


def listen(namespace: str, frames: int, timeout_s: float, is_alive: Callable[[], bool]) -> dict[str, list[Heard]]:
    """What came from the moment that every topic had spoken, until `frames` rectified ones or the timeout."""
    node = Node("demo_reader", namespace=namespace)
    heard: dict[str, list[Heard]] = {topic: [] for topic in TOPICS}

    def hear(topic: str, data: bytes) -> None:
        if not all(heard.values()):
            heard[topic].clear()
        heard[topic].append(Heard(time.time_ns(), data))

    for topic, kind in TOPICS.items():
        node.create_subscription(kind, topic, partial(hear, topic), 10, raw=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    deadline = time.monotonic() + timeout_s
    try:
        while len(heard[RECT_COLOUR]) < frames and time.monotonic() < deadline and is_alive():
            executor.spin_once(0.1)
    finally:
        node.destroy_node()
    return heard
