"""Which calibration a recording's images get, where a namespace holds more than one camera."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml

from camcal_ros.recordings.cameras import find_cameras
from camcal_ros.recordings.survey import CalibrationTrack, ImageTrack, Survey
from camcal_ros.settings import Settings
from support import bags
from support.cameras import difference
from support.robots import (
    BARREL,
    IDEAL,
    PINCUSHION,
    SECOND,
    SIZE,
    Lens,
    Robot,
    advice,
    assert_rectified_by,
    blank_info,
    image,
    info,
    picture,
    pixels_of,
    stream,
    twins,
)

SMALL = 96, 72
DOUBT, NONE = "in doubt", "none"


def serialized(message):
    return bytes(bags.ROS2.serialize_cdr(message, message.__msgtype__))


def survey_of(images, infos):
    """Each is `TOPIC FRAME` and any of `small`, `blank`, `16UC1` and `rgb8`. A frame of - is empty."""
    from camcal_ros.messages.image import decode_image

    found = Survey()
    for number, (topic, frame, *traits) in enumerate(one.split() for one in infos):
        topic, frame, size = f"/{topic}", frame.strip("-"), SMALL if "small" in traits else SIZE
        message = blank_info(frame) if "blank" in traits else info(frame, Lens(-0.01 * (number + 1), size))
        track = found.calibrations.setdefault(topic, CalibrationTrack(topic, message.__msgtype__))
        track.add(serialized(message), 0.0)
    for topic, frame, *traits in (one.split() for one in images):
        encoding = next((trait for trait in traits if trait != "small"), "mono8")
        message = image(frame.strip("-"), encoding, SMALL if "small" in traits else SIZE)
        first = decode_image(serialized(message))
        found.images[f"/{topic}"] = ImageTrack(f"/{topic}", message.__msgtype__, 1, first)
    return found


def verdicts(found, topics=()):
    result = find_cameras(found, Settings(), topics)
    paired = {camera.name: camera.source.label[1:] for camera in result.cameras}
    return [
        paired.get(topic) or (DOUBT if any(f"Skipped {topic}:" in text for text in result.doubts) else NONE)
        for topic in found.images
    ]


# The promise: the image topics, the calibration topics, and what each image topic gets.
NAMESPACES = {
    "one info may name another frame": (["c/image_raw optical"], ["c/camera_info link"], ["c/camera_info"]),
    "empty frames say nothing": (["c/image_raw -"], ["c/camera_info -"], ["c/camera_info"]),
    "a leading slash is no other frame": (["a /f", "b r"], ["camera_info f", "camera_info /r"], ["camera_info"] * 2),
    "an only neighbour may have any name": (["c/picture optical"], ["c/intrinsics link"], ["c/intrinsics"]),
    "the frame finds it in another namespace": (["a/image f"], ["b/intrinsics f", "c/intrinsics g"], ["b/intrinsics"]),
    "another camera's info is not borrowed": (["a/image f", "b/image f"], ["b/camera_info f"], [NONE, "b/camera_info"]),
    "nor is the other side's": (["right/image f"], ["left/camera_info f"], [NONE]),
    "nor that of depth": (["c/image_raw colour rgb8"], ["c/depth_camera_info depth"], [NONE]),
    "the frame tells colour from depth": (
        ["c/image_raw colour rgb8", "c/range depth 16UC1"],
        ["c/camera_info depth", "c/other_info colour"],
        ["c/other_info", "c/camera_info"],
    ),
    "the size does": (
        ["c/image_raw - rgb8", "c/range - 16UC1 small"],
        ["c/camera_info - small", "c/other_info -"],
        ["c/other_info", "c/camera_info"],
    ),
    "the name does": (
        ["c/rgb_image - rgb8", "c/depth_image - 16UC1"],
        ["c/depth_camera_info -", "c/color_camera_info -"],
        ["c/color_camera_info", "c/depth_camera_info"],
    ),
    "a neighbour's name rules one out": (
        ["c/image_raw f rgb8", "c/depth_image f 16UC1"],
        ["c/depth_info f", "c/main_info f"],
        ["c/main_info", "c/depth_info"],
    ),
    "numbers are names": (
        ["image0 -", "image1 -"],
        ["camera_info1 -", "camera_info0 -"],
        ["camera_info0", "camera_info1"],
    ),
    "depth in a frame of its own does not take the colour camera's": (
        ["c/image_raw colour rgb8", "c/depth_image depth 16UC1"],
        ["c/camera_info colour"],
        ["c/camera_info", NONE],
    ),
    "registered depth does": (
        ["c/color_image f rgb8", "c/depth_image f 16UC1"],
        ["c/color_info f"],
        ["c/color_info", "c/color_info"],
    ),
    "a neighbour that has its own is no rival": (
        ["c/image_raw colour rgb8", "c/depth_image depth 16UC1"],
        ["c/camera_info link", "c/depth_info depth"],
        ["c/camera_info", "c/depth_info"],
    ),
    "a right camera may name the left one's frame": (
        ["c/left_image l", "c/right_image r"],
        ["c/left_info l", "c/right_info l"],
        ["c/left_info", "c/right_info"],
    ),
    "an info below the image topic is its own": (
        ["c/image optical"],
        ["c/camera_info optical", "c/image/camera_info link"],
        ["c/image/camera_info"],
    ),
    "a Foxglove calibration does not displace the info that it was made of": (
        ["c/image_raw optical"],
        ["c/camera_calibration optical", "c/camera_info link"],
        ["c/camera_info"],
    ),
    "raw images never take a rectified calibration": (["c/image_raw f"], ["c/camera_info_rect f"], [NONE]),
    "rectified ones prefer it": (
        ["c/image_rect f"],
        ["c/camera_info f", "c/camera_info_rect f"],
        ["c/camera_info_rect"],
    ),
    "unless it has another size": (
        ["c/image_rect f"],
        ["c/camera_info f", "c/camera_info_rect f small"],
        ["c/camera_info"],
    ),
    "an uncalibrated camera borrows nothing": (["c/image_raw f"], ["c/camera_info f blank", "c/other_info f"], [NONE]),
    "also on a shared topic": (["front f"], ["camera_info f blank", "camera_info r"], [NONE]),
    "where only one camera's infos were recorded the other has none": (
        ["front f", "rear r"],
        ["camera_info f"],
        ["camera_info", NONE],
    ),
    "the size finds a camera on a shared topic": (
        ["image optical"],
        ["camera_info a small", "camera_info b"],
        ["camera_info:b"],
    ),
    "plain names go together": (["c/image_raw f", "c/image_ir g"], ["c/camera_info link"], ["c/camera_info", NONE]),
    "also without frames": (["c/image_raw -", "c/image_right -"], ["c/camera_info -"], ["c/camera_info", NONE]),
    "to be left over is not enough": (
        ["c/picture f", "c/depth_image d 16UC1"],
        ["c/ir_info i", "c/depth_info d"],
        [NONE, "c/depth_info"],
    ),
    "two that fit alike": (["c/image f"], ["c/a_info f", "c/b_info f"], [DOUBT]),
    "frame against size": (["c/image_raw f"], ["c/camera_info f small", "c/other_info g"], [DOUBT]),
    "frame against name": (["c/depth_image f 16UC1"], ["c/camera_info f", "c/depth_info g"], [DOUBT]),
    "one info for two frames": (["c/a f", "c/b g"], ["c/camera_info link"], [DOUBT, DOUBT]),
    "one info for two sides": (["c/left_image -", "c/right_image -"], ["c/camera_info -"], [DOUBT, DOUBT]),
    "one info for two numbers": (["cam0 f", "cam1 f"], ["camera_info f"], [DOUBT, DOUBT]),
    "a shared topic without the images' frames": (["a f", "b g"], ["camera_info x", "camera_info y"], [DOUBT, DOUBT]),
    "a shared topic and images without a frame": (["image -"], ["camera_info x", "camera_info y"], [DOUBT]),
    "what is left over on a shared topic may be an unrecorded camera's": (
        ["a f", "b g"],
        ["camera_info f", "camera_info y"],
        ["camera_info", DOUBT],
    ),
}


@pytest.mark.parametrize("promise", NAMESPACES)
def test_name_frame_and_size_decide_in_any_order_and_under_any_topic_flag(promise):
    images, infos, expected = NAMESPACES[promise]
    found = survey_of(images, infos)
    assert verdicts(found) == expected
    assert verdicts(survey_of(images[::-1], infos[::-1])) == expected[::-1]
    assert [verdicts(found, [topic])[at] for at, topic in enumerate(found.images)] == expected


@pytest.mark.parametrize(("frame", "is_warned"), [("-", True), ("f", False)])
def test_a_calibration_that_is_shared_without_proof_is_warned_of_until_it_is_named(frame, is_warned):
    found = survey_of([f"c/image_raw {frame}", f"c/thermal {frame}"], [f"c/camera_info {frame}"])
    assert verdicts(found) == ["c/camera_info"] * 2
    for topics in ((), ["/c/thermal"]):
        notes = " ".join(find_cameras(found, Settings(), topics).notes)
        assert ("/c/thermal shares /c/camera_info with /c/image_raw" in notes) == is_warned
    confirmed = find_cameras(found, Settings(), ["/c/thermal"], info_topics={"/c/thermal": "/c/camera_info"})
    assert "shares" not in " ".join(confirmed.notes)


def two_cameras(image_topics, info_topics, image_frames=("f", "r"), info_frames=("f", "r"), frames=12):
    """With a barrel and a pincushion lens, under the same stamps, and in a shuffled order."""
    rng, messages = np.random.default_rng(0), []
    for stamp in range(SECOND, SECOND + frames):
        step = [(topic, image(frame, stamp=stamp)) for topic, frame in zip(image_topics, image_frames, strict=True)]
        for topic, frame, lens in zip(info_topics, info_frames, (BARREL, PINCUSHION), strict=False):
            step.append((topic, info(frame, lens, stamp)))
        messages += [step[at] for at in rng.permutation(len(step))]
    return messages


def test_cameras_that_share_an_info_topic_each_keep_their_lens(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, two_cameras(["/front", "/rear"], ["/camera_info"] * 2))
    run = robot.bag()
    for name, frame, lens in (("/front", "f", BARREL), ("/rear", "r", PINCUSHION)):
        assert len(run.images[f"{name}/image_rect"]) == 12
        for made in run.images[f"{name}/image_rect"]:
            assert_rectified_by(made, lens)
        assert [(one.frame_id, one.d[0]) for one in run.added[f"{name}/camera_calibration"]] == [(frame, lens.k1)] * 12
        assert yaml.safe_load(robot.convert("--camera", name).out)["distortion_coefficients"]["data"][0] == lens.k1
    assert [one["calibration_changes"] for one in json.loads(robot.check("--json").out)["cameras"]] == [0, 0]
    assert "carries the cameras" in robot.convert().err


def test_cameras_that_share_an_image_topic_each_keep_their_lens(camcal, tmp_path):
    run = Robot(camcal, tmp_path, two_cameras(["/image_raw"] * 2, ["/camera_info"] * 2)).bag()
    lenses = {"f": BARREL, "r": PINCUSHION}
    assert (run.status, len(run.images["/image_rect"])) == (0, 24)
    for made in run.images["/image_rect"]:
        assert_rectified_by(made, lenses[made.header.frame_id])
    assert {(one.frame_id, one.d[0]) for one in run.added["/camera_calibration"]} == {("f", -0.25), ("r", 0.2)}


def test_on_a_shared_image_topic_a_camera_without_infos_is_skipped_from_its_first_frame(camcal, tmp_path):
    images = [("/image_raw", image(frame, stamp=stamp)) for stamp, frame in enumerate("r" * 8 + "f" + "r" * 40)]
    robot = Robot(camcal, tmp_path, [("/camera_info", info("f")), *images])
    run = robot.bag()
    assert (run.status, [made.header.frame_id for made in run.images["/image_rect"]]) == (1, ["f"])
    assert "48 of 49 frames: The image names the frame 'r'" in robot.check().out


@pytest.mark.parametrize(
    ("info_topics", "info_frames", "right_ones"),
    [
        (["/a_info", "/b_info"], ["f", "f"], ["/a_info", "/b_info"]),
        (["/camera_info"] * 2, ["robot::x", "robot::y"], ["/camera_info:robot::x", "/camera_info:robot::y"]),
    ],
)
def test_doubt_is_refused_with_the_candidates_until_the_pair_is_named(
    camcal, tmp_path, info_topics, info_frames, right_ones
):
    robot = Robot(camcal, tmp_path, two_cameras(["/one", "/two"], info_topics, ("f", "f"), info_frames, frames=2))
    refused, check = robot.bag(), robot.check()
    assert (refused.status, refused.topics) == (1, {})
    assert all(label in text for label in right_ones for text in (refused.err, check.out + check.err))
    half = robot.bag("--info-topic", f"/two={right_ones[1]}")
    assert (half.status, len(half.images), "Skipped /one" in half.err) == (1, 1, True)
    flags = "--info-topic", f"/one={right_ones[0]}", "--info-topic", f"two:={right_ones[1][1:]}"
    run = robot.bag(*flags)
    assert (run.status, robot.check(*flags).status) == (0, 0)
    for name, lens in (("/one", BARREL), ("/two", PINCUSHION)):
        assert_rectified_by(run.images[f"{name}/image_rect"][1], lens)
        assert [one.d[0] for one in run.added[f"{name}/camera_calibration"]] == [lens.k1] * 2


def test_a_mistyped_pair_is_refused_with_the_choices(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, two_cameras(["/one", "/two"], ["/camera_info"] * 2, frames=1))
    for pair, status, text in (
        ("/onw=/camera_info", 1, "Choose of: /one, /two."),
        ("/one=/camera_info:x", 1, "Choose of: /camera_info, /camera_info:f, /camera_info:r."),
        ("/one", 2, "IMAGE_TOPIC=INFO_TOPIC"),
    ):
        run = robot.bag("--info-topic", pair)
        assert (run.status, text in run.err, run.topics) == (status, True, {})


@pytest.mark.parametrize("name", ["image_rect_color/compressed", "image_rect", "image_rect_raw", "image_undistorted"])
def test_rectified_images_keep_their_pixels_and_gain_their_calibrations(camcal, tmp_path, name):
    lens = Lens(zoom=0.9, turn=(0, 0.02, 0))
    message = twins("", "optical", "bgr8")[0][1] if "/" in name else image("optical")
    robot = Robot(camcal, tmp_path, [("/cam/camera_info", info("link", lens)), (f"/cam/{name}", message)])
    run = robot.bag()
    assert (run.status, "is rectified already" in run.err) == (0, True)
    assert set(run.added) == {"/cam/camera_info_rect", "/cam/camera_calibration_rect"}
    for (made,) in run.added.values():
        assert (np.allclose(made.k, lens.p[:, :3].ravel()), any(made.d)) == (True, False)
    assert run.added["/cam/camera_calibration_rect"][0].frame_id == "optical"
    assert robot.check().status == 0


def test_rectified_images_can_still_be_turned_and_are_not_undistorted_on_the_way(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [("/cam/camera_info", info("f")), ("/cam/image_rect_raw", image("f"))])
    assert (
        difference(pixels_of(robot.bag("--rotate-deg", 180).images["/cam/image_rect"][0]), picture()[::-1, ::-1]) == 0
    )


def test_a_rectified_pair_upside_down_still_exchanges_its_sides(camcal, tmp_path):
    messages = []
    for side, lens, pixels in (("left", BARREL, picture()), ("right", Lens(shift=(-14, 0)), ~picture())):
        messages += [
            (f"/{side}/camera_info", info(side, lens)),
            (f"/{side}/image_rect_raw", image(side, pixels=pixels)),
        ]
    run = Robot(camcal, tmp_path, messages).bag("--rotate-deg", 180)
    assert difference(pixels_of(run.images["/left/image_rect"][0]), ~picture()[::-1, ::-1]) == 0
    assert run.added["/right/camera_info_rect"][0].p[3] == pytest.approx(-14)


def test_a_second_run_takes_the_raw_images_and_not_its_own_outputs(camcal, tmp_path):
    outputs = [(f"/cam/{name}", image("f_view")) for name in ("image_mono", "image_rect", "image_rect_color")]
    infos = [("/cam/camera_info_rect", info("f_view", IDEAL)), ("/cam/camera_info", info("f"))]
    run = Robot(camcal, tmp_path, [*outputs, *infos, ("/cam/picture", image("f"))]).bag("--prefix", "/again")
    assert list(run.images) == ["/again/cam/image_rect"]
    assert_rectified_by(run.images["/again/cam/image_rect"][0], BARREL)


@pytest.mark.parametrize("recorded", [slice(0, 4), slice(1, 3), slice(3, 0, -1)])
def test_of_twins_the_one_that_loses_nothing_is_taken(camcal, tmp_path, recorded):
    messages = [("/depth/camera_info", info("f")), *stream("/depth/image_raw", "f", "16UC1")[recorded]]
    run = Robot(camcal, tmp_path, messages).bag()
    assert (run.status, run.images["/depth/image_rect"][0].encoding) == (0, "16UC1")
    assert_rectified_by(run.images["/depth/image_rect"][0], BARREL)


@pytest.mark.parametrize("namespace", ["/depth", "/tof"])
def test_mono16_that_looks_like_depth_is_named_with_the_flag_that_keeps_it_exact(camcal, tmp_path, namespace):
    depth = image("f", "mono16", pixels=picture("16UC1"))
    robot = Robot(camcal, tmp_path, [(f"{namespace}/camera_info", info("f")), (f"{namespace}/image_raw", depth)])
    flags = advice(robot.bag().err, "looks like depth")
    run = robot.bag(*flags)
    assert "looks like depth" not in run.err
    assert_rectified_by(replace(run.images[f"{namespace}/image_rect"][0], encoding="16UC1"), BARREL)
    assert robot.check(*advice(robot.check().out, "looks like depth")).status == 0


@pytest.mark.parametrize(("label", "depth"), [("yuv422", 2), ("yuv422_yuy2", 2), ("rgb8", 3)])
def test_a_jpeg_under_a_raw_label_is_named_and_never_shown(camcal, tmp_path, label, depth):
    padded = np.zeros((120, 160, depth), np.uint8)
    jpeg = cv2.imencode(".jpg", picture("bgr8"))[1].ravel()
    padded.ravel()[: len(jpeg)] = jpeg
    robot = Robot(camcal, tmp_path, [("/camera_info", info("f")), ("/image_raw", image("f", label, pixels=padded))])
    run = robot.bag()
    assert (run.status, run.images) == (1, {})
    assert all("JPEG" in text for text in (run.out, robot.check().out))


@pytest.mark.parametrize(("left_tx", "right_tx", "is_swapped"), [(10.5, 0, False), (0, -10.5, False), (0, 10.5, True)])
def test_a_pair_may_be_measured_from_either_camera(camcal, tmp_path, left_tx, right_tx, is_swapped):
    messages = []
    for side, tx in (("left", left_tx), ("right", right_tx)):
        messages += [(f"/{side}/camera_info", info(side, Lens(shift=(tx, 0)))), (f"/{side}/image_raw", image(side))]
    robot = Robot(camcal, tmp_path, messages)
    run, check = robot.bag(), robot.check()
    assert ("swapped" in run.err, "swapped" in check.out, check.status) == (is_swapped, is_swapped, is_swapped)
    baseline = run.added["/tf_static"][0].transforms[-1].transform.translation
    assert baseline.x == pytest.approx((left_tx - right_tx) / 140)


def test_the_foxglove_calibrations_name_their_images_frame(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [("/camera_info", info("cam_link")), ("/image_raw", image("cam_optical"))])
    run = robot.bag()
    frames = {run.added[topic][0].frame_id for topic in ("/camera_calibration", "/camera_calibration_rect")}
    frames.add(robot.bag("--calibration-only").added["/camera_calibration"][0].frame_id)
    assert frames == {run.images["/image_rect"][0].header.frame_id} == {"cam_optical"}


def test_two_cameras_under_one_frame_and_stamp_are_warned_of(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, two_cameras(["/a", "/b"], ["/camera_info"] * 2, ("f", "f"), ("f", "f"), frames=2))
    assert all("different calibrations with one stamp" in text for text in (robot.bag().err, robot.check().out))
