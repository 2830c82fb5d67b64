"""The whole namespace of each common driver, with the names, frames and habits that its source gives it."""

import json
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import yaml

from support.robots import (
    BARREL,
    IDEAL,
    PINCUSHION,
    SIZE,
    Lens,
    Robot,
    advice,
    assert_rectified_by,
    blank_info,
    compressed,
    image,
    info,
    picture,
    stream,
    twins,
)

WIDE = 320, 120


@dataclass
class Driver:
    """Its messages, and what is right for each of its cameras."""

    messages: list = field(default_factory=list)
    # By image topic: the info topic, the lens, the frame, where the outputs go, and the image that is added.
    cameras: dict = field(default_factory=dict)
    uncalibrated: list = field(default_factory=list)
    pairs: int = 0

    def camera(self, topic, frame, encoding, lens, added, info_frame=None, below=False, own_info=False):
        """`added` is None for images that are rectified already. `below` puts the outputs under the image topic."""
        place = topic.rpartition("/")[0]
        infos = [f"{topic}/camera_info"] * own_info + [f"{place}/camera_info"]
        for name in infos:
            if (name, info_frame or frame) not in [(other, one.header.frame_id) for other, one in self.messages]:
                self.messages.append((name, info(info_frame or frame, lens)))
        self.messages += stream(topic, frame, encoding, lens.size)
        self.cameras[topic] = infos[0], lens, frame, topic if below else place, added

    def without_info(self, topic, frame, encoding, size=SIZE):
        self.messages += stream(topic, frame, encoding, size)
        self.uncalibrated.append(topic)


def realsense():
    """A D435 with aligned depth. The second infrared camera's info names the first one's frame."""
    driver, at, frame = Driver(pairs=1), "/camera/camera", "camera_{}_optical_frame".format
    colour, right = Lens(-0.05, (192, 108)), Lens(0, shift=(-7, 0))
    driver.camera(f"{at}/color/image_raw", frame("color"), "rgb8", colour, "image_rect_color")
    driver.camera(f"{at}/aligned_depth_to_color/image_raw", frame("color"), "16UC1", colour, "image_rect")
    driver.camera(f"{at}/depth/image_rect_raw", frame("depth"), "16UC1", IDEAL, None)
    driver.camera(f"{at}/infra1/image_rect_raw", frame("infra1"), "mono8", IDEAL, None)
    driver.camera(f"{at}/infra2/image_rect_raw", frame("infra2"), "mono8", right, None, info_frame=frame("infra1"))
    return driver


def zed(names, frame, own_info):
    """Raw and rectified pictures share their frames, and rgb repeats left. The side-by-side ones have no info."""
    driver, model = Driver(pairs=2), "rational_polynomial"
    raw = {"left": Lens(model=model), "right": Lens(0.2, shift=(-16.8, 0), turn=(0, 0.01, 0), zoom=1.01, model=model)}
    rectified = {"left": Lens(0, model=model), "right": Lens(0, shift=(-16.8, 0), model=model)}
    for sensor, side in (("rgb", "left"), ("left", "left"), ("right", "right")):
        for kind, encoding, added in (("color", "bgra8", "image_rect_color"), ("gray", "mono8", "image_rect")):
            for state, lens, output in (("raw", raw[side], added), ("rect", rectified[side], None)):
                topic = f"/zed/zed_node/{names(sensor, kind, state)}"
                driver.camera(topic, frame(side), encoding, lens, output, own_info=own_info)
    depth = "/zed/zed_node/depth/depth_registered"
    driver.camera(depth, frame("left"), "32FC1", rectified["left"], "image_rect", own_info=own_info)
    driver.without_info("/zed/zed_node/confidence/confidence_map", frame("left"), "32FC1")
    for state in ("raw", "rect"):
        driver.without_info(f"/zed/zed_node/{names('stereo', 'color', state)}", "zed_camera_center", "bgra8", WIDE)
    return driver


def zed_4():
    def names(sensor, kind, state):
        return f"{sensor}{'_raw' * (state == 'raw')}{'_gray' * (kind == 'gray')}/image_{state}_{kind}"

    return zed(names, "zed_{}_camera_optical_frame".format, own_info=False)


def zed_5():
    """Each info comes twice: beside its images, and below them."""
    return zed("{}/{}/{}/image".format, "zed_{}_camera_frame_optical".format, own_info=True)


