import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from sensor_msgs.msg import Image

from camcal_ros.cameras.health import Health
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.inputs import ImageInput
from camcal_ros.nodes.ros.subscription import Subscription

IMAGE = "sensor_msgs/msg/Image"
PIXELS = 1_200_000
STREAM = f"""
import contextlib, sys, time, rclpy
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image
rclpy.init()
publisher = rclpy.create_node("stream").create_publisher(Image, sys.argv[1], 3)
message = serialize_message(Image(data=bytes({PIXELS})))
with contextlib.suppress(BaseException):
    while True:
        publisher.publish(message)
        time.sleep(0.005)
"""
READER = """
import contextlib, sys, rclpy
from sensor_msgs.msg import Image
rclpy.init()
node = rclpy.create_node("reader")
node.create_subscription(Image, sys.argv[1], lambda _: print("got", flush=True), 2, raw=True)
with contextlib.suppress(BaseException):
    rclpy.spin(node)
"""


def test_a_message_of_no_bytes_is_neither_passed_on_nor_counted(ros):
    heard = []
    subscription = Subscription(ros.node, IMAGE, "image_raw", "image_raw", 5, heard.append)
    subscription.update(active=True)
    (of_rclpy,) = [one for one in ros.node.subscriptions if one.msg_type is Image]
    of_rclpy.callback(b"")
    of_rclpy.callback(b"\0")
    assert (heard, subscription.received) == ([b"\0"], 1)


def test_a_driver_whose_image_comes_before_the_graph_lists_it_is_new_only_once(ros):
    heard, data = [], bytes(Header(1, "optical").writer())
    images = ImageInput(ros.node, "image_raw", "raw", Health(), heard.append)
    images.update(is_needed=True)
    (of_rclpy,) = [one for one in ros.node.subscriptions if one.msg_type is Image]
    for drivers in (1, 2, 3):
        of_rclpy.callback(data)
        ros.node.create_publisher(Image, "image_raw", 1)
        ros.wait(lambda drivers=drivers: ros.node.count_publishers(images.topic) == drivers)
        images.update(is_needed=True)
    assert [image.is_of_new_driver for image in heard] == [True, False, True]


@pytest.mark.slow
def test_joining_a_stream_of_large_images_that_another_reads_gives_only_whole_ones(ros):
    ros.run([sys.executable, "-c", STREAM, f"{ros.namespace}/image_raw"])
    reader = ros.run([sys.executable, "-c", READER, f"{ros.namespace}/image_raw"])
    ros.wait(lambda: "got" in reader.log)
    sizes = []
    subscription = Subscription(ros.node, IMAGE, "image_raw", "image_raw", 5, lambda data: sizes.append(len(data)))
    ros.wait(subscription.find_publishers)
    for turn in range(100):
        before = len(sizes)
        subscription.update(active=True)
        ros.wait(lambda before=before: len(sizes) > before)
        ros.idle(turn % 10 / 1000)  # so that some join in the middle of an image
        subscription.close()
    assert min(sizes) > PIXELS
