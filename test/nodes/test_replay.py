import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, Image

from support import bags
from support.cameras import texture
from support.ros import Driver, image_message, info_message

TOPICS = {
    "image_rect": Image,
    "image_rect_color": Image,
    "camera_info_rect": CameraInfo,
    "camera_calibration": CameraCalibration,
    "camera_calibration_rect": CameraCalibration,
}


def test_a_bag_played_into_the_node_gives_the_bytes_of_the_offline_run(ros, camcal, tmp_path):
    bag = bags.record(tmp_path / "in", bags.camera(5, encoding="bayer_gbrg8"))
    assert (
        camcal(
            "bag", bag, "-o", tmp_path / "out", "--binning-x", 2, "--roi", 9, 9, 501, 400, "--outputs", *TOPICS
        ).status
        == 0
    )
    recorded = bags.read(tmp_path / "out", raw=True)

    ros.start(binning_x=2, roi=[9, 9, 501, 400])
    driver, warm_up = (
        Driver(ros, image_message(texture()), info_message()),
        [ros.listen(kind, name) for name, kind in TOPICS.items()],
    )
    live = {name: ros.listen(kind, name, raw=True) for name, kind in TOPICS.items()}
    driver.settle(*warm_up)
    for messages in live.values():
        messages.clear()
    for count, (info, image) in enumerate(
        zip(recorded["/cam/camera_info"], recorded["/cam/image_raw"], strict=True), 1
    ):
        driver.infos.publish(info[1])
        driver.images.publish(image[1])
        ros.wait(lambda count=count: min(map(len, live.values())) == count)
    for name, messages in live.items():
        for heard, (_, stored) in zip(messages, recorded[f"/cam/{name}"], strict=True):
            assert heard[4 : len(stored)] == stored[4:]  # DDS pads to four bytes, and says so in the first four
