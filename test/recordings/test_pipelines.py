"""Turns, pairs, namespaces and TF in recordings, proved by points that are rendered through each camera."""

import itertools
import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from support import bags
from support.cameras import difference, woodscape
from support.robots import BARREL, SECOND, Lens, Robot, advice, image, info, picture, pixels_of, transforms

pytestmark = pytest.mark.slow

SIZE = 320, 240
MONO = Lens(size=SIZE, zoom=0.9)
LEFT = Lens(size=SIZE, turn=(0.01, -0.02, 0.015))
RIGHT = Lens(-0.15, SIZE, shift=(-28, 0), turn=(-0.015, 0.01, -0.01))
BELOW = replace(RIGHT, shift=(0, -28))
# In the raw frame of the mono or the left camera. No turn maps them onto each other.
POINTS = np.array([[-0.5, -0.3, 2.0], [0.7, -0.4, 2.5], [0.1, 0.1, 1.5], [-0.4, 0.7, 3.0], [0.8, 0.6, 2.2]])
ON_THE_GROUND = np.array([[2.0, 0.3, 0], [2.4, -0.4, 0], [1.8, -0.2, 0], [2.6, 0.5, 0]])


def pose(turn=(0, 0, 0), at=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = cv2.Rodrigues(np.array(turn, float))[0], at
    return matrix


LINK_FROM_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
URDF = [
    ("base_link", "mast", pose(at=(0.5, 0, 1))),
    ("mast", "cam_link", pose((0.1, 0.6, 0.05), (0, 0.1, 0.2))),
    ("cam_link", "left", LINK_FROM_OPTICAL),
]
BASE_FROM_LEFT = URDF[0][2] @ URDF[1][2] @ URDF[2][2]


def moved(matrix, points):
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def render(lens, points=POINTS, first=None):
    """Spots at `points`, which are in the raw frame of `first`, the pair's left camera."""
    rectified = points @ (first or lens).r.T + (*np.divide(lens.shift, lens.p[0, 0]), 0)
    centres = cv2.projectPoints(rectified @ lens.r, np.zeros(3), np.zeros(3), lens.k, lens.d)[0].reshape(-1, 2)
    v, u = np.mgrid[: SIZE[1], : SIZE[0]]
    return np.rint(250 * sum(np.exp(-((u - x) ** 2 + (v - y) ** 2) / 5) for x, y in centres)).astype(np.uint8)


def assert_spots_at(message, expected):
    pixels = pixels_of(message).astype(float)
    count, labels = cv2.connectedComponents((pixels > 4).astype(np.uint8))
    weights = [cv2.moments(pixels * (labels == label)) for label in range(1, count)]
    found = np.array([(one["m10"] / one["m00"], one["m01"] / one["m00"]) for one in weights])
    assert len(found) == len(expected)
    assert np.linalg.norm(found[:, None] - expected, axis=2).min(axis=0).max() < 0.1


def project(p, points):
    pixels = np.column_stack([points, np.ones(len(points))]) @ np.reshape(p, (3, 4)).T
    return pixels[:, :2] / pixels[:, 2:]


def tf_of(run):
    """By child: the parent and the pose in it. No frame may have two parents."""
    links = {}
    for link in (link for message in run.topics.get("/tf_static", []) for link in message.transforms):
        q, t = link.transform.rotation, link.transform.translation
        axis = np.array([q.x, q.y, q.z])
        turn = axis / (np.linalg.norm(axis) or 1) * 2 * np.arctan2(np.linalg.norm(axis), q.w)
        assert links.get(link.child_frame_id, [link.header.frame_id])[0] == link.header.frame_id
        links[link.child_frame_id] = link.header.frame_id, pose(turn, (t.x, t.y, t.z))
    return links


def seen_from(frame, run, points=POINTS, given_in="left"):
    def in_root(name):
        return in_root(links[name][0]) @ links[name][1] if name in links else np.eye(4)

    links = tf_of(run)
    return moved(np.linalg.inv(in_root(frame)) @ in_root(given_in), points)


def assert_described(run, images, info_topic, calibration_topic, points=POINTS, given_in="left"):
    """ROS's readers and the viewer, each by its own message and TF, find the points where the picture has them."""
    made, ros, viewer = (run.added[topic][0] for topic in (images, info_topic, calibration_topic))
    assert (made.width, made.height) == (ros.width, ros.height) == (viewer.width, viewer.height)
    assert viewer.frame_id == made.header.frame_id
    for p, frame in ((ros.p, ros.header.frame_id), (viewer.p, viewer.frame_id)):
        assert_spots_at(made, project(p, seen_from(frame, run, points, given_in)))


def assert_described_in(namespace, run, *points):
    names = "image_rect", "camera_info_rect", "camera_calibration_rect"
    assert_described(run, *(f"{namespace}/{name}" for name in names), *points)


def mono(points=POINTS, store=bags.ROS2):
    made = image("left", pixels=render(MONO, points), store=store)
    return [("/cam/camera_info", info("left", MONO, store=store)), ("/cam/image_raw", made)]


def pair(second=RIGHT, stamps=(SECOND, SECOND), frames=("left", "right"), store=bags.ROS2):
    messages = []
    for side, frame, lens, stamp in zip(("left", "right"), frames, (LEFT, second), stamps, strict=True):
        made = image(frame, stamp=stamp, pixels=render(lens, first=LEFT), store=store)
        messages += [(f"/rig/{side}/camera_info", info(frame, lens, stamp, store)), (f"/rig/{side}/image_raw", made)]
    return messages


@pytest.mark.parametrize(
    ("prefix", "name", "place"), [("", "rect", "/cam/rect"), ("/new", "rect", "/new/cam/rect"), ("", "/flat", "/flat")]
)
def test_in_a_rect_namespace_the_siblings_describe_the_images(camcal, tmp_path, prefix, name, place):
    run = Robot(camcal, tmp_path, mono()).bag("--rect-namespace", name, "--prefix", prefix, "--roi", "20,10,280,220")
    siblings = [f"{place}/{name}" for name in ("image_rect", "camera_info", "camera_calibration")]
    assert set(run.added) == {*siblings, f"{prefix}/cam/camera_calibration"}
    assert_described(run, *siblings)


@pytest.mark.parametrize("prefix", ["", "/new"])
def test_a_pair_has_both_sides_in_one_rect_namespace(camcal, tmp_path, prefix):
    run = Robot(camcal, tmp_path, pair()).bag("--rect-namespace", "rect", "--prefix", prefix)
    for side in ("left", "right"):
        names = "image_rect", "camera_info", "camera_calibration"
        assert_described(run, *(f"{prefix}/rig/rect/{side}/{name}" for name in names))


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_turned_picture_has_the_same_pixels_and_is_described(camcal, tmp_path, degrees):
    robot = Robot(camcal, tmp_path, mono())
    upright, run = robot.bag(), robot.bag("--rotate-deg", degrees)
    turned = np.rot90(pixels_of(upright.images["/cam/image_rect"][0]), -degrees // 90)
    assert difference(pixels_of(run.images["/cam/image_rect"][0]), turned) < 0.01
    assert_described_in("/cam", run)


@pytest.mark.parametrize(
    ("second", "degrees", "is_exchanged"),
    [(RIGHT, 0, False), (RIGHT, 180, True), (BELOW, 90, True), (BELOW, 270, False)],
)
def test_a_turned_pair_is_horizontal_with_positive_disparity(camcal, tmp_path, second, degrees, is_exchanged):
    run = Robot(camcal, tmp_path, pair(second)).bag("--rotate-deg", degrees)
    assert (run.status, "swapped" in run.err) == (0, False)
    for side in ("left", "right"):
        assert_described_in(f"/rig/{side}", run)
    left, right = (run.added[f"/rig/{side}/camera_info_rect"][0] for side in ("left", "right"))
    assert np.allclose([left.p[3], left.p[7], right.p[3], right.p[7]], [0, 0, -28, 0])
    assert left.header.frame_id == right.header.frame_id == ("right_rect" if is_exchanged else "left_rect")


@pytest.mark.parametrize(
    ("layout", "is_compressed", "from_files"),
    [
        ("side_by_side", False, False),
        ("side_by_side", True, True),
        ("top_bottom", True, False),
        ("top_bottom", False, True),
    ],
)
def test_both_eyes_in_one_frame_become_a_pair(camcal, tmp_path, layout, is_compressed, from_files):
    both = np.concatenate([render(lens, first=LEFT) for lens in (LEFT, RIGHT)], axis=int(layout == "side_by_side"))
    topic, message = "/rig/image_raw", image("left", pixels=both)
    if is_compressed:
        kind = bags.ROS2.types["sensor_msgs/msg/CompressedImage"]
        topic, message = f"{topic}/compressed", kind(message.header, "png", cv2.imencode(".png", both)[1].ravel())
    files = "--left-camera-info-url", LEFT.save(tmp_path / "l.yaml")
    files += "--right-camera-info-url", RIGHT.save(tmp_path / "r.yaml")
    robot = Robot(camcal, tmp_path, [*([] if from_files else pair()[::2]), (topic, message)])
    run = robot.bag("--stereo-layout", layout, *files * from_files)
    assert (run.status, run.out.count("1 frame in, 1 out")) == (0, 2)
    for side in ("left", "right"):
        assert_described_in(f"/rig/{side}", run)


def test_a_frame_that_does_not_hold_both_eyes_is_counted_on_both_sides(camcal, tmp_path):
    frames = [("/rig/image_raw", image("left", size=size)) for size in (SIZE, (640, 240))]
    odd = "/rig/image_raw", image("left", pixels=np.zeros((240, 641), np.uint8))
    run = Robot(camcal, tmp_path, [*pair()[::2], *frames, odd]).bag("--stereo-layout", "side_by_side")
    assert (run.status, run.out.count("3 frames in, 1 out, 2 skipped")) == (1, 2)


def test_frames_within_the_tolerance_share_the_left_stamp_and_the_others_are_counted(camcal, tmp_path):
    stamps = [(SECOND, SECOND + 50_000), (2 * SECOND, 2 * SECOND + 9_000_000), (3 * SECOND + 50_000, 3 * SECOND)]
    robot = Robot(camcal, tmp_path, [message for both in stamps for message in pair(stamps=both)])
    run = robot.bag("--sync-tolerance", 0.001)
    assert (run.status, run.out.count("3 frames in, 2 out, 1 skipped"), run.out.count("1 unpaired")) == (1, 2, 2)
    for side, name in itertools.product(("left", "right"), ("image_rect", "camera_info_rect")):
        made = [one.header.stamp for one in run.added[f"/rig/{side}/{name}"]]
        assert [(stamp.sec, stamp.nanosec) for stamp in made] == [(1, 0), (3, 50_000)]
    assert_described_in("/rig/right", run)
    assert robot.bag("--sync-tolerance", 0.01).out.count("3 frames in, 3 out") == 2
    assert "--sync-tolerance is ignored" in robot.bag("--sync-tolerance", 0.01, "--topic", "/rig/left").err


@pytest.mark.parametrize("quality", [30, 95])
def test_a_jpeg_has_the_quantisation_that_opencv_gives_its_quality(camcal, tmp_path, quality):
    def table(data):
        return bytes(data).partition(b"\xff\xdb")[2][:67]

    robot = Robot(camcal, tmp_path, [("/camera_info", info("f")), ("/image_raw", image("f"))])
    run = robot.bag("--compress", "jpeg", *["--jpeg-quality", quality] * (quality != 95))
    (made,) = run.images["/image_rect/compressed"]
    expected = cv2.imencode(".jpg", BARREL.rectify(picture()), [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    assert table(made.data) == table(expected)
    assert difference(cv2.imdecode(made.data, 0), cv2.imdecode(expected, 0)) < 1


GROUND = "--view", "ground", "--ground-extent", "1.5,3,-1,1", "--ground-resolution", 0.01


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_the_ground_view_takes_its_pose_from_tf_static_wherever_that_was_recorded(camcal, tmp_path, storage):
    store = bags.ROS1 if storage == "ros1" else bags.ROS2
    first, *others = [("/tf_static", transforms(link, store=store)) for link in URDF]
    messages = [first, *mono(moved(np.linalg.inv(BASE_FROM_LEFT), ON_THE_GROUND), store), *others]
    run = Robot(camcal, tmp_path, messages, storage=storage).bag(*GROUND)
    x, y, _ = ON_THE_GROUND.T
    assert_spots_at(run.images["/cam/image_rect"][0], np.column_stack([1 - y, 3 - x]) / 0.01 - 0.5)
    assert_described_in("/cam", run, ON_THE_GROUND, "base_link")


def test_level_horizon_takes_its_pose_from_tf_static(camcal, tmp_path):
    at_its_height = np.array([[5, -1, 1.2], [6, 0.5, 1.2], [4, 1.2, 1.2]])
    urdf = [URDF[0], ("mast", "cam_link", pose((0.15, 0.2, 0), (0, 0.1, 0.2))), URDF[2]]
    points = moved(np.linalg.inv(urdf[0][2] @ urdf[1][2] @ urdf[2][2]), at_its_height)
    run = Robot(camcal, tmp_path, [("/tf_static", transforms(*urdf)), *mono(points)]).bag(
        "--view", "pinhole", "--level-horizon"
    )
    assert_described_in("/cam", run, points)
    assert np.allclose(seen_from("left_view", run, points)[:, 1], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("messages", "text"),
    [
        ([], "Publish the link from base_link to left"),
        ([("/tf_static", transforms(URDF[0], URDF[2]))], "Publish the link from base_link to cam_link"),
        ([("/tf_static", transforms(URDF[0], URDF[2])), ("/tf", transforms(URDF[1]))], "moves in mast on /tf"),
    ],
)
def test_a_missing_link_is_named_and_nothing_is_written(camcal, tmp_path, messages, text):
    run = Robot(camcal, tmp_path, [*messages, *mono()]).bag(*GROUND)
    assert (run.status, text in run.err, run.topics) == (1, True, {})


def test_the_vehicle_frame_can_be_corrected_as_advised(camcal, tmp_path):
    urdf = ("/tf_static", transforms(("chassis", "left", BASE_FROM_LEFT)))
    robot = Robot(camcal, tmp_path, [urdf, *mono(moved(np.linalg.inv(BASE_FROM_LEFT), ON_THE_GROUND))])
    assert "up to chassis" in robot.bag(*GROUND).err and "correct vehicle_frame" in robot.bag(*GROUND).err
    assert_described_in("/cam", robot.bag(*GROUND, "--vehicle-frame", "chassis"), ON_THE_GROUND, "chassis")


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
@pytest.mark.parametrize("frames", [("left", "right"), ("left", "left")])
def test_a_pairs_transforms_join_the_recordings_own_topic(camcal, tmp_path, storage, frames):
    store = bags.ROS1 if storage == "ros1" else bags.ROS2
    urdf = "/tf_static", transforms(*URDF, ("cam_link", "right", pose(at=(0, -0.1, 0))), store=store)
    run = Robot(camcal, tmp_path, [*pair(frames=frames, store=store), urdf], storage=storage).bag()
    with bags.AnyReader([run.path]) as reader:
        assert [one.msgcount for one in reader.connections if one.topic == "/tf_static"] == [2]
    assert len(tf_of(run)) == 6
    for side in ("left", "right"):
        assert_described_in(f"/rig/{side}", run, moved(BASE_FROM_LEFT, POINTS), "base_link")


def test_a_new_tf_static_is_latched_and_follows_a_new_calibration(camcal, tmp_path):
    wider = replace(RIGHT, shift=(-56, 0))
    run = Robot(camcal, tmp_path, [*pair(), *pair(wider, (2 * SECOND,) * 2), *pair(wider, (3 * SECOND,) * 2)]).bag()
    assert [message.transforms[-1].transform.translation.x for message in run.added["/tf_static"]] == pytest.approx(
        [0.1, 0.2]
    )
    with bags.rosbag2.Reader(run.path) as reader:
        (qos,) = next(one for one in reader.connections if one.topic == "/tf_static").ext.offered_qos_profiles
    assert qos.durability.name == "TRANSIENT_LOCAL"


@pytest.mark.parametrize("topic", ["/tf_static", "/tf"])
@pytest.mark.parametrize("slash", ["", "/"])
def test_a_frame_that_has_a_parent_gets_no_second_one(camcal, tmp_path, topic, slash):
    taken = topic, transforms(("mast", f"{slash}left", pose()))
    robot = Robot(camcal, tmp_path, [("/cam/image_raw", image("left", size=(640, 480))), taken])
    run = robot.bag("--camera-info-url", woodscape(tmp_path / "front.json"))
    assert (run.status, "from base_link to left is not published" in run.err) == (0, True)
    assert [len(message.transforms) for message in run.topics.get("/tf_static", [])] == [1] * (topic == "/tf_static")


def test_the_pose_of_a_file_is_written_under_the_frame_that_the_advice_gives(camcal, tmp_path):
    taken = "/tf_static", transforms(("mast", "left", pose()))
    robot = Robot(camcal, tmp_path, [("/cam/image_raw", image("left", size=(640, 480))), taken])
    file = woodscape(tmp_path / "front.json")
    assert "with frame_id" in robot.bag("--camera-info-url", file).err
    run = robot.bag("--camera-info-url", file, "--frame-id", "front")
    parent, matrix = tf_of(run)["front"]
    assert (parent, list(matrix[:3, 3])) == ("base_link", json.loads(file.read_text())["extrinsic"]["translation"])


def test_a_bag_that_has_our_transforms_already_gets_them_neither_again_nor_with_a_warning(camcal, tmp_path):
    first = Robot(camcal, tmp_path, pair()).bag()
    run = camcal(
        "bag",
        first.path,
        "-o",
        tmp_path / "again",
        *advice(camcal("bag", first.path, "-o", tmp_path / "again").err, "already"),
    )
    assert (run.status, "not published" in run.err, len(bags.read(tmp_path / "again")["/tf_static"])) == (0, False, 1)


def test_without_tf_a_pair_keeps_the_drivers_frames(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, pair())
    run = robot.bag("--no-publish-tf")
    assert "/tf_static" not in {**run.topics, **robot.bag("--calibration-only").topics}
    for topic, (message,) in run.added.items():
        assert getattr(message, "header", message).frame_id == topic.split("/")[2]
    assert run.added["/rig/right/camera_calibration_rect"][0].p[3] == -28


def test_sqlite3_holds_what_mcap_holds(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, pair())
    database = robot.bag("--storage", "sqlite3").path
    assert sorted(path.suffix for path in database.iterdir()) == [".db3", ".yaml"]
    assert bags.read(database, raw=True) == bags.read(robot.bag().path, raw=True)
    assert camcal("check", database).status == 0
