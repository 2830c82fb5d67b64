import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from tf2_msgs.msg import TFMessage

from camcal_ros import Rectifier, load_calibration
from support.cameras import D5, WOODSCAPE, K, P, difference, opencv_rectify, ros_yaml, rotation, texture, woodscape
from support.outside import data
from support.ros import BEST_EFFORT, LATCHED, Driver, image_message, info_message, pixels_of, stamp_of

GREY = texture()


def test_a_bayer_camera_gets_every_topic(ros):
    ros.start()
    r, colour = rotation(0.01, 0.02, 0), cv2.cvtColor(GREY, cv2.COLOR_BayerBG2BGR)
    heard = [ros.listen(Image, name) for name in ("image_mono", "image_color", "image_rect")]
    heard += [ros.listen(Image, "image_rect_color", BEST_EFFORT), ros.listen(CameraInfo, "camera_info_rect")]
    heard += [ros.listen(CameraCalibration, name) for name in ("camera_calibration", "camera_calibration_rect")]
    *images, info, raw, rectified = Driver(ros, image_message(GREY, "bayer_rggb8"), info_message(r=r)).answers(*heard)

    assert [(image.encoding, image.header.frame_id) for image in images] == [
        ("mono8", "optical"),
        ("bgr8", "optical"),
    ] * 2
    grey = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    for image, expected in zip(
        images, (grey, colour, opencv_rectify(grey, r=r), opencv_rectify(colour, r=r)), strict=True
    ):
        assert difference(pixels_of(image), expected) < 0.5
    assert (list(raw.d), list(raw.k), list(raw.r), raw.frame_id) == (D5, list(K.flat), list(r.flat), "optical")
    for message in (info, rectified):
        assert (list(message.d), list(message.r)) == ([0] * 5, list(np.eye(3).flat))
        assert (list(message.k), list(message.p)) == (list(P[:, :3].flat), list(P.flat))
    assert (info.binning_x, info.roi.width) == (0, 0)
    assert ros.wait(lambda: ros.status().get("tables built") == "1")


def test_the_real_fisheye_comes_back_as_opencv_straightens_it(ros):
    picture, storage = (
        cv2.imread(str(data("photos/fisheye/front.png"))),
        cv2.FileStorage(str(data("photos/fisheye/front.yaml")), 0),
    )
    k, d = storage.getNode("camera_matrix").mat(), storage.getNode("dist_coeffs").mat().ravel()
    p = np.column_stack([k, np.zeros(3)])
    ros.start()
    driver = Driver(ros, image_message(picture, "bgr8"), info_message(d, k, None, p, "equidistant", (960, 640)))
    image, calibration = driver.answers(
        ros.listen(Image, "image_rect_color"), ros.listen(CameraCalibration, "camera_calibration")
    )
    assert difference(pixels_of(image), opencv_rectify(picture, d, k, None, p, "equidistant")) < 0.5
    assert calibration.distortion_model == "kannala_brandt"


def test_images_are_subscribed_to_only_while_they_are_read(ros):
    ros.start()
    driver = Driver(ros, image_message(GREY), info_message())
    driver.answers(ros.listen(CameraCalibration, "camera_calibration"), ros.listen(CameraInfo, "camera_info_rect"))
    assert driver.images.get_subscription_count() == 0
    reader = ros.node.create_subscription(Image, "image_mono", lambda _: None, 1)
    ros.wait(driver.images.get_subscription_count)
    ros.node.destroy_subscription(reader)
    ros.wait(lambda: driver.images.get_subscription_count() == 0)


def test_settings_change_while_running_and_a_bad_value_leaves_the_old(ros):
    ros.start(binning_x=2)
    driver, images, infos = (
        Driver(ros, image_message(GREY), info_message()),
        ros.listen(Image, "image_rect"),
        ros.listen(CameraInfo, "camera_info_rect"),
    )
    assert pixels_of(driver.answers(images)).shape == (480, 320)
    assert ros.set(roi=[100, 50, 200, 120], binning_y=3, interpolation="cubic").successful
    for values, text in (
        ({"roi": [600, 0, 100, 100]}, "leaves the 640x480"),
        ({"binning_x": -1}, "from 0 to 64"),
        ({"camera_info_url": "/nope"}, "Check the path"),
        ({"distortion_model": "foo"}, "unknown"),
    ):
        refusal = ros.set(**values)
        assert not refusal.successful
        assert text in refusal.reason
    image, info = driver.answers(images, infos)
    assert (image.width, image.height, info.width, info.height) == (100, 40, 100, 40)
    assert (info.p[0], info.p[2]) == (190, (317 - 100 - 0.5) / 2)


def test_a_file_replaces_the_topic_and_is_tried_until_it_is_there(ros, tmp_path):
    node = ros.start(camera_info_url=(tmp_path / "late.yaml").as_uri())
    driver = Driver(ros, image_message(GREY), info_message(d=[0.3, 0, 0, 0, 0]))
    driver.answers(ros.listen(Image, "image_mono"))
    ros_yaml(tmp_path / "late.yaml")
    image, calibration = driver.answers(
        ros.listen(Image, "image_rect"), ros.listen(CameraCalibration, "camera_calibration", LATCHED)
    )
    assert difference(pixels_of(image), opencv_rectify(GREY)) < 0.5
    assert (calibration.frame_id, node.log.count("No such file"), driver.infos.get_subscription_count()) == (
        "optical",
        1,
        0,
    )


