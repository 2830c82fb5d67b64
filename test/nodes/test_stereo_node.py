import cv2
import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from support import scenes
from support.cameras import D5, P, chessboard_corners, rotation, texture
from support.outside import data
from support.ros import LATCHED, Driver, image_message, info_message, pixels_of, stamp_of

SIDES = ("left", "right")


def with_tx(tx):
    return np.add(P, [[0, 0, 0, tx], [0] * 4, [0] * 4])


def drivers(ros, tx=-38.0, r=None):
    return [
        Driver(ros, image_message(texture()), info_message(r=r, p=with_tx(tx * side)), f"{name}/")
        for side, name in enumerate(SIDES)
    ]


@pytest.mark.parametrize("settings", [{}, {"binning_x": 2, "binning_y": 2}, {"roi": [9, 7, 600, 470]}])
def test_real_chessboards_lie_on_the_same_rows_and_measure_25_mm(ros, settings, record_property):
    ros.start(
        "stereo_node",
        **{f"{side}_camera_info_url": str(data(f"photos/stereo/{side}.yaml")) for side in SIDES},
        **settings,
    )
    heard = [
        (ros.listen(Image, f"{side}/image_rect"), ros.listen(CameraInfo, f"{side}/camera_info_rect")) for side in SIDES
    ]
    cameras, gaps, squares = [Driver(ros, Image(), prefix=f"{side}/") for side in SIDES], [], []
    for number in ("01", "05", "12"):
        corners, projections = [], []
        for side, driver, topics in zip(SIDES, cameras, heard, strict=True):
            driver.image = image_message(cv2.imread(str(data(f"photos/stereo/{side}{number}.jpg")), 0))
            image, info = driver.answers(*topics)
            corners.append(chessboard_corners(pixels_of(image)))
            projections.append(info.p.reshape(3, 4))
        gaps.append(np.sqrt(np.mean((corners[0][:, 1] - corners[1][:, 1]) ** 2)))
        points = cv2.convertPointsFromHomogeneous(
            cv2.triangulatePoints(*projections, corners[0].T, corners[1].T).T
        ).reshape(6, 9, 3)
        squares += [np.linalg.norm(np.diff(points, axis=axis), axis=-1).mean() for axis in (0, 1)]
    record_property("rows_px", max(gaps))
    record_property("square_error_percent", np.abs(np.divide(squares, 0.025) - 1).max() * 100)
    assert max(gaps) < 0.25
    assert np.allclose(squares, 0.025, rtol=0.01)


def test_one_file_with_only_extrinsics_gives_both_sides(ros, tmp_path):
    camera = {
        "camera_model": "pinhole",
        "intrinsics": [410, 405, 322, 236],
        "distortion_model": "equidistant",
        "distortion_coeffs": D5[1:],
        "resolution": [640, 480],
    }
    chain = {
        "cam0": camera,
        "cam1": {**camera, "T_cn_cnm1": [[1, 0, 0, 0], [0, 1, 0, -0.2], [0, 0, 1, 0], [0, 0, 0, 1]]},
    }
    (tmp_path / "chain.yaml").write_text(yaml.safe_dump(chain))
    ros.start("stereo_node", camera_info_url=str(tmp_path / "chain.yaml"), alpha=0, right_namespace="lower")
    infos = ros.listen(CameraInfo, "lower/camera_info_rect")
    p = ros.wait(lambda: infos)[0].p
    assert (p[3], p[7]) == (0, pytest.approx(-0.2 * p[5]))


def test_with_a_tolerance_pairs_share_the_left_stamp_and_the_rest_are_counted(ros):
    ros.start("stereo_node", sync_tolerance=0.001)
    left, right = drivers(ros)
    heard = [
        ros.listen(kind, f"{side}/{name}")
        for side in SIDES
        for kind, name in ((Image, "image_rect"), (CameraInfo, "camera_info_rect"))
    ]
    sent = []
    ros.wait(lambda: min(map(len, heard)) > 20, lambda: sent.append(right.send(left.send() + 50_000) - 50_000))
    ros.idle(1.2)
    assert [[stamp_of(message) for message in messages[-5:]] for messages in heard] == [sent[-5:]] * 4
    before = int(ros.status("left").get("dropped: unpaired", 0))
    left.send()
    right.send(left.send() + 50_000)
    ros.wait(lambda: int(ros.status("left").get("dropped: unpaired", 0)) == before + 1)


def test_a_dead_camera_is_named_while_the_other_goes_on(ros):
    node = ros.start("stereo_node")
    left, images = drivers(ros)[0], [ros.listen(Image, f"{side}/image_rect") for side in SIDES]
    ros.wait(lambda: "no images come" in ros.status("right")["message"], left.send)
    assert (ros.status("left")["message"], bool(images[0])) == ("Running.", True)
    assert f"right camera: {ros.namespace}/right/image_raw" in node.log


def test_publish_tf_puts_each_rectified_camera_in_its_place(ros):
    ros.start("stereo_node", publish_tf=True)
    left, right = drivers(ros, r=rotation(0, 0.1, 0))
    transforms = ros.listen(TFMessage, "/tf_static", LATCHED)
    assert left.answers(ros.listen(CameraCalibration, "left/camera_calibration_rect")).frame_id == "optical_rect"
    image, info, calibration = right.answers(
        *(
            ros.listen(kind, f"right/{name}")
            for kind, name in (
                (Image, "image_rect"),
                (CameraInfo, "camera_info_rect"),
                (CameraCalibration, "camera_calibration_rect"),
            )
        )
    )
    assert (image.header.frame_id, calibration.frame_id, calibration.p[3]) == (
        "optical_right_rect",
        "optical_right_rect",
        0,
    )
    assert (info.header.frame_id, info.p[3]) == ("optical_rect", -38)
    turn, shift = ros.wait(lambda: transforms)[-1].transforms
    assert (turn.header.frame_id, turn.child_frame_id, turn.transform.rotation.y) == (
        "optical",
        "optical_rect",
        pytest.approx(np.sin(-0.05)),
    )
    assert (shift.header.frame_id, shift.child_frame_id, shift.transform.translation.x) == (
        "optical_rect",
        "optical_right_rect",
        pytest.approx(0.1),
    )


def test_verify_period_reports_the_row_error_and_warns_after_a_knock_although_nobody_reads(ros):
    cameras = scenes.pair()
    left, right = (
        Driver(ros, image_message(scenes.room(one)), info_message(one.D, one.K, one.R, one.P), f"{side}/")
        for side, one in zip(SIDES, cameras, strict=True)
    )
    node = ros.start("stereo_node", verify_period=0.3)

    def shoot():
        right.send(left.send())

    ros.wait(lambda: ros.status("right").get("calibration fit") == "fits", shoot)
    assert float(ros.status("right")["row error (px)"]) < 0.2
    right.image = image_message(scenes.room(scenes.turned(cameras[1], pitch_deg=0.3)))
    ros.wait(lambda: "does not fit" in ros.status("right")["message"], shoot)
    assert float(ros.status("right")["row error (px)"]) == pytest.approx(400 * np.radians(0.3), rel=0.3)
    assert node.log.count("does not fit") == 1
