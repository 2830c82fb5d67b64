"""Drivers, readers and transforms that come before, after or in place of one another."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, Image

import camcal_ros
from camcal_ros.cameras.health import Health
from support import surround
from support.cameras import ros_yaml, texture, woodscape
from support.ros import LATCHED, Driver, image_message, info_message, pixels_of, stamped

GREY = texture()


@pytest.fixture
def warnings(monkeypatch):
    """All that the nodes of this process warn of."""
    said, construct = [], Health.__init__

    class Log:
        warning = staticmethod(said.append)

        def info(self, text):
            pass

    monkeypatch.setattr(Health, "__init__", lambda health, log=None, label="": construct(health, Log(), label))
    return said


@pytest.mark.parametrize(
    ("node", "topic", "info_frame"),
    [
        ("CameraNode", "camera_calibration", "new"),
        ("CalibrationNode", "camera_calibration", "old"),
        ("CropNode", "cropped/camera_calibration", "new"),
    ],
)
def test_an_idle_node_follows_a_driver_that_restarts_with_another_frame(ros, node, topic, info_frame):
    with ros.running(node):
        heard = ros.listen(CameraCalibration, topic)
        first = Driver(ros, image_message(GREY, frame_id="old"), info_message(frame_id="old"))
        first.answers(heard)
        ros.wait(lambda: not first.images.get_subscription_count())
        first.close()
        second = Driver(ros, image_message(GREY, frame_id="new"), info_message([0.125] * 4, frame_id=info_frame))
        ros.wait(lambda: (heard[-1].frame_id, heard[-1].d[0]) == ("new", 0.125), second.send, timeout=8)
        ros.wait(lambda: not second.images.get_subscription_count(), second.send)


def test_a_given_frame_gets_no_second_parent_before_tf_has_been_heard(ros, tmp_path):
    links = ros.static_transforms()
    ros.publish_static(("mast", "eye", np.eye(4)))
    with ros.running("CameraNode", camera_info_url=str(woodscape(tmp_path / "a.json")), frame_id="eye", rotate_deg=90):
        ros.wait(lambda: ("eye", "eye_view") in links)
    assert ("base_link", "eye") not in links


def test_a_pose_that_is_on_its_way_from_tf_is_no_problem(ros, tmp_path, warnings):
    ahead = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 1], [0, 0, 0, 1.0]])
    ros.publish_static(("base_link", "eye", ahead))
    values = {"camera_info_url": str(ros_yaml(tmp_path / "a.yaml")), "frame_id": "eye", "view": "ground"}
    driver, attached = Driver(ros, image_message(GREY)), []
    attachment = camcal_ros.attach(ros.node, attached.append, "image_raw", **values)
    with ros.running("CameraNode", **values):
        driver.answers(ros.listen(Image, "image_rect"))
        ros.wait(lambda: attached, driver.send)
    attachment.detach()
    assert warnings == []


def test_another_cameras_infos_are_not_taken_for_lost_images(ros, warnings):
    with ros.running("CameraNode"):
        driver, heard = Driver(ros, image_message(GREY), info_message()), ros.listen(Image, "image_rect")
        other = info_message(frame_id="other")
        driver.answers(heard)
        until = time.monotonic() + 4.2
        ros.wait(lambda: time.monotonic() > until, lambda: driver.infos.publish(stamped(other, driver.send())))
    assert warnings == []


def test_crop_node_does_not_call_a_camera_uncalibrated_whose_first_info_is_late(ros):
    driver = Driver(ros, image_message(GREY), info_message(), info_qos=LATCHED)
    heard = ros.listen(Image, "cropped/image_raw"), ros.listen(CameraInfo, "cropped/camera_info")
    with ros.running("CropNode", roi=[8, 8, 64, 64]):
        ros.wait(driver.images.get_subscription_count)
        for _ in range(5):
            driver.send(with_info=False)
            ros.idle(0.1)
        driver.answers(*heard)
    assert {info.k[0] for info in heard[1]} == {driver.info.k[0]}


def test_a_late_readers_first_surround_picture_has_every_camera(ros, tmp_path, warnings):
    rig, images = surround.save_calibrations(tmp_path / "rig", 4), surround.marked_floor(4)
    drivers = [
        Driver(ros, image_message(images[name], "bgr8", topic), prefix=f"{topic}/")
        for name, topic in surround.NAMES.items()
    ]

    def send():
        stamp_ns = ros.next_stamp()
        for driver in drivers:
            driver.send(stamp_ns)
            ros.idle(0.02)

    with ros.running("SurroundNode", calibration_dir=str(rig), ground_resolution=0.1, even_exposure=False):
        ros.wait(lambda: all(driver.images.get_subscription_count() for driver in drivers))
        drivers[0].send()  # it starts before the others
        ros.idle(0.6)
        heard = ros.listen(Image, "surround/image_rect_color")
        ros.wait(lambda: drivers[0].images.get_subscription_count())
        ros.wait(lambda: heard, send)
    assert set(surround.BLUES.values()) <= set(pixels_of(heard[0])[..., 0].ravel())
    assert warnings == []