def test_camera_info_follows_a_remapped_compressed_image(ros):
    ros.start(remap=["image_raw:=driver/frames"], image_transport="compressed")
    packed = CompressedImage(format="mono8; png compressed mono8", data=cv2.imencode(".png", GREY)[1].tobytes())
    driver = Driver(ros, packed, info_message(), "driver/", topic="frames/compressed")
    assert difference(pixels_of(driver.answers(ros.listen(Image, "image_rect"))), opencv_rectify(GREY)) < 0.5


def test_compressed_depth_comes_out_on_image_rect(ros):
    ros.start(image_transport="compressedDepth")
    packed = bytes(12) + cv2.imencode(".png", (GREY > 128).astype(np.uint16) * 2000)[1].tobytes()
    driver = Driver(
        ros,
        CompressedImage(format="16UC1; compressedDepth png", data=packed),
        info_message(),
        topic="image_raw/compressedDepth",
    )
    image = driver.answers(ros.listen(Image, "image_rect"))
    assert (image.encoding, set(np.unique(pixels_of(image)))) == ("16UC1", {0, 2000})


def test_a_levelled_cylinder_has_its_own_frame_the_exact_lens_and_no_pinhole_calibration(ros, tmp_path):
    path, settings = woodscape(tmp_path / "a.json"), {"view": "cylindrical", "level_horizon": True}
    ros.start(camera_info_url=str(path), publish_camera_info=True, vehicle_frame="car", **settings)
    pinholes = (
        ros.listen(CameraInfo, "camera_info_rect"),
        ros.listen(CameraCalibration, "camera_calibration_rect", LATCHED),
    )
    transforms = ros.listen(TFMessage, "/tf_static", LATCHED)
    image, info = Driver(ros, image_message(GREY)).answers(
        ros.listen(Image, "image_rect"), ros.listen(CameraInfo, "camera_info")
    )
    assert np.array_equal(pixels_of(image), Rectifier(load_calibration(path), **settings).rectify(GREY))
    assert (image.header.frame_id, info.distortion_model, pinholes) == ("optical_view", "equidistant", ([], []))

    mount, view = ros.wait(
        lambda: transforms and transforms[-1].transforms[0].child_frame_id == "optical" and transforms[-1].transforms
    )
    assert (mount.header.frame_id, view.header.frame_id, view.child_frame_id) == ("car", "optical", "optical_view")
    assert [getattr(mount.transform.translation, axis) for axis in "xyz"] == WOODSCAPE["extrinsic"]["translation"]
    scipy = pytest.importorskip("scipy.spatial.transform")
    first, second = (
        scipy.Rotation.from_quat([getattr(one.transform.rotation, axis) for axis in "xyzw"]) for one in (mount, view)
    )
    assert np.allclose(first.as_matrix(), scipy.Rotation.from_quat(WOODSCAPE["extrinsic"]["quaternion"]).as_matrix())
    assert np.allclose((first * second).apply([0, 1, 0]), (0, 0, -1))


def test_no_pinhole_calibration_stays_latched_once_the_view_is_a_cylinder(ros, tmp_path):
    ros.start(camera_info_url=str(ros_yaml(tmp_path / "a.yaml")))
    early = ros.listen(CameraCalibration, "camera_calibration_rect", LATCHED)
    ros.wait(lambda: early)
    assert ros.set(view="cylindrical").successful
    ros.idle(0.5)
    late, raw = (
        ros.listen(CameraCalibration, name, LATCHED) for name in ("camera_calibration_rect", "camera_calibration")
    )
    ros.wait(lambda: len(raw) > 2)
    assert late == []
    assert ros.set(view="pinhole").successful
    ros.wait(lambda: late)


def test_without_foxglove_msgs_it_rectifies_and_says_how_to_get_them(ros, tmp_path):
    (tmp_path / "foxglove_msgs.py").write_text("raise ImportError")
    node = ros.start(environment={"PYTHONPATH": f"{tmp_path}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"})
    assert stamp_of(Driver(ros, image_message(GREY), info_message()).answers(ros.listen(Image, "image_rect")))
    assert "camcal setup-messages" in node.log


def test_qos_overrides_reach_inputs_and_outputs(ros):
    names = (
        f"qos_overrides.{ros.namespace}/{end}.reliability" for end in ("image_rect.publisher", "image_raw.subscription")
    )
    ros.start(**dict.fromkeys(names, "best_effort"))
    Driver(ros, image_message(GREY), info_message()).answers(ros.listen(Image, "image_rect", BEST_EFFORT))
    endpoints = ros.node.get_publishers_info_by_topic(
        f"{ros.namespace}/image_rect"
    ) + ros.node.get_subscriptions_info_by_topic(f"{ros.namespace}/image_raw")
    assert {endpoint.qos_profile.reliability.name for endpoint in endpoints} == {"BEST_EFFORT"}


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"remap": ["image_rect:=image_raw"]}, "would read itself"),
        ({"view": "fisheye"}, "one of calibrated, pinhole"),
        ({"encoding": "rgb"}, "Did you mean rgb8"),
        ({"remap": ["::"]}, "ROS cannot start"),
    ],
)
def test_a_mistake_at_start_up_is_one_error(ros, options, text):
    ros.start(**options)
    node = ros.started.pop()
    assert node.process.wait(20) == 1
    assert text in node.log
    assert "Traceback" not in node.log


def test_a_setting_without_ros_args_is_not_passed_over():
    command = [sys.executable, "-m", "camcal_ros.nodes.main", "binning_x:=2"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert (done.returncode, "-p SETTING:=VALUE" in done.stderr) == (2, True)
