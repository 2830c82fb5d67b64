"""The camera and the reader in one process: python -m bench.driver CONTENDER CASE

For each count on its standard input it sends that many frames, one at a time, and prints their round trips as JSON.
"""

import itertools
import json
import sys
import time
from typing import Any

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from bench import image_proc
from bench.cases import IDENTITY, D
from bench.node_cases import CASES, NodeCase

_TIMEOUT_S = 2.0


class Driver:
    """Sends a case's frames, and counts the answers on `outputs`."""

    def __init__(self, case: NodeCase, outputs: list[str]) -> None:
        self._case, self._node, self._frames = case, rclpy.create_node("driver"), itertools.count(1)
        self._executor, self.heard, self.taken = SingleThreadedExecutor(), 0, 0
        self._executor.add_node(self._node)
        size = {"width": case.width, "height": case.height}
        self.info = CameraInfo(**size, distortion_model="plumb_bob", d=D, k=case.k, r=IDENTITY, p=case.p)
        if case.is_jpeg:
            image = CompressedImage(format="rgb8; jpeg compressed bgr8", data=case.jpeg())
        else:
            data = case.pixels().tobytes()
            image = Image(**size, encoding=case.encoding, step=len(data) // case.height, data=data)
        self._image = serialize_message(image)
        self._publishers = [
            (
                self._node.create_publisher(CameraInfo, f"{side}camera_info", 5),
                self._node.create_publisher(type(image), side + case.input, 5),
            )
            for side in case.sides
        ]
        self._answers = len(outputs) * len(case.sides)
        for topic in (side + name for side in case.sides for name in outputs):
            self._node.create_subscription(Image, topic, self._count, 5, raw=True)
        if case.window == "moving":
            self._parameters = self._node.create_client(SetParameters, "camera_node/set_parameters")

    def load_image_proc(self, rectify_alone: bool) -> None:
        from composition_interfaces.srv import LoadNode

        client = self._node.create_client(LoadNode, "image_proc/_container/load_node")
        client.wait_for_service(20)
        time.sleep(1)  # for the container to find our client and publishers, whose QoS image_proc copies
        for request in image_proc.load_requests(self._case, rectify_alone):
            answer = self._call(client, request, 20)
            if not (answer and answer.success):
                sys.exit(f"{request.plugin_name} does not load: {answer}")

    def send(self) -> None:
        if self._case.window == "moving":
            roi = Parameter("roi", value=self._case.roi(next(self._frames))).to_parameter_msg()
            answer = self._call(self._parameters, SetParameters.Request(parameters=[roi]), _TIMEOUT_S)
            if not (answer and answer.results[0].successful):
                return  # counts as a frame that was not delivered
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

    def round_trip_ms(self, timeout_s: float) -> float | None:
        started = time.perf_counter()
        self.send()
        is_answered = all(self.hear(timeout_s) for _ in range(self._answers))
        return (time.perf_counter() - started) * 1e3 if is_answered else None

    def warm_up(self) -> None:
        for _ in range(40):
            is_answered = self.round_trip_ms(0.5) is not None
            while self.hear(0.3):
                pass
            if is_answered:
                self.heard = self.taken = 0
                return
        sys.exit("The node does not answer.")

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()

    def _call(self, client: Any, request: Any, timeout_s: float) -> Any:
        future = client.call_async(request)
        self._executor.spin_until_future_complete(future, timeout_s)
        return future.result()

    def _count(self, _: Any) -> None:
        self.heard += 1


def main() -> None:
    contender, case = sys.argv[1], CASES[sys.argv[2]]
    rclpy.init()
    driver = Driver(case, case.outputs[:1] if "relay" in contender else case.outputs)
    if "image_proc" in contender:
        driver.load_image_proc(rectify_alone="rectify" in contender)
    driver.warm_up()
    for line in sys.stdin:
        print(json.dumps([driver.round_trip_ms(_TIMEOUT_S) for _ in range(int(line))]), flush=True)
    driver.close()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
