"""The Python peers: python -m bench.peers textbook|relay|tuned-relay CASE"""

import array
import sys
from contextlib import suppress
from functools import partial
from typing import Any

import cv2
import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from bench.node_cases import CASES, NodeCase
from camcal_ros.common.process import tune_for_frames


class Textbook:
    """What a careful programmer writes first: typed messages, maps made once, cv2.remap."""

    def __init__(self, node: Node, case: NodeCase, side: str) -> None:
        self._case, self._maps = case, ()
        self._publishers = {name: node.create_publisher(Image, side + name, 5) for name in case.outputs}
        node.create_subscription(CameraInfo, f"{side}camera_info", self._on_info, 5)
        node.create_subscription(CompressedImage if case.is_jpeg else Image, side + case.input, self._on_image, 5)

    def _on_info(self, info: Any) -> None:
        if not self._maps:
            k, r, p = info.k.reshape(3, 3), info.r.reshape(3, 3), info.p.reshape(3, 4)
            self._maps = cv2.initUndistortRectifyMap(k, np.array(info.d), r, p, (info.width, info.height), cv2.CV_32FC1)

    def _on_image(self, message: Any) -> None:
        if not self._maps:
            return
        data = np.frombuffer(message.data, np.uint8)
        if self._case.is_jpeg:
            pixels = cv2.cvtColor(cv2.imdecode(data, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB)
        else:
            pixels = data.reshape(message.height, message.width, -1)
        if self._case.encoding.startswith("bayer"):
            pixels = cv2.cvtColor(pixels, cv2.COLOR_BayerBG2RGB)
        for name, publisher in self._publishers.items():
            is_grey = name == "image_rect"
            source = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) if is_grey and pixels.shape[2] == 3 else pixels
            out = cv2.remap(source, *self._maps, cv2.INTER_LINEAR)
            if self._case.binning > 1:
                out = cv2.resize(
                    out, None, fx=1 / self._case.binning, fy=1 / self._case.binning, interpolation=cv2.INTER_AREA
                )
            image = Image(header=message.header, height=len(out), width=out.shape[1], step=out.strides[0])
            image.encoding, image.data = "mono8" if is_grey else "rgb8", array.array("B", out.tobytes())
            publisher.publish(image)


def main() -> None:
    kind, case = sys.argv[1], CASES[sys.argv[2]]
    if kind == "tuned-relay":
        tune_for_frames()
    rclpy.init()
    node = Node("peer")
    for side in case.sides:
        if kind == "textbook":
            Textbook(node, case, side)
        else:
            publisher = node.create_publisher(Image, side + case.outputs[0], 5)
            node.create_subscription(
                Image, f"{side}image_raw", partial(lambda out, data: out.publish(data), publisher), 5, raw=True
            )
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
