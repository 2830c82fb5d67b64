import cv2
import numpy as np
import pytest

from support import bags, surround
from support.surround import BLUES, NAMES, marked_floor

COARSE = ("--ground-extent=-6,9,-6,6", "--ground-resolution", 0.1, "--no-even-exposure")
TYPES = bags.ROS2.types
PICTURE = "/car/surround/image_rect_color"


def frames(count=3, lacking=lambda name, number: False):
    """Ten a second, each camera 10 ms after the one before."""
    for number in range(count):
        for phase, (name, namespace) in enumerate(NAMES.items()):
            if not lacking(name, number):
                image = bags.image(10**9 + number * 10**8 + phase * 10**7, marked_floor(4)[name], "bgr8")
                image.header.frame_id = name
                yield f"/car/{namespace}/image_raw", image


def infos_and_tf(without_pose=""):
    """The rig as a robot states it."""
    links = []
    for name, file in surround.files(4).items():
        lens, pose, info = file["intrinsic"], file["extrinsic"], bags.info(10**9)
        centre = [lens[f"c{axis}_offset"] + lens[side] / 2 - 0.5 for axis, side in (("x", "width"), ("y", "height"))]
        k = np.array([[lens["k1"], 0, centre[0]], [0, lens["k1"], centre[1]], [0, 0, 1]])
        info.header.frame_id, info.width, info.height = name, int(lens["width"]), int(lens["height"])
        info.distortion_model, info.d = "radial_poly", np.array([lens[f"k{n}"] / lens["k1"] for n in (1, 2, 3, 4)])
        info.k, info.p = k.ravel(), np.column_stack([k, np.zeros(3)]).ravel()
        yield f"/car/{NAMES[name]}/camera_info", info
        header = bags.header(bags.ROS2, 0)
        header.frame_id = "base_link"
        vector, turn = TYPES["geometry_msgs/msg/Vector3"], TYPES["geometry_msgs/msg/Quaternion"]
        link = TYPES["geometry_msgs/msg/Transform"](vector(*pose["translation"]), turn(*pose["quaternion"]))
        links += [TYPES["geometry_msgs/msg/TransformStamped"](header, name, link)] * (name != without_pose)
    yield "/tf_static", TYPES["tf2_msgs/msg/TFMessage"](links)


@pytest.fixture
def run(camcal, tmp_path):
    def run(messages, *flags, files=True):
        flags += ("--camera-info-url", surround.save_calibrations(tmp_path / "rig", 4)) * files
        done = camcal("bag", bags.record(tmp_path / "in", messages), "-o", tmp_path / "out", "--surround", *flags)
        return done, (tmp_path / "out").exists() and bags.read(tmp_path / "out")

    return run


@pytest.mark.parametrize("files", [True, False])
def test_a_recording_gets_the_picture_of_the_command_from_files_or_from_its_own_topics(run, camcal, tmp_path, files):
    done, topics = run([*(() if files else infos_and_tf()), *frames()], *COARSE, files=files)
    assert (done.status, f"{PICTURE}: 3 frames in, 3 out" in done.out, "missing" in done.err) == (0, True, False)
    images = surround.save_images(tmp_path / "images", marked_floor(4))
    assert camcal("surround", tmp_path / "rig", *images, "-o", tmp_path / "one.png", *COARSE).status == 0
    assert [image.header.stamp.nanosec for image in topics[PICTURE]] == [0, 10**8, 2 * 10**8]
    assert np.array_equal(bags.pixels_of(topics[PICTURE][-1]), cv2.imread(str(tmp_path / "one.png")))


@pytest.mark.parametrize("degrees", [0, 90])
def test_the_calibration_and_the_transform_put_a_point_of_the_ground_on_its_pixel(run, degrees):
    topics = run(frames(1), *COARSE, "--rotate-deg", degrees)[1]
    (image,), (info,), (link,) = (
        topics[PICTURE],
        topics["/car/surround/camera_info"],
        topics["/tf_static"][0].transforms,
    )
    (calibration,) = topics["/car/surround/camera_calibration"]
    assert image.header == info.header and image.header.frame_id == link.child_frame_id == calibration.frame_id
    assert (link.header.frame_id, info.width, info.height) == ("base_link", image.width, image.height)
    turn, place = link.transform.rotation, link.transform.translation
    camera_from_vehicle = surround.rotation([turn.x, turn.y, turn.z, turn.w]).T
    pixel = info.k.reshape(3, 3) @ camera_from_vehicle @ np.subtract((5, 2, 0), (place.x, place.y, place.z))
    assert pixel[:2] / pixel[2] == pytest.approx((149 - 39.5, 39.5) if degrees else (39.5, 39.5))
    assert list(calibration.k) == list(info.k)


def test_a_camera_that_stops_is_named_and_never_shown_again(run):
    done, topics = run(frames(6, lambda name, number: name == "FV" and number > 2), *COARSE)
    assert [BLUES["FV"] == bags.pixels_of(image)[20, 60, 0] for image in topics[PICTURE]] == [True] * 3 + [False] * 3
    assert "/car/front/image_raw is missing from 3 of 6 pictures" in done.err


def test_a_compressed_panorama_has_no_calibration(run):
    done, topics = run(frames(1), "--view", "cylindrical", "--view-width", 360, "--compress", "jpeg", "--prefix", "x")
    (added,) = [topic for topic in topics if not topic.endswith("image_raw")]
    assert (done.status, added) == (0, f"/x{PICTURE}/compressed")
    assert cv2.imdecode(topics[added][0].data, cv2.IMREAD_COLOR).shape == (72, 360, 3)


def test_an_image_without_a_calibration_and_a_camera_without_images_are_named(run):
    renamed = [(topic.replace("rear", "roof"), image) for topic, image in frames(1)]
    done, topics = run(renamed, *COARSE)
    assert "Skipped /car/roof/image_raw: it has no calibration" in done.err and "names the camera rear" in done.err
    assert not bags.pixels_of(topics[PICTURE][0])[-10, 60].any()


def test_a_camera_without_a_pose_is_refused_before_anything_is_written(run):
    done, topics = run([*infos_and_tf(without_pose="RV"), *frames(1)], files=False)
    assert (done.status, topics) == (1, False)
    assert "/car/rear/image_raw: The calibration has no pose" in done.err and "Publish the link" in done.err


def test_a_recording_without_calibrations_is_refused(run):
    done, topics = run(frames(1), files=False)
    assert (done.status, topics, "Give --camera-info-url a folder" in done.err) == (1, False, True)


def test_flags_that_would_do_nothing_are_refused(camcal):
    assert "--footprint needs --surround" in camcal("bag", "in", "-o", "out", "--footprint", "0,1,0,1").err
    assert "--roi does not go with" in camcal("bag", "in", "-o", "out", "--surround", "--roi", "0,0,8,8").err
