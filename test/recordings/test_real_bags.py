import base64
import json

import cv2
import numpy as np
import pytest

from support import bags
from support.cameras import difference, opencv_rectify
from support.outside import data


@pytest.mark.parametrize(
    ("name", "namespace", "infos"),
    [("single_pair", "/raspicam_node", 1), ("no_leading_slash", "/raspicam_node/camera", 32)],
)
@pytest.mark.slow
def test_the_ros1_bags_come_out_right(camcal, tmp_path, name, namespace, infos):
    bag = data(f"bags/ros1_raspicam_{name}.bag")
    assert camcal("bag", bag, "-o", tmp_path / "out").status == 0
    before, after = (
        {"/" + topic.lstrip("/"): messages for topic, messages in bags.read(bag).items()},
        bags.read(tmp_path / "out"),
    )
    (packed,), info = before[f"{namespace}/image/compressed"], before[f"{namespace}/camera_info"][0]
    expected = opencv_rectify(
        cv2.imdecode(packed.data, 1), info.D, info.K.reshape(3, 3), info.R.reshape(3, 3), info.P.reshape(3, 4)
    )
    assert difference(bags.pixels_of(after[f"{namespace}/image_rect_color"][0]), expected) < 0.5
    assert np.array_equal(after[f"{namespace}/image/compressed"][0].data, packed.data)
    assert [list(message.d) for message in after[f"{namespace}/camera_calibration"]] == [list(info.D)] * infos
    assert json.loads(camcal("check", bag, "--json").out)["cameras"][0]["stamp_pairing"]["own"] == 0


@pytest.mark.parametrize("out", ["folder", "file.mcap"])
def test_the_foxglove_bag_uses_plumb_bob_and_names_the_unknown_lens(camcal, tmp_path, out):
    from mcap.reader import make_reader

    def messages(path, topic):
        with path.open("rb") as file:
            return [message.data for _, _, message in make_reader(file).iter_messages(topic)]

    bag = data("bags/foxglove_json_calibration.mcap")
    run = camcal("bag", bag, "-o", tmp_path / out)
    assert (run.status, "10 size mismatch: The image is 520x360" in run.out, "rescale_calibration" in run.out) == (
        1,
        True,
        True,
    )
    run = camcal("bag", bag, "-o", tmp_path / out, "--rescale-calibration", "--force")
    assert (run.status, "stretched copy" in run.err) == (0, True)
    assert (
        "Skipped the calibration on /camera_calibration/custom: The distortion model 'CylinderCameraModel'" in run.err
    )
    originals = messages(bag, "/image/compressed")
    jpeg, k = (
        base64.b64decode(json.loads(originals[0])["data"]),
        np.array([[650.0, 0, 320.5 * 520 / 640 - 0.5], [0, 600, 240.5 * 0.75 - 0.5], [0, 0, 1]]),
    )
    if out == "folder":
        topics = bags.read(tmp_path / out)
        rectified = topics["/image_rect_color"]
        assert (topics["/image/compressed"][0].data.tobytes(), len(topics["/camera_calibration/custom"])) == (jpeg, 10)
    else:
        rectified = [
            bags.ROS2.deserialize_cdr(one, "sensor_msgs/msg/Image")
            for one in messages(tmp_path / out, "/image_rect_color")
        ]
        assert messages(tmp_path / out, "/image/compressed") == originals
    assert len(rectified) == 10
    assert (
        difference(
            bags.pixels_of(rectified[0]),
            opencv_rectify(cv2.imdecode(np.frombuffer(jpeg, "u1"), 1), [-0.2, 0.1, 0, 0, 0], k, None, k),
        )
        < 0.5
    )