def depthai():
    """The pair is measured from the right camera, and depth is called stereo."""
    driver, frame, model = Driver(pairs=1), "oak_{}_camera_optical_frame".format, "rational_polynomial"
    colour, preview = Lens(size=(192, 108), model=model), Lens(-0.1, (96, 96), model=model)
    left, right = Lens(shift=(10.5, 0), turn=(0, 0.01, 0), model=model), Lens(0.2, turn=(0.01, 0, 0), model=model)
    driver.camera("/oak/rgb/image_raw", frame("rgb"), "bgr8", colour, "image_rect_color")
    driver.camera("/oak/rgb/preview/image_raw", frame("rgb"), "bgr8", preview, "image_rect_color")
    driver.camera("/oak/stereo/image_raw", frame("rgb"), "16UC1", replace(colour, k1=0), "image_rect")
    driver.camera("/oak/left/image_raw", frame("left"), "mono8", left, "image_rect")
    driver.camera("/oak/right/image_raw", frame("right"), "mono8", right, "image_rect")
    return driver


def depthai_composed():
    """Where it publishes the infos itself, the preview's go out on the full picture's topic."""
    driver, own, shared = depthai(), "/oak/rgb/preview/camera_info", "/oak/rgb/camera_info"
    driver.messages = [(shared if topic == own else topic, message) for topic, message in driver.messages]
    driver.cameras["/oak/rgb/preview/image_raw"] = shared, *driver.cameras["/oak/rgb/preview/image_raw"][1:]
    return driver


def orbbec():
    """The undistorted picture lies beside the raw one, and P describes it."""
    driver, frame, colour = Driver(pairs=1), "camera_{}_optical_frame".format, Lens(size=(192, 108), zoom=0.9)
    driver.camera("/camera/color/image_raw", frame("color"), "rgb8", colour, "image_rect_color", below=True)
    driver.camera("/camera/color/image_undistorted", frame("color"), "rgb8", colour, None, below=True)
    driver.camera("/camera/depth/image_raw", frame("depth"), "16UC1", IDEAL, "image_rect")
    driver.camera("/camera/ir/image_raw", frame("ir"), "mono16", PINCUSHION, "image_rect")
    driver.camera("/camera/left_ir/image_raw", frame("left_ir"), "mono8", IDEAL, "image_rect")
    driver.camera("/camera/right_ir/image_raw", frame("right_ir"), "mono8", Lens(0, shift=(-7, 0)), "image_rect")
    return driver


def webcam(topic, frame, encoding):
    driver = Driver()
    driver.camera(topic, frame, encoding, BARREL, "image_rect_color")
    return driver


def usb_cam():
    return webcam("/image_raw", "default_cam", "rgb8")


def v4l2_camera():
    return webcam("/image_raw", "camera", "rgb8")


def camera_ros():
    return webcam("/camera/image_raw", "camera", "bgra8")


def gazebo_classic():
    """A depth camera, and a multicamera, whose cameras all name one frame and one baseline."""
    driver = Driver()
    driver.camera("/kinect/image_raw", "kinect_link", "rgb8", BARREL, "image_rect_color")
    driver.camera("/kinect/depth/image_raw", "kinect_link", "32FC1", BARREL, "image_rect")
    for side, k1 in (("left", -0.25), ("right", 0.2)):
        driver.camera(f"/multi/{side}/image_raw", "multi_link", "rgb8", Lens(k1, shift=(-9.8, 0)), "image_rect_color")
    return driver


def gz():
    """An info goes beside the image topic, so cameras with plain names all share /camera_info."""
    driver, frame = Driver(), "robot/base_link/{}".format
    driver.camera("/front", frame("front"), "rgb8", BARREL, "image_rect_color", below=True)
    driver.camera("/rear", frame("rear"), "rgb8", PINCUSHION, "image_rect_color", below=True)
    driver.camera("/depth_camera", frame("depth_camera"), "32FC1", Lens(0, (96, 72)), "image_rect", below=True)
    driver.camera("/rgbd/image", frame("rgbd"), "rgb8", IDEAL, "image_rect_color", below=True)
    driver.camera("/rgbd/depth_image", frame("rgbd"), "32FC1", IDEAL, "image_rect", below=True)
    return driver


DRIVERS = (realsense, zed_4, zed_5, depthai, depthai_composed, orbbec)
DRIVERS += (usb_cam, v4l2_camera, camera_ros, gazebo_classic, gz)


