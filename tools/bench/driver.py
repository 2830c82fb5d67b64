"""The camera and the reader in one process: python -m bench.driver ros1|ros2 CASE OUTPUTS

For each count on its standard input it sends that many frames, one at a time, and prints their round trips as JSON.
"""

import json
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from bench.cases import CASES, IDENTITY, Case, D

_TIMEOUT_S = 2.0


class Ros1:
    def __init__(self, case: Case, outputs: list[str]) -> None:
        import rospy
        from sensor_msgs.msg import CameraInfo, Image

        rospy.init_node("driver", disable_signals=True, disable_rosout=True)
        self._now, self._heard = rospy.Time.now, threading.Semaphore(0)
        data = case.pixels().tobytes()
        size = {"width": case.width, "height": case.height}
        info = CameraInfo(**size, distortion_model="plumb_bob", D=D, K=case.k, R=IDENTITY, P=case.p)
        image = Image(**size, encoding=case.encoding, step=len(data) // case.height, data=data)
        self._sent = [
            (rospy.Publisher(side + topic, type(message), queue_size=5, tcp_nodelay=True), message)
            for side in case.sides
            for topic, message in (("camera_info", info), ("image_raw", image))
        ]
        for topic in (side + name for side in case.sides for name in outputs):
            rospy.Subscriber(topic, rospy.AnyMsg, lambda _: self._heard.release(), buff_size=2**20, tcp_nodelay=True)

    def send(self) -> None:
        stamp = self._now()
        for publisher, message in self._sent:
            message.header.stamp = stamp
            publisher.publish(message)

    def hear(self, timeout_s: float) -> bool:
        return self._heard.acquire(timeout=timeout_s)


class Ros2:
    def __init__(self, case: Case, outputs: list[str]) -> None:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.serialization import serialize_message
        from sensor_msgs.msg import CameraInfo, Image

        rclpy.init()
        node = rclpy.create_node("driver")
        self._executor, self.heard, self.taken = SingleThreadedExecutor(), 0, 0
        self._executor.add_node(node)
        data = case.pixels().tobytes()
        size = {"width": case.width, "height": case.height}
        self.info = CameraInfo(**size, distortion_model="plumb_bob", d=D, k=case.k, r=IDENTITY, p=case.p)
        self._image = serialize_message(Image(**size, encoding=case.encoding, step=len(data) // case.height, data=data))
        self._publishers = [
            (
                node.create_publisher(CameraInfo, f"{side}camera_info", 5),
                node.create_publisher(Image, f"{side}image_raw", 5),
            )
            for side in case.sides
        ]
        for topic in (side + name for side in case.sides for name in outputs):
            node.create_subscription(Image, topic, self._count, 5, raw=True)

    def send(self) -> None:
        for infos, images in self._publishers:
            infos.publish(self.info)
            images.publish(self._image)

    def hear(self, timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while self.heard == self.taken and (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(left)
        is_heard = self.heard > self.taken
        self.taken += is_heard
        return is_heard

    def _count(self, _: Any) -> None:
        self.heard += 1


def round_trip_ms(
    send: Callable[[], None], hear: Callable[[float], bool], answers: int, timeout_s: float
) -> float | None:
    started = time.perf_counter()
    send()
    return (time.perf_counter() - started) * 1e3 if all(hear(timeout_s) for _ in range(answers)) else None


def warm_up(link: Ros1 | Ros2, answers: int) -> None:
    for _ in range(25):
        is_answered = round_trip_ms(link.send, link.hear, answers, 0.5) is not None
        while link.hear(0.3):
            pass
        if is_answered:
            return
    sys.exit("The node does not answer.")


def main() -> None:
    case, outputs = CASES[sys.argv[2]], sys.argv[3].split(",")
    link, answers = (Ros1 if sys.argv[1] == "ros1" else Ros2)(case, outputs), len(outputs) * len(case.sides)
    warm_up(link, answers)
    for line in sys.stdin:
        print(
            json.dumps([round_trip_ms(link.send, link.hear, answers, _TIMEOUT_S) for _ in range(int(line))]), flush=True
        )


if __name__ == "__main__":
    main()
