"""Reads the demo's topics back, as any other node would."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from camcal_ros.cameras.topics import FOXGLOVE_TOPICS, INFO, INFO_RECT, OUTPUT_TYPES, RAW
from camcal_ros.demo.results import Heard
from camcal_ros.imaging.pipeline import COLOUR, RECT_COLOUR
from camcal_ros.nodes.ros.message_types import message_type

_TOPICS = RAW, INFO, COLOUR, RECT_COLOUR, INFO_RECT, *FOXGLOVE_TOPICS


def wait_for_camera(namespace: str, timeout_s: float, is_alive: Callable[[], bool]) -> None:
    with _reader(namespace) as (node, executor):
        _spin(executor, timeout_s, lambda: bool(node.count_publishers(f"{namespace}/{RAW}")) or not is_alive())


def listen(namespace: str, frames: int, timeout_s: float, is_alive: Callable[[], bool]) -> dict[str, list[Heard]]:
    """What came from the moment that every topic had spoken, until `frames` rectified ones or the timeout."""
    heard: dict[str, list[Heard]] = {topic: [] for topic in _TOPICS if message_type(OUTPUT_TYPES[topic])}

    def hear(topic: str, data: bytes) -> None:
        if not data:  # Fast DDS may hand a new subscription an empty sample
            return
        if not all(heard.values()):
            heard[topic].clear()
        heard[topic].append(Heard(time.time_ns(), data))

    with _reader(namespace) as (node, executor):
        for topic in heard:
            node.create_subscription(message_type(OUTPUT_TYPES[topic]), topic, partial(hear, topic), 10, raw=True)
        _spin(executor, timeout_s, lambda: len(heard[RECT_COLOUR]) >= frames or not is_alive())
    return heard


@contextmanager
def _reader(namespace: str) -> Iterator[tuple[Node, SingleThreadedExecutor]]:
    node, executor = Node("demo_reader", namespace=namespace), SingleThreadedExecutor()
    executor.add_node(node)
    try:
        yield node, executor
    finally:
        executor.shutdown()
        node.destroy_node()


def _spin(executor: SingleThreadedExecutor, timeout_s: float, is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + timeout_s
    while not is_done() and time.monotonic() < deadline:
        executor.spin_once(0.05)
