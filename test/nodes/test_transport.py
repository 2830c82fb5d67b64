import itertools
import os
import signal
import sys
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from sensor_msgs.msg import CameraInfo, Image

from support.cameras import K, P, difference, opencv_rectify, texture
from support.ros import (
    BEST_EFFORT,
    LATCHED,
    RELIABLE,
    Driver,
    image_message,
    info_message,
    pixels_of,
    stamp_of,
    stamped,
)

GREY = texture()


def one_by_one(ros, driver, images, stamps, **options):
    for count, stamp in enumerate(stamps, len(images) + 1):
        driver.send(stamp, **options)
        ros.wait(lambda count=count: len(images) >= count)


def test_a_driver_may_come_back_as_any_other_kind(ros):
    ros.start()
    images = ros.listen(Image, "image_rect")
    for k1, qos in enumerate((RELIABLE, BEST_EFFORT, LATCHED, RELIABLE, LATCHED, BEST_EFFORT)):
        d = [-0.04 * k1, 0, 0, 0, 0]
        driver = Driver(ros, image_message(GREY), info_message(d), qos=qos)
        driver.settle(images)
        assert difference(pixels_of(driver.answers(images)), opencv_rectify(GREY, d)) < 0.5
        driver.close()


def test_no_frame_comes_twice_while_the_subscription_is_exchanged(ros):
    ros.start()
    images = ros.listen(Image, "image_mono")
    ros.wait(lambda: ros.node.count_subscribers(f"{ros.namespace}/image_raw"))
    driver = Driver(ros, image_message(GREY))
    ros.wait(lambda: len(images) > 40, driver.send)
    assert len({stamp_of(image) for image in images}) == len(images)


@pytest.mark.parametrize("starts_first", ["driver", "node"])
def test_one_latched_info_serves_every_frame_beside_a_silent_volatile_publisher(ros, starts_first):
    if starts_first == "node":
        ros.start()
        ros.wait(lambda: ros.node.count_subscribers(f"{ros.namespace}/camera_info"))
    driver, images = Driver(ros, image_message(GREY), info_message(), info_qos=LATCHED), ros.listen(Image, "image_rect")
    driver.infos.publish(stamped(driver.info, 2 * 10**18))
    ros.node.create_publisher(CameraInfo, "camera_info", BEST_EFFORT)
    if starts_first == "driver":
        ros.start()
    driver.settle(images, with_info=False)
    one_by_one(ros, driver, images, range(1, 21), with_info=False)
    assert [stamp_of(image) for image in images] == list(range(1, 21))


def test_an_image_just_before_its_info_is_rectified_with_it_as_the_calibration_changes_on_every_frame(ros):
    ros.start(info_wait=1.0)
    driver, images = Driver(ros, image_message(GREY), info_message()), ros.listen(Image, "image_rect")
    driver.settle(images)
    for count, k1 in enumerate(np.linspace(-0.2, 0.05, 12), 1):
        stamp = driver.send(with_info=False)
        ros.idle(0.02)
        driver.infos.publish(stamped(info_message([k1, 0, 0, 0, 0]), stamp))
        ros.wait(lambda count=count: len(images) == count)
        assert difference(pixels_of(images[-1]), opencv_rectify(GREY, [k1, 0, 0, 0, 0])) < 0.5


def test_a_change_of_resolution_never_meets_the_wrong_table(ros):
    ros.start()
    driver, images = Driver(ros, image_message(GREY), info_message()), ros.listen(Image, "image_rect")
    driver.settle(images)
    for scale in (0.5, 1, 0.25, 1):
        shrink, picture = np.diag([scale, scale, 1]), texture(0, (int(480 * scale), int(640 * scale)))
        driver.image, driver.info = (
            image_message(picture),
            info_message(k=shrink @ K, p=shrink @ P, size=picture.shape[::-1]),
        )
        one_by_one(ros, driver, images, [None])
        assert difference(pixels_of(images[-1]), opencv_rectify(picture, k=shrink @ K, p=shrink @ P)) < 0.5


def test_stamps_may_loop_or_be_zero_while_simulated_time_stands_still(ros):
    ros.start(use_sim_time=True)
    driver, images, stamps = (
        Driver(ros, image_message(GREY), info_message()),
        ros.listen(Image, "image_rect"),
        [5, 6, 7, 5, 6, 0, 0, 0],
    )
    driver.settle(images)
    one_by_one(ros, driver, images, stamps)
    assert [stamp_of(image) for image in images] == stamps
    assert ros.wait(lambda: ros.status()["message"] == "Running.")


def test_under_overload_the_newest_frame_wins_and_drops_are_counted(ros):
    ros.start(interpolation="lanczos", view_width=2400, view_height=1800, roi=[0, 0, 2400, 1200])
    driver, images = (
        Driver(ros, image_message(texture(0, (480, 640, 3)), "bgr8"), info_message()),
        ros.listen(Image, "image_rect"),
    )
    driver.settle(images)
    for _ in range(80):
        last = driver.send()
        time.sleep(0.005)
    ros.wait(lambda: images and stamp_of(images[-1]) == last)
    assert len(images) < 40
    assert ros.wait(lambda: int(ros.status().get("dropped: overload", 0)) > 20)


def test_a_stuck_reader_does_not_stall_the_others(ros):
    ros.start()
    program = "import rclpy, sys, contextlib; from sensor_msgs.msg import Image; rclpy.init()\n"
    program += "node = rclpy.create_node('stuck')\n"
    program += "node.create_subscription(Image, sys.argv[1], lambda _: print('got', flush=True), 5)\n"
    program += "with contextlib.suppress(BaseException): rclpy.spin(node)"
    stuck = ros.run([sys.executable, "-c", program, f"{ros.namespace}/image_rect_color"])
    driver, images = (
        Driver(ros, image_message(texture(0, (480, 640, 3)), "rgb8"), info_message()),
        ros.listen(Image, "image_rect_color"),
    )
    ros.wait(lambda: "got" in stuck.log, driver.send)
    driver.settle(images)
    os.kill(stuck.process.pid, signal.SIGSTOP)
    one_by_one(ros, driver, images, itertools.repeat(None, 400))  # five times the shared-memory segment
    assert len(images) == 400