@pytest.mark.slow
@pytest.mark.parametrize("make", DRIVERS)
def test_every_camera_of_the_namespace_gets_its_own_calibration(camcal, tmp_path, make):
    driver = make()
    run = Robot(camcal, tmp_path, driver.messages).bag()
    assert run.status == 0, run.err
    assert set(run.images) == {f"{place}/{added}" for *_, place, added in driver.cameras.values() if added}
    for topic, (_, lens, frame, place, added) in driver.cameras.items():
        calibration = run.added[f"{place}/camera_calibration_rect"][-1]
        assert np.allclose(calibration.k, lens.p[:, :3].ravel())
        assert not any(calibration.d)
        assert np.allclose(run.added[f"{place}/camera_info_rect"][0].p, lens.p.ravel())
        if added:
            (made,) = run.images[f"{place}/{added}"]
            assert_rectified_by(made, lens)
            assert calibration.frame_id == made.header.frame_id
            assert run.added[f"{place}/camera_calibration"][0].frame_id == frame
        else:
            assert f"{topic} is rectified already" in run.err
            assert calibration.frame_id == frame
    assert all(f"Skipped {topic}: it has no usable calibration" in run.err for topic in driver.uncalibrated)
    assert run.err.count("are a stereo pair") == driver.pairs


@pytest.mark.slow
@pytest.mark.parametrize("make", [make for make in DRIVERS if make not in (zed_4, zed_5)])
def test_check_and_convert_find_the_same_cameras_and_no_fault(camcal, tmp_path, make):
    driver = make()
    robot = Robot(camcal, tmp_path, driver.messages)
    report = json.loads(robot.check("--json").out)
    found = {one["image_topic"]: one["calibration_topic"] for one in report["cameras"]}
    assert found == {topic: source for topic, (source, *_) in driver.cameras.items()}
    assert [text for part in (report, *report["cameras"]) for text in part["warnings"]] == []
    for topic, (_, lens, *_) in driver.cameras.items():
        file = yaml.safe_load(robot.convert("--camera", topic).out)
        assert (file["image_width"], file["distortion_coefficients"]["data"][0]) == (lens.size[0], lens.k1)


def test_of_a_bag_with_compressed_topics_only_depth_stays_exact(camcal, tmp_path):
    messages = [(topic, message) for topic, message in realsense().messages if not hasattr(message, "encoding")]
    run = Robot(camcal, tmp_path, messages).bag()
    assert run.status == 0, run.err
    assert "Found /camera/camera/color/image_raw/compressed " in run.err
    (depth,) = run.images["/camera/camera/aligned_depth_to_color/image_rect"]
    assert depth.encoding == "16UC1"
    assert_rectified_by(depth, Lens(-0.05, (192, 108)))


@pytest.mark.parametrize("label", ["jpeg", "jpg"])
def test_the_jpeg_of_an_mjpeg_camera_is_taken_where_its_raw_topic_is_empty(camcal, tmp_path, label):
    """usb_cam writes the first label. camera_ros writes the second, and fills the raw image only for readers."""
    jpeg = twins("", "camera", "bgr8")[0][1].data
    empty = replace(image("camera"), width=0, height=0, step=0, encoding="", data=picture().ravel()[:0])
    messages = [("/camera_info", info("camera")), ("/image_raw/compressed", compressed("camera", label, jpeg))]
    run = Robot(camcal, tmp_path, [*messages, ("/image_raw", empty)]).bag()
    assert (run.status, list(run.images)) == (0, ["/image_rect_color"])


@pytest.mark.parametrize("size", [SIZE, (0, 0)])
def test_an_uncalibrated_webcam_is_refused_until_it_gets_a_file(camcal, tmp_path, size):
    robot = Robot(camcal, tmp_path, [("/camera_info", blank_info("camera", size)), *stream("/image_raw", "camera")])
    run = robot.bag()
    assert (run.status, run.topics) == (1, {})
    *flags, placeholder = advice(run.err, "Skipped /image_raw:")
    assert placeholder == "FILE"
    assert_rectified_by(robot.bag(*flags, BARREL.save(tmp_path / "a.yaml")).images["/image_rect"][0], BARREL)


@pytest.mark.parametrize("order", [1, -1])
def test_raw_images_take_the_lens_where_the_rectified_stream_shares_their_info_topic(camcal, tmp_path, order):
    """DepthAI does so: both infos have one stamp, one frame and one size."""
    infos = [("/oak/left/camera_info", info("left", lens)) for lens in (BARREL, IDEAL)][::order]
    run = Robot(camcal, tmp_path, [*infos, ("/oak/left/image_raw", image("left"))]).bag()
    assert_rectified_by(run.images["/oak/left/image_rect"][0], BARREL)
