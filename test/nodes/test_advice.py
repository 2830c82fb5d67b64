"""Each test takes the fix from a node's own words, starts a node with it, and sees frames come."""

import re

import cv2
import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

import rclpy
from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from camcal_ros import CamcalError, attach
from support.cameras import texture, with_baseline
from support.ros import Driver, image_message, info_message, pixels_of

GREY = texture()
PNG = CompressedImage(format="png", data=cv2.imencode(".png", GREY)[1].tobytes())
NAME = r"[\w/]+:=[\w/.]*\w"


def advice(text):
    """The remappings and the parameters that a message names."""
    parameters = [rule.split(":=") for rule in re.findall(rf"[Ss]et ({NAME})", text)]
    return {
        "remap": re.findall(rf"(?:remap|-r) ({NAME})", text),
        **{name: yaml.safe_load(value) for name, value in parameters},
    }


@pytest.mark.parametrize(
    ("node", "side", "output", "kind"),
    [
        ("CameraNode", "", "image_rect", Image),
        ("StereoNode", "right/", "right/image_rect", Image),
        ("CropNode", "", "cropped/image_raw", Image),
        ("CalibrationNode", "", "camera_calibration", CameraCalibration),
    ],
)
@pytest.mark.parametrize(
    ("prefix", "topic", "image"),
    [
        ("usb/", "frames", image_message(GREY)),
        ("", "image_raw/compressed", PNG),
        ("usb/", "jpegs", PNG),
        ("", "image_mono", image_message(GREY)),
    ],
    ids=["elsewhere", "compressed", "compressed without its ending", "named as our output"],
)
def test_the_fix_for_a_missing_input_brings_frames(ros, monkeypatch, node, side, output, kind, prefix, topic, image):
    monkeypatch.setattr("camcal_ros.nodes.ros.stalls.STALL_S", 0.3)
    monkeypatch.setattr("camcal_ros.nodes.ros.inputs.STALL_S", 0.3)
    given = {"restamp": True} if node == "CalibrationNode" else {}
    driver, heard = Driver(ros, image, info_message(), side + prefix, topic=topic), ros.listen(kind, output)
    with ros.running(node, **given):
        label = side.strip("/") or "camera"
        text = ros.wait(
            lambda: "Near misses" in ros.status(label)["message"] and ros.status(label)["message"], driver.send
        )
    with ros.running(node, **given, **advice(text)):
        heard.clear()
        driver.answers(heard)
        ros.wait(lambda: int(ros.status(label).get("frames in", 0)) > 3, driver.send)


def test_the_fix_for_a_missing_input_brings_frames_to_attach(ros, monkeypatch):
    monkeypatch.setattr("camcal_ros.nodes.ros.stalls.STALL_S", 0.3)
    driver, results, words = Driver(ros, image_message(GREY), info_message(), "usb/"), [], []
    for _ in range(2):
        node = rclpy.create_node("mine", namespace=ros.namespace, context=ros.context, cli_args=["--ros-args", *words])
        ros.executor.add_node(node)
        attachment = attach(node, results.append, "front/image_raw")
        ros.wait(lambda words=words: results if words else ros.status("front/image_raw")["message"], driver.send)
        words = [word for rule in advice(ros.status("front/image_raw")["message"])["remap"] for word in ("-r", rule)]
        attachment.detach()
        node.destroy_node()
    assert results


@pytest.mark.parametrize(
    ("rule", "topic", "output"),
    [("image_raw:=image_mono", "image_mono", "image_rect"), ("image_rect:=image_raw", "image_raw", "image_rect_out")],
)
def test_the_fix_for_a_loop_brings_frames(ros, rule, topic, output):
    with pytest.raises(CamcalError, match="would read itself") as refusal, ros.running("CameraNode", remap=[rule]):
        pass
    kept = [] if "In place of its remapping" in str(refusal.value) else [rule]
    with ros.running("CameraNode", remap=kept + advice(str(refusal.value))["remap"]):
        Driver(ros, image_message(GREY), info_message(), topic=topic).answers(ros.listen(Image, output))


