import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo
from sensor_msgs.srv import SetCameraInfo
from tf2_msgs.msg import TFMessage

from support.cameras import D5, D8, ros_yaml, texture, woodscape
from support.outside import data
from support.ros import LATCHED, Driver, image_message, info_message


def commit(ros, info):
    return ros.call(SetCameraInfo, "set_camera_info", SetCameraInfo.Request(camera_info=info))


def test_a_woodscape_file_is_served_as_a_fit_with_its_transform_and_is_never_overwritten(ros, tmp_path):
    path = woodscape(tmp_path / "a.json")
    before = path.read_bytes()
    ros.start("calibration_node", camera_info_url=str(path), frame_id="front")
    heard = (
        ros.listen(CameraInfo, "camera_info"),
        ros.listen(CameraCalibration, "camera_calibration", LATCHED),
        ros.listen(TFMessage, "/tf_static", LATCHED),
    )
    ros.wait(lambda: all(heard))
    info, calibration, (transform,) = heard[0][0], heard[1][0], heard[2][0].transforms
    assert (info.distortion_model, calibration.distortion_model, list(info.d)) == (
        "equidistant",
        "kannala_brandt",
        list(calibration.d),
    )
    assert (transform.header.frame_id, transform.child_frame_id, info.header.frame_id) == (
        "base_link",
        "front",
        "front",
    )
    answer = commit(ros, info_message())
    assert (answer.success, path.read_bytes()) == (False, before)
    assert "WoodScape" in answer.status_message


def test_kalibrs_imu_transform_is_published_inverted(ros):
    path = data("kalibr/tumvi_openvins_equi.yaml")
    ros.start("calibration_node", camera_info_url=str(path), camera="cam1", vehicle_frame="imu")
    transforms = ros.listen(TFMessage, "/tf_static", LATCHED)
    shift = ros.wait(lambda: transforms)[0].transforms[0].transform.translation
    assert np.allclose(
        [shift.x, shift.y, shift.z],
        np.linalg.inv(yaml.safe_load(path.read_text().partition("\n")[2])["cam1"]["T_cam_imu"])[:3, 3],
    )


def test_set_camera_info_validates_saves_keeps_a_backup_and_is_served(ros, tmp_path):
    path = ros_yaml(tmp_path / "a.yaml")
    before, infos = path.read_bytes(), ros.listen(CameraInfo, "camera_info", LATCHED)
    ros.start("calibration_node", camera_info_url=str(path))
    assert not commit(ros, info_message(k=np.zeros(9))).success
    assert path.read_bytes() == before
    assert commit(ros, info_message(D8, model="rational_polynomial")).success
    assert (tmp_path / "a.yaml.bak").read_bytes() == before
    assert yaml.safe_load(path.read_text())["distortion_coefficients"]["data"] == D8
    ros.wait(lambda: infos and list(infos[-1].d) == D8)


def test_a_first_calibration_creates_the_file_and_is_restamped_for_each_image(ros, tmp_path):
    ros.start("calibration_node", camera_info_url=str(tmp_path / "new/a.yaml"), restamp=True)
    assert commit(ros, info_message()).success
    info = Driver(ros, image_message(texture(), frame_id="eye")).answers(ros.listen(CameraInfo, "camera_info"))
    assert (info.header.frame_id, list(info.d)) == ("eye", D5)


def test_without_a_file_it_folds_the_topics_window_into_foxgloves_message(ros):
    ros.start("calibration_node")
    info = info_message()
    info.binning_x, info.roi.x_offset, info.roi.width, info.roi.height = 2, 100, 400, 300
    calibration = Driver(ros, image_message(texture()), info).answers(
        ros.listen(CameraCalibration, "camera_calibration")
    )
    assert (calibration.width, calibration.height, calibration.k[0], calibration.k[2]) == (
        200,
        300,
        205,
        (322.5 - 100 - 0.5) / 2,
    )
