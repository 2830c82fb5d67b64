import array
import random

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from diagnostic_msgs.msg import DiagnosticStatus
from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from camcal_ros.imaging.encodings import ENCODINGS
from support.cameras import texture
from support.ros import Driver, image_message, info_message, stamp_of, stamped

GREY = texture()


def warned(ros, node, text, doing=None):
    """On /diagnostics, and once in the log however many frames follow."""
    ros.wait(lambda: text in ros.status()["message"], doing)
    assert ros.status()["level"] == DiagnosticStatus.WARN
    assert node.log.count(text) == 1


def test_a_wrong_topic_lists_the_near_misses_and_the_recovery_is_said(ros):
    node = ros.start(binning=2)
    images, elsewhere = ros.listen(Image, "image_rect"), Driver(ros, image_message(GREY), info_message(), "usb/")
    warned(ros, node, f"remap image_raw:={ros.namespace}/usb/image_raw", elsewhere.send)
    warned(ros, node, f"remap camera_info:={ros.namespace}/usb/camera_info")
    assert "There is no parameter binning; it is ignored. Did you mean binning_" in node.log
    driver = Driver(ros, image_message(GREY), info_message())
    ros.wait(lambda: ros.status()["level"] == DiagnosticStatus.OK, driver.send)
    assert images
    assert node.log.count("Recovered from: no images") == node.log.count("Recovered from: no camera_info") == 1
    assert min(float(ros.status()[key]) for key in ("input rate (Hz)", "output rate (Hz)", "latency mean (ms)")) > 0


@pytest.mark.parametrize("share", [0, 0.3])
def test_infos_without_their_images_name_the_shared_memory_profile(ros, share):
    node, rng = ros.start(), random.Random(0)
    driver, _ = Driver(ros, image_message(GREY), info_message()), ros.listen(Image, "image_rect")

    def send():
        stamp = ros.next_stamp()
        driver.infos.publish(stamped(driver.info, stamp))
        if rng.random() < share:
            driver.send(stamp, with_info=False)

    warned(ros, node, "fastdds_shm.xml", send)


def test_a_bad_calibration_stops_only_what_needs_it_and_a_good_one_mends_it(ros):
    fields, text = {"model": "foo"}, "plumb_bob, rational_polynomial, equidistant"
    node = ros.start()
    driver = Driver(ros, image_message(GREY, "bayer_rggb8"), info_message(**fields))
    rectified, calibrations = ros.listen(Image, "image_rect"), ros.listen(CameraCalibration, "camera_calibration")
    driver.answers(ros.listen(Image, "image_mono"), ros.listen(Image, "image_color"))
    warned(ros, node, text, driver.send)
    assert not rectified
    assert not calibrations
    driver.info = info_message()
    driver.answers(rectified, calibrations)
    ros.wait(lambda: ros.status()["level"] == DiagnosticStatus.OK, driver.send)


@pytest.mark.parametrize("transport", ["raw", "compressed"])
def test_broken_frames_are_dropped_and_counted(ros, transport):
    node, images = ros.start(image_transport=transport), ros.listen(Image, "image_rect")
    whole = (
        image_message(GREY)
        if transport == "raw"
        else CompressedImage(format="jpg", data=cv2.imencode(".jpg", GREY)[1].tobytes())
    )
    driver = Driver(ros, whole, info_message(), topic="image_raw" if transport == "raw" else "image_raw/compressed")
    driver.settle(images)
    whole.data = whole.data[:-500]
    for _ in range(3):
        driver.send()
        ros.idle(0.1)
    reason, text = ("short data", "broken frames") if transport == "raw" else ("damaged image", "cut short")
    ros.wait(lambda: ros.status().get(f"dropped: {reason}") == "3")
    warned(ros, node, text)
    assert not images


def test_no_message_however_wrong_kills_the_node_or_meets_an_internal_error(ros):
    node, rng = ros.start(), random.Random(7)
    heard = [ros.listen(Image, name) for name in ("image_rect", "image_color")]
    heard += [ros.listen(CameraInfo, "camera_info_rect"), ros.listen(CameraCalibration, "camera_calibration")]
    driver = Driver(ros, image_message(GREY), info_message())
    driver.settle(*heard)
    floats = [0.0, -1.0, 1e-300, 1e-3, 0.5, 1.0, 30.0, 1e6, 9e11, 1e300, float("nan"), float("inf")]
    counts = [0, 1, 2, 3, 24, 32, 33, 20_000, 2**32 - 1]
    for _ in range(600):
        info = info_message(k=[30, 0, 16, 0, 30, 12, 0, 0, 1], p=np.zeros(12), size=(32, 24))
        info.distortion_model = rng.choice(
            ["plumb_bob"] * 3
            + ["equidistant", "rational_polynomial", "omni", "ds", "eucm", "radial_poly", "fisheye62", "", "%s\n"]
        )
        info.d = [
            rng.choice([*floats[:7], rng.choice(floats)]) for _ in range(rng.choice([0, 2, 4, 4, 5, 5, 6, 8, 14, 99]))
        ]
        encoding = rng.choice([*ENCODINGS.values()])
        image = Image(width=32, height=24, encoding=encoding.name, step=32 * encoding.channels * encoding.bits // 8)
        image.data, image.is_bigendian = (
            array.array("B", rng.randbytes(image.step * rng.choice([24, 72, 72, 5]))),
            rng.randrange(3),
        )
        for _ in range(rng.randrange(3)):
            if rng.random() < 0.5:
                rng.choice([info.k, info.r, info.p])[rng.randrange(9)] = rng.choice(floats)
            else:
                holder, names = rng.choice(
                    [
                        (info, "width height binning_x binning_y"),
                        (info.roi, "x_offset width height"),
                        (image, "width height step"),
                    ]
                )
                setattr(holder, rng.choice(names.split()), rng.choice(counts))
        driver.image, driver.info = image, info
        driver.send()
        ros.idle(0.008)
    assert len(heard[0]) > 30
    driver.image, driver.info = image_message(GREY), info_message()
    assert stamp_of(driver.answers(*heard)[0])
    assert "internal error" not in node.log, node.log[node.log.index("internal error") :][:2000]