@pytest.mark.parametrize("fault", ["mono16 depth", "JPEG as raw", "size mismatch", "unknown model"])
def test_the_setting_that_a_frames_problem_names_mends_it(ros, fault):
    depth, jpeg = (GREY > 128).astype(np.uint16) * 2000, np.zeros((480, 640, 2), np.uint8)
    packed = cv2.imencode(".jpg", GREY)[1].ravel()
    jpeg.flat[: len(packed)] = packed
    image, info = {
        "mono16 depth": (image_message(depth, "mono16"), info_message()),
        "JPEG as raw": (image_message(jpeg, "yuv422"), info_message()),
        "size mismatch": (image_message(GREY[::2, ::2].copy()), info_message()),
        "unknown model": (image_message(GREY), info_message(model="plum_bob")),
    }[fault]
    driver, images = Driver(ros, image, info), ros.listen(Image, "image_rect")
    with ros.running("CameraNode"):
        ros.wait(lambda: int(ros.status().get("frames in", 0)) > 3 and ros.status()["level"] != b"\0", driver.send)
        text = ros.status()["message"]
        named = re.search(
            r"(encoding)(?::=| to )(\w+)|set (rescale_calibration)|mean (\w+)\? Set (distortion_model)", text
        )
        values = {named[1]: named[2]} if named[1] else {named[3]: True} if named[3] else {named[5]: named[4]}
        assert ros.set(**values).successful
        rectified = pixels_of(driver.answers(images))
    assert fault != "mono16 depth" or set(np.unique(rectified)) == {0, 2000}


def test_the_tolerance_that_unpaired_frames_name_pairs_them(ros):
    left, right = (
        Driver(ros, image_message(GREY), info_message(p=with_baseline(tx)), side)
        for side, tx in (("left/", 0), ("right/", -38))
    )
    images = ros.listen(Image, "right/image_rect")

    def shoot():
        right.send(left.send() + 20_000_000)

    with ros.running("StereoNode", sync_tolerance=0.001):
        text = ros.wait(
            lambda: "0.020000 s apart" in ros.status("right")["message"] and ros.status("right")["message"], shoot
        )
        assert not images
        assert ros.set("stereo_node", sync_tolerance=advice(text)["sync_tolerance"]).successful
        ros.wait(lambda: images, shoot)


def test_a_reader_of_the_drivers_info_is_warned_of_and_rect_namespace_gives_it_the_right_one(ros):
    driver, _ = (
        Driver(ros, image_message(GREY), info_message()),
        [ros.listen(Image, "image_rect"), ros.listen(CameraInfo, "camera_info")],
    )
    with ros.running("CameraNode"):
        ros.wait(lambda: int(ros.status().get("frames out", 0)) > 20, driver.send)
        assert ros.status()["message"] == "Running."
        assert ros.set(binning_x=2, binning_y=2).successful
        text = ros.wait(
            lambda: "probe reads image_rect" in ros.status()["message"] and ros.status()["message"], driver.send
        )
    topic = re.search(r"read (\S+) with the camera_info beside", text)[1]
    with ros.running("CameraNode", binning_x=2, binning_y=2, **advice(text)):
        image, info = driver.answers(
            ros.listen(Image, topic), ros.listen(CameraInfo, topic.rpartition("/")[0] + "/camera_info")
        )
    assert (image.width, image.height) == (info.width, info.height) == (320, 240)


@pytest.mark.parametrize("topics", [("cam0/image_raw", "cam1/image_raw"), ("image_raw",)])
def test_the_fix_for_a_pair_gives_each_side_its_own_eye(ros, monkeypatch, topics):
    monkeypatch.setattr("camcal_ros.nodes.ros.stalls.STALL_S", 0.3)
    eyes = [np.full((480, 640), level, np.uint8) for level in (50, 200)]
    pictures = eyes if len(topics) == 2 else [np.hstack(eyes)]
    drivers = [
        Driver(ros, image_message(picture), topic=topic) for picture, topic in zip(pictures, topics, strict=True)
    ]
    heard = [ros.listen(Image, f"{side}/image_mono") for side in ("left", "right")]
    with ros.running("StereoNode"):
        ros.wait(lambda: ros.status("left")["message"].count("Near misses"))
        text = ros.status("left")["message"] + ros.status("right")["message"]
    with ros.running("StereoNode", **advice(text)):
        ros.wait(lambda: all(heard), lambda: [driver.send() for driver in drivers])
    assert [pixels_of(images[-1]).mean() for images in heard] == [50, 200]


def test_one_side_is_never_sent_to_the_other_sides_camera(ros, monkeypatch):
    monkeypatch.setattr("camcal_ros.nodes.ros.stalls.STALL_S", 0.3)
    Driver(ros, image_message(GREY), info_message(), "right/")
    with ros.running("StereoNode"):
        text = ros.wait(lambda: "No images" in ros.status("left")["message"] and ros.status("left")["message"])
    assert "/right/" not in text
