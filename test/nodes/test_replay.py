import itertools

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from foxglove_msgs.msg import CameraCalibration
from sensor_msgs.msg import CameraInfo, Image

from support import bags
from support.cameras import texture, with_baseline
from support.ros import Driver, image_message, info_message

TOPICS = {
    "image_rect": Image,
    "image_rect_color": Image,
    "camera_info_rect": CameraInfo,
    "camera_calibration": CameraCalibration,
    "camera_calibration_rect": CameraCalibration,
}


@pytest.mark.parametrize("sides", [[""], ["left/", "right/"]], ids=["mono", "stereo"])
def test_a_bag_played_into_the_node_gives_the_bytes_of_the_offline_run(ros, camcal, tmp_path, sides):
    settings = {"binning_x": 2, "roi": [9, 9, 501, 400], "rotate_deg": 180 * (len(sides) - 1), "publish_tf": True}
    projections = {side: with_baseline(-38 * index) for index, side in enumerate(sides)}
    messages = []
    for stamp, (side, p) in itertools.product(range(1, 6), projections.items()):
        picture = texture(stamp + len(side))
        messages += [
            (f"/cam/{side}camera_info", bags.info(stamp, p=p)),
            (f"/cam/{side}image_raw", bags.image(stamp, picture, "bayer_gbrg8")),
        ]
    flags = "--binning-x", 2, "--roi", 9, 9, 501, 400, "--rotate-deg", settings["rotate_deg"], "--outputs", *TOPICS
    assert camcal("bag", bags.record(tmp_path / "in", messages), "-o", tmp_path / "out", *flags).status == 0
    recorded = bags.read(tmp_path / "out", raw=True)

    ros.start("stereo_node" if sides[0] else "camera_node", **settings)
    outputs = {side + name: kind for side in sides for name, kind in TOPICS.items()}
    drivers = {side: Driver(ros, image_message(texture()), info_message(p=p), side) for side, p in projections.items()}
    live = {name: ros.listen(kind, name, raw=True) for name, kind in outputs.items()}
    links = ros.static_transforms()
    ros.wait(lambda: min(map(len, live.values())) > 25, lambda: [driver.send() for driver in drivers.values()])
    ros.idle(0.5)
    for heard in live.values():
        heard.clear()
    for index in range(5):
        for side, driver in drivers.items():
            driver.infos.publish(recorded[f"/cam/{side}camera_info"][index][1])
            driver.images.publish(recorded[f"/cam/{side}image_raw"][index][1])
        ros.wait(lambda index=index: min(map(len, live.values())) > index)
    for name, messages in live.items():
        for heard, (_, stored) in zip(messages, recorded[f"/cam/{name}"], strict=True):
            assert heard[4 : len(stored)] == stored[4:]  # DDS pads to four bytes, and says so in the first four
    stored = [one for message in bags.read(tmp_path / "out").get("/tf_static", ()) for one in message.transforms]
    offline = {(one.header.frame_id, one.child_frame_id): one.transform.translation.x for one in stored}
    assert offline == {frames: matrix[0, 3] for frames, matrix in links.items()}
    assert len(offline) == 2 * (len(sides) - 1)
