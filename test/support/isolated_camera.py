"""A driver of 1080p frames in a process of its own. It prints how many came back rectified.

isolated_camera.py reliable|best_effort
"""

import sys
import time

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CameraInfo, Image

from support.ros import BEST_EFFORT, RELIABLE, image_message, info_message


def main(qos, frames=10):
    node, executor, heard = rclpy.create_node("driver"), SingleThreadedExecutor(), []
    executor.add_node(node)
    images, infos = (
        node.create_publisher(Image, "image_raw", qos),
        node.create_publisher(CameraInfo, "camera_info", qos),
    )
    node.create_subscription(Image, "image_rect", heard.append, RELIABLE, raw=True)
    image, info = (
        serialize_message(image_message(np.zeros((1080, 1920, 3), "u1"), "rgb8")),
        info_message(size=(1920, 1080)),
    )

    def is_answered(timeout_s):
        heard.clear()
        infos.publish(info)
        images.publish(image)
        deadline = time.monotonic() + timeout_s
        while not any(heard) and (left := deadline - time.monotonic()) > 0:
            executor.spin_once(left)
        return any(heard)

    is_flowing = any(is_answered(0.3) for _ in range(60))
    time.sleep(1)  # while the node settles on its subscription
    print(sum(is_answered(3) for _ in range(frames)) if is_flowing else 0, "of", frames)
    executor.shutdown()


if __name__ == "__main__":
    rclpy.init()
    main(RELIABLE if sys.argv[1] == "reliable" else BEST_EFFORT)
    rclpy.shutdown()
