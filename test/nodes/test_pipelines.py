"""Rendered points through real nodes, as other people's pipelines chain and read them."""

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from support.cameras import centroid, photograph, projected, ros_yaml, with_baseline
from support.ros import LATCHED, Driver, image_message, info_message, pixels_of, stamp_of, stamped

POINT = np.array([0.15, -0.1, 1.5])
BASELINE = np.array([0.1, 0, 0])


def dot_error(image, info, point):
    assert (image.width, image.height) == (info.width, info.height)
    return np.abs(centroid(pixels_of(image)) - projected(info.p, point)).max()


def test_rect_namespace_gives_each_image_an_info_with_its_stamp_although_the_drivers_is_latched(ros):
    ros.start(rect_namespace="rect", binning_x=2, binning_y=2, rotate_deg=90)
    driver, links = (
        Driver(ros, image_message(photograph(POINT)), info_message(), info_qos=LATCHED),
        ros.static_transforms(),
    )
    driver.infos.publish(stamped(driver.info, 1))
    images, infos = ros.listen(Image, "rect/image_rect"), ros.listen(CameraInfo, "rect/camera_info")
    image, info = driver.answers(images, infos, with_info=False)
    ros.wait(lambda: links and stamp_of(image) in map(stamp_of, infos))
    assert (image.width, image.header.frame_id, info.header.frame_id) == (240, "optical_view", "optical_view")
    assert dot_error(image, info, links["optical", "optical_view"][:3, :3].T @ POINT) < 0.1
    assert np.allclose(links["optical", "optical_view"][:3, :3].T @ POINT, (0.1, 0.15, 1.5))  # up has become right


def test_compressed_outputs_follow_the_remapping_of_their_image(ros):
    ros.start(remap=["image_rect:=straight"], jpeg_quality=90)
    driver = Driver(ros, image_message(photograph(POINT)), info_message())
    packed, info = driver.answers(
        ros.listen(CompressedImage, "straight/compressed"), ros.listen(CameraInfo, "camera_info_rect")
    )
    picture = cv2.imdecode(np.frombuffer(packed.data, np.uint8), cv2.IMREAD_UNCHANGED)
    assert packed.format == "mono8; jpeg compressed mono8"
    assert np.abs(centroid(picture * (picture > 8)) - projected(info.p, POINT)).max() < 0.1
    driver.image = image_message((photograph(POINT) > 50).astype(np.uint16) * 2000, "16UC1")
    packed = driver.answers(ros.listen(CompressedImage, "straight/compressedDepth"))
    depth = cv2.imdecode(np.frombuffer(packed.data, np.uint8)[12:], cv2.IMREAD_UNCHANGED)
    assert (packed.format, set(np.unique(depth))) == ("16UC1; compressedDepth png", {0, 2000})


def test_camera_node_behind_crop_node_lands_on_the_point_as_the_crop_changes(ros):
    ros.start("crop_node", roi=[201, 101, 300, 240])
    ros.start(remap=["image_raw:=cropped/image_raw"])
    driver = Driver(ros, image_message(photograph(POINT), "bayer_grbg8"), info_message())
    heard = ros.listen(Image, "image_rect"), ros.listen(CameraInfo, "camera_info_rect")
    for values, width in (({}, 300), ({"binning_x": 2, "binning_y": 2}, 150), ({"roi": [250, 130, 200, 200]}, 100)):
        assert not values or ros.set("crop_node", **values).successful
        driver.settle(*heard)
        image, info = driver.answers(*heard)
        assert (image.width, dot_error(image, info, POINT) < 0.1) == (width, True)
    refusal = ros.set("crop_node", roi=[600, 0, 100, 100])
    assert (refusal.successful, "leaves the 640x480" in refusal.reason) == (False, True)
    assert driver.answers(heard[0]).width == 100


@pytest.mark.parametrize(
    ("layout", "transport", "source", "degrees"),
    [("side_by_side", "raw", "topics", 0), ("top_bottom", "compressed", "files", 180)],
)
def test_both_eyes_in_one_frame_come_out_as_a_pair(ros, tmp_path, layout, transport, source, degrees):
    both = (np.hstack if layout == "side_by_side" else np.vstack)([photograph(POINT), photograph(POINT - BASELINE)])
    projections = {"left": with_baseline(0), "right": with_baseline(-38)}
    files = {
        f"{side}_camera_info_url": str(ros_yaml(tmp_path / f"{side}.yaml", p=p)) for side, p in projections.items()
    }
    ros.start(
        "stereo_node",
        stereo_layout=layout,
        image_transport=transport,
        rotate_deg=degrees,
        rect_namespace="rect",
        **(files if source == "files" else {}),
    )
    publishers = [ros.node.create_publisher(CameraInfo, f"{side}/camera_info", LATCHED) for side in projections]
    for publisher, (side, p) in zip(publishers, projections.items(), strict=True):
        publisher.publish(info_message(p=p, frame_id=side))
    if transport == "raw":
        driver = Driver(ros, image_message(both))
    else:
        packed = stamped(CompressedImage(format="png", data=cv2.imencode(".png", both)[1].tobytes()), 0, "optical")
        driver = Driver(ros, packed, topic="image_raw/compressed")
    heard = [
        ros.listen(kind, f"rect/{side}/{name}")
        for side in projections
        for kind, name in ((Image, "image_rect"), (CameraInfo, "camera_info"))
    ]
    links = ros.static_transforms()
    left, left_info, right, right_info = driver.answers(*heard)

    # Turned over, the right camera is the left one, and everything is seen upside down.
    seen = (POINT - BASELINE) * (-1, -1, 1) if degrees else POINT
    assert max(dot_error(left, left_info, seen), dot_error(right, right_info, seen)) < 0.1
    assert (left_info.p[3], right_info.p[3]) == pytest.approx((0, -38))
    assert not degrees or ros.wait(lambda: len(links) == 2)
