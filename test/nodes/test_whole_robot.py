"""Our nodes among other drivers, readers and transforms."""

import itertools

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, Image
from sensor_msgs.srv import SetCameraInfo

from support.cameras import centroid, difference, opencv_rectify, photograph, projected, ros_yaml, texture, woodscape
from support.ros import BEST_EFFORT, Driver, image_message, info_message, pixels_of, stamped

GREY = texture()


def test_two_cameras_that_share_camera_info_each_get_their_own_lens(ros):
    lenses = {"a": [-0.25, 0.06, 0, 0, 0], "b": [0.1, 0, 0, 0, 0]}
    ros.start(remap=["image_raw:=b"], info_wait=1.0)
    images, calibrations = ros.listen(Image, "image_rect"), ros.listen(CameraCalibration, "camera_calibration")
    driver, infos = (
        Driver(ros, image_message(GREY, frame_id="b"), topic="b"),
        ros.node.create_publisher(CameraInfo, "camera_info", 10),
    )
    orders = itertools.cycle(itertools.permutations(["a", "b", "image"]))

    def shoot():
        stamp = ros.next_stamp()
        for name in next(orders):
            if name == "image":
                driver.send(stamp)
            else:
                infos.publish(stamped(info_message(lenses[name], frame_id=name), stamp))

    ros.wait(lambda: len(images) >= 24, shoot)
    expected = opencv_rectify(GREY, lenses["b"])
    assert max(difference(pixels_of(image), expected) for image in images) < 0.5
    assert {(one.frame_id, one.d[0]) for one in calibrations} == {("b", 0.1)}


def test_each_name_is_remapped_once(ros):
    ros.start(remap=["image_raw:=image_color", "image_color:=colour_out"])
    driver = Driver(ros, image_message(GREY), info_message(), qos=BEST_EFFORT, topic="image_color")
    heard = ros.listen(Image, "colour_out"), ros.listen(Image, "image_rect")
    driver.settle(*heard)
    ros.idle(1.2)  # the first subscription, which matches anything, has gone by now
    assert np.array_equal(pixels_of(driver.answers(*heard)[0]), GREY)


@pytest.mark.parametrize("executable", ["camera_node", "calibration_node"])
def test_foxgloves_calibration_names_the_images_frame_although_nobody_reads_an_image(ros, executable):
    ros.start(executable)
    driver = Driver(ros, image_message(GREY, frame_id="cam_optical"), info_message(frame_id="cam_link"))
    calibrations = ros.listen(CameraCalibration, "camera_calibration")
    driver.answers(calibrations)
    assert {one.frame_id for one in calibrations} == {"cam_optical"}
    ros.wait(lambda: driver.images.get_subscription_count() == 0)


def test_a_files_pose_is_published_for_the_drivers_frame_alone(ros, tmp_path):
    ros.start(camera_info_url=str(woodscape(tmp_path / "a.json")), view="cylindrical", level_horizon=True)
    links, calibrations = ros.static_transforms(), ros.listen(CameraCalibration, "camera_calibration")
    ros.wait(lambda: len(calibrations) > 1)
    ros.wait(lambda: links, Driver(ros, image_message(GREY, frame_id="eye")).send)
    assert set(links) == {("base_link", "eye"), ("eye", "eye_view")}


def test_a_frame_that_the_robot_has_placed_gets_no_second_parent(ros, tmp_path):
    links = ros.static_transforms()
    ros.publish_static(("mast", "optical", np.eye(4)))
    ros.start(camera_info_url=str(woodscape(tmp_path / "a.json")))
    ros.idle(1)
    ros.wait(
        lambda: "base_link to optical is not published" in ros.status()["message"],
        Driver(ros, image_message(GREY)).send,
    )
    assert set(links) == {("mast", "optical")}


def test_the_ground_view_takes_its_pose_from_tf_and_names_the_missing_link(ros):
    car_from_mast, mast_from_camera = np.eye(4), np.eye(4)
    car_from_mast[:3, 3] = 1.0, 0.2, 1.5
    down, ahead = np.sin(0.8), np.cos(0.8)
    mast_from_camera[:3, :3] = [[0, -down, ahead], [-1, 0, 0], [0, -ahead, -down]]
    mark = np.array([2.4, 0.4, 0, 1])
    picture = photograph(
        (np.linalg.inv(car_from_mast @ mast_from_camera) @ mark)[:3], sigma=2
    )  # perspective shifts a wide one

    ros.publish_static(("mast", "optical", mast_from_camera))
    ros.start(view="ground", vehicle_frame="car", ground_extent=[2.0, 3.0, -0.5, 1.0], ground_resolution=0.01)
    driver, links = Driver(ros, image_message(picture), info_message()), ros.static_transforms()
    heard = ros.listen(Image, "image_rect"), ros.listen(CameraInfo, "camera_info_rect")
    ros.wait(lambda: "Publish the link from car to mast" in ros.status()["message"], driver.send)
    ros.publish_static(("car", "mast", car_from_mast))
    image, info = driver.answers(*heard)
    assert np.abs(centroid(pixels_of(image)) - (59.5, 59.5)).max() < 0.1

    ros.wait(lambda: ("optical", image.header.frame_id) in links)
    in_view = np.linalg.inv(car_from_mast @ mast_from_camera @ links["optical", image.header.frame_id]) @ mark
    assert np.abs(projected(info.p, in_view[:3]) - (59.5, 59.5)).max() < 0.01
    assert len(links) == 3


def test_a_setting_of_another_node_is_warned_of(ros):
    node = ros.start("stereo_node", view_roll_deg=180)
    ros.wait(lambda: "view_roll_deg is a setting of camera_node" in ros.status("left")["message"])
    assert node.log.count("use rotate_deg") == 1


def test_the_calibration_guis_commit_is_answered_under_its_own_name(ros, tmp_path):
    path = ros_yaml(tmp_path / "a.yaml")
    ros.start("calibration_node", camera_info_url=str(path))
    request = SetCameraInfo.Request(camera_info=info_message([0.125, 0, 0, 0], model="equidistant", frame_id=""))
    assert ros.call(SetCameraInfo, "camera/set_camera_info", request).success
    assert "0.125" in path.read_text()
