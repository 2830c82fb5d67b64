import itertools
import random

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, load_calibration
from camcal_ros.cameras.siblings import why_info_misleads
from camcal_ros.cameras.topics import WITHDRAWN, is_rectified, without_transport
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import Header
from support.cameras import D8, D14, K, difference, opencv_rectify, ros_yaml, texture, with_baseline, woodscape
from support.messages import Bench, calibration, frame_of, info, pixels

GREY = texture()
LENSES = {"a": [-0.25, 0.06, 0, 0, 0], "b": [0.1, 0, 0, 0, 0], "c": [-0.1, 0, 0, 0, 0]}
EXPECTED = {name: opencv_rectify(GREY, d) for name, d in LENSES.items()}
DEPTH = (GREY > 128).astype(np.uint16) * 2000


@pytest.mark.parametrize("seed", range(6))
def test_on_a_shared_topic_a_frame_takes_only_the_infos_of_its_own_frame(seed):
    rng, bench = random.Random(seed), Bench()
    own = rng.sample(sorted(LENSES), rng.choice([1, 2]))
    bench.wanted = ["image_rect", "camera_calibration"]
    for stamp in range(1, 5):
        announced = {}
        for name in rng.sample(sorted(LENSES), 3):
            announced[name] = bench.info(info(LENSES[name]), stamp * (seed % 2), rng.choice(["", "/"]) + name)
        for name in own:
            made = bench.image(GREY, stamp=stamp * (seed % 2), frame_id=name)
            assert difference(pixels(made["image_rect"]), EXPECTED[name]) < 0.5
    assert {name for name in announced if announced[name]} == set(own)
    assert [list(calibration(announced[name]["camera_calibration"]).d) for name in own] == [LENSES[one] for one in own]
    assert bench.status().is_ok


@pytest.mark.parametrize("frames_before_infos", [0, 5])
def test_the_first_frames_wait_for_an_info_of_their_own_name(frames_before_infos):
    bench = Bench()
    for _ in range(frames_before_infos):
        bench.image(GREY, frame_id="b")
    bench.info(info(), 1, "a")
    waits = []
    for _ in range(5):
        waits.append(bench.camera.awaits_info(Header(1, "b"), bench.now()))
        bench.image(GREY, frame_id="b")
    assert waits == [True, True, True, False, False]


def test_frames_that_count_in_their_frame_id_do_not_wait_for_ever():
    bench = Bench()
    bench.info(info(), 1, "a")
    waits = [bench.camera.awaits_info(Header(1, str(count)), bench.now()) for count in range(20)]
    assert not any(waits[10:])


def test_a_frame_does_not_borrow_an_info_that_came_while_it_was_decoded():
    bench, header = Bench(), Header(2, "b")
    bench.image(GREY, frame_id="b")
    assert not bench.camera.awaits_info(header, bench.now())
    bench.info(info(), 2, "a")
    assert "image_rect" not in bench.camera.on_image(header, frame_from_array(GREY), bench.wanted, bench.now())


@pytest.mark.parametrize("ticks_before_images", [0, 50])
@pytest.mark.parametrize("order", list(itertools.permutations(["a", "b", "image"])), ids="-".join)
def test_a_frames_name_never_goes_with_another_cameras_lens(order, ticks_before_images):
    bench, made = Bench(), []
    if ticks_before_images:
        bench.info(info(LENSES["a"]), 1, "a")
        made += [bench.tick() for _ in range(ticks_before_images)]
    for name in order:
        if name == "image":
            bench.camera.on_header(Header(2, "b"))
        else:
            made.append(bench.info(info(LENSES[name]), 2, name))
        made.append(bench.tick())
    said = [calibration(messages["camera_calibration"]) for messages in made if "camera_calibration" in messages]
    assert [list(one.d) for one in said] == [LENSES[one.frame_id] for one in said]
    assert said[-1].frame_id == "b"
    assert bench.status().is_ok


def test_a_lone_info_of_another_frame_is_published_after_a_second():
    bench = Bench()
    bench.camera.on_header(Header(1, "cam_optical"))
    made = [bench.info(info(), 1, "cam_link"), *(bench.tick() for _ in range(12))]
    (first,) = [at for at, messages in enumerate(made) if messages]
    assert first in (10, 11)
    assert calibration(made[first]["camera_calibration"]).frame_id == "cam_optical"


def test_it_is_said_when_frames_had_another_cameras_info_before_their_own_came():
    bench = Bench()
    bench.info(info(LENSES["a"]), 1, "a")
    assert bench.camera.awaits_info(Header(1, "b"), bench.now())
    bench.image(GREY, frame_id="b")
    bench.info(info(LENSES["b"]), 1, "b")
    assert "earlier outputs may have the wrong lens" in bench.log.text
    assert difference(pixels(bench.image(GREY, frame_id="b")["image_rect"]), EXPECTED["b"]) < 0.5


def test_among_several_other_frames_only_the_size_can_decide():
    bench = Bench()
    bench.info(info(LENSES["a"]), 1, "a")
    bench.info(info(size=(320, 240)), 1, "b")
    assert difference(pixels(bench.image(GREY, frame_id="x")["image_rect"]), EXPECTED["a"]) < 0.5
    bench.info(info(LENSES["c"]), 1, "c")
    assert set(bench.image(GREY, frame_id="x")) == {"image_mono", "image_color"}
    assert "names the frame 'x', but camera_info describes 'a', 'b', 'c'" in bench.status().message


def test_an_info_that_other_images_name_is_not_lent():
    bench = Bench()
    bench.info(info(), 1, "a")
    assert "image_rect" in bench.image(GREY, frame_id="a")
    assert "image_rect" not in bench.image(GREY, frame_id="b")
    assert bench.status().values["dropped: no calibration"] == 1


def test_of_two_infos_with_one_stamp_the_one_that_fits_is_taken():
    bench = Bench()
    bench.info(info(LENSES["a"]), 5)
    bench.info(info(k=np.zeros(9), size=(0, 0)), 5)
    assert difference(pixels(bench.image(GREY, stamp=5)["image_rect"]), EXPECTED["a"]) < 0.5


@pytest.mark.parametrize(("latched_anew", "is_warned"), [("c", True), ("cb", False), ("b", False), ("", False)])
def test_it_is_said_when_a_new_driver_latches_an_info_of_another_frame_only(latched_anew, is_warned):
    bench = Bench()
    for names in ("b", latched_anew):
        for name in names:
            bench.info(info(LENSES[name]), 1, name)
        bench.camera.on_header(Header(1, "b"), is_of_new_driver=True)
        bench.image(GREY, frame_id="b")
    assert ("restart this node too" in bench.status().message) == is_warned


def test_it_is_said_when_only_other_frames_have_infos_any_more():
    bench = Bench()
    bench.wanted = ["image_rect"]
    for stamp in range(300):
        bench.info(info(), stamp, "optical" if stamp < 5 else "renamed")
    assert "image_rect" in bench.image(GREY, stamp=300)
    assert "no longer names the images' frame 'optical'" in bench.log.text


@pytest.mark.parametrize(
    ("info_frame", "image_frame", "tx", "expected", "reference"),
    [
        ("cam_link", "cam_optical", 0, "cam_optical", "cam_optical"),
        ("left", "right", -38, "right", "left"),
        ("", "from_image", 0, "from_image", "from_image"),
        ("from_info", "", 0, "from_info", "from_info"),
    ],
)
def test_an_image_and_its_calibration_name_one_frame(info_frame, image_frame, tx, expected, reference):
    bench = Bench()
    bench.info(info(), 1, info_frame)
    for _ in range(4):
        bench.camera.awaits_info(Header(1, image_frame), bench.now())
        bench.image(GREY, frame_id=image_frame)
    made = bench.info(info(p=with_baseline(tx)), 2, info_frame) | bench.image(GREY, stamp=2, frame_id=image_frame)
    assert {calibration(made[name]).frame_id for name in ("camera_calibration", "camera_calibration_rect")} == {
        expected
    }
    assert {frame_of(made[name]) for name in ("image_mono", "image_rect")} == {expected}
    assert decode_camera_info(made["camera_info_rect"])[0].frame_id == reference


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"model": "foo"}, "plumb_bob, rational_polynomial, equidistant"),
        ({"k": np.zeros(9), "size": (0, 0)}, "uncalibrated"),
        ({"k": K * np.nan}, "K holds NaN"),
        ({"size": (1280, 960), "k": np.diag([2, 2, 1]) @ K}, "640x480 but its calibration describes 1280x960"),
    ],
)
def test_a_bad_calibration_stops_only_what_needs_it_and_a_good_one_mends_it(fields, text):
    bench = Bench()
    for stamp in range(1, 4):
        assert not bench.info(info(**fields), stamp) or "describes" in text
        assert set(bench.image(GREY, "bayer_rggb8", stamp)) == {"image_mono", "image_color"}
    assert (text in bench.status().message, bench.log.text.count(text)) == (True, 1)
    for stamp in range(4, 16):
        assert "camera_calibration" in bench.info(info(), stamp)
        assert "image_rect" in bench.image(GREY, "bayer_rggb8", stamp)
    assert (bench.status().is_ok, bench.log.text.count("Recovered from")) == (True, 1)


def test_what_is_repaired_is_warned_of_and_still_rectified():
    bench = Bench(debayer=3)
    said = calibration(bench.info(info(D8, r=np.zeros(9), p=np.zeros(12)))["camera_calibration"])
    assert pixels(bench.image(GREY.astype("u2"), "bayer_rggb16")["image_rect"]).dtype == np.uint16
    assert (said.distortion_model, list(said.d)) == ("rational_polynomial", D8)
    for text in ("R is all zero", "P is all zero", "plumb_bob has 5 terms", "VNG takes 8 bits only"):
        assert (text in bench.status().message, bench.log.text.count(text)) == (True, 1)


def test_14_terms_are_all_used_and_are_refitted_for_foxglove_once_a_second_at_most():
    bench = Bench()
    said = calibration(bench.info(info(D14, model="rational_polynomial"))["camera_calibration"])
    assert difference(pixels(bench.image(GREY)["image_rect"]), opencv_rectify(GREY, D14)) < 0.5
    assert (said.distortion_model, len(said.d)) == ("rational_polynomial", 8)
    assert "camera_calibration" not in bench.info(info([0.25, *D14[1:]], model="rational_polynomial"), 2)
    assert sum("camera_calibration" in bench.tick() for _ in range(20)) == 1
    assert bench.log.text.count("For readers that do not know the lens") == 1


@pytest.mark.parametrize(
    ("topic", "picture", "values", "is_warned"),
    [
        ("/cam/depth/image_raw", DEPTH, {}, True),
        ("/tof/range", DEPTH, {}, True),
        ("/cam/aligned_depth_to_color/image_raw", DEPTH + 500, {}, True),
        ("/thermal/image_raw", GREY.astype("u2") + 7000, {}, False),
        ("/cam/image_raw", GREY.astype("u2") * 16, {}, False),
        ("/cam/depth/image_raw", DEPTH, {"encoding": "mono16"}, False),
    ],
)
def test_mono16_that_looks_like_depth_is_warned_of(topic, picture, values, is_warned):
    bench = Bench(topic, **values)
    bench.info(info())
    bench.image(picture, "mono16")
    assert ("encoding:=16UC1" in bench.status().message) == is_warned


@pytest.mark.parametrize(("d", "is_warned"), [(LENSES["a"], True), ([0] * 5, False)])
def test_a_rectified_topic_is_warned_of_where_it_is_moved_again(d, is_warned):
    bench = Bench("/cam/image_rect_color/compressed")
    bench.info(info(d, p=np.column_stack([K, np.zeros(3)])))
    bench.image(GREY)
    assert ("a second time" in bench.status().message) == is_warned


def test_rectified_topics_are_known_by_name():
    yes = "/a/image_rect /a/image_rect_raw /a/image_color_rect/compressed /zed/left/color/rect/image /image_undistorted"
    no = "/rect/image_raw /a/image_raw /a/direction /corrected/image /a/image_rectangle"
    assert [topic for topic in (yes + " " + no).split() if is_rectified(topic)] == yes.split()


def test_video_below_an_image_topic_is_one_of_its_transports():
    yes = "/a/image_raw/h264 /a/image_raw/compressed_video /a/image/H265 /a/rgb_image/h264_stream /a/image/foxglove"
    no = "/a/image_raw/left /a/h264 /a/front/video /a/image_raw/video_info /images/left_h264 /a/image_raw/camera_info"
    assert [without_transport(topic) for topic in yes.split()] == [topic.rpartition("/")[0] for topic in yes.split()]
    assert [without_transport(topic) for topic in no.split()] == no.split()


def test_calibrations_follow_infos_and_changes_and_a_late_reader_gets_the_latest():
    bench = Bench()
    bench.wanted = []
    assert bench.info(info(), 7) == {}
    bench.wanted = ["camera_info_rect", "camera_calibration_rect"]
    assert [Reader(data).stamp_ns() for data in bench.tick().values()] == [7, 7]
    assert bench.tick() == {}
    bench.camera.configure(bench.settings.updated({"binning_x": 2}), None)
    assert calibration(bench.tick()["camera_calibration_rect"]).width == 320
    bench.camera.configure(bench.settings.updated({"view": "cylindrical"}), None)
    assert bench.tick() == {"camera_calibration_rect": WITHDRAWN}


def test_a_file_follows_the_frames_or_else_the_clock(tmp_path):
    bench = Bench(file=load_calibration(ros_yaml(tmp_path / "a.yaml")))
    said = [calibration(made["camera_calibration"]) for _ in range(25) if (made := bench.tick())]
    assert {(one.stamp_ns, one.frame_id) for one in said} == {(99, "cam_optical_frame")}
    assert (len(said), bench.camera.knows_its_frame) == (3, False)
    said = calibration(bench.image(GREY, stamp=5, frame_id="eye")["camera_calibration"])
    assert (said.stamp_ns, said.frame_id, bench.camera.knows_its_frame) == (5, "eye", True)


def test_a_files_pose_goes_to_the_images_frame(tmp_path):
    bench = Bench(file=load_calibration(woodscape(tmp_path / "a.json")), rotate_deg=90)
    bench.image(GREY, frame_id="eye")
    links = [(one.parent, one.child) for one in bench.camera.transforms(bench.now())]
    assert links == [("base_link", "eye"), ("eye", "eye_view")]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ({"roi": [600, 0, 100, 100]}, "leaves the 640x480"),
        ({"distortion_model": "foo"}, "unknown"),
        ({"view": "ground"}, "/tf_static"),
    ],
)
def test_settings_that_do_not_fit_are_refused(values, text):
    bench = Bench()
    bench.info(info())
    bench.image(GREY)
    with pytest.raises(CamcalError, match=text):
        bench.camera.check(bench.settings.updated(values), None, bench.now())


def test_rect_namespace_gives_the_rectified_images_their_siblings():
    bench = Bench(rect_namespace="rect")
    made = bench.info(info()) | bench.image(GREY)
    rectified = {f"rect/{name}" for name in ("image_rect", "image_rect_color", "camera_info", "camera_calibration")}
    assert set(made) == {"image_mono", "image_color", "camera_calibration", *rectified}


@pytest.mark.parametrize(
    ("values", "in_step", "why"),
    [
        ({}, True, ""),
        ({}, False, "stamps"),
        ({"binning_x": 2}, True, "describes 640x480 and the image is 320x480"),
        ({"rotate_deg": 180}, True, "its P"),
        ({"view": "cylindrical"}, True, "no pinhole"),
    ],
)
def test_it_is_known_when_the_drivers_info_would_mislead_a_reader(values, in_step, why):
    bench = Bench(**values)
    bench.info(info())
    found = why_info_misleads(bench.camera.model(bench.now()), in_step)
    assert (why in found, bool(found)) == (True, bool(why))


def test_a_transport_is_made_only_for_its_readers_and_says_what_it_cannot_carry():
    bench, sizes = Bench(), []
    bench.info(info())
    bench.wanted = ["image_rect/compressed", "image_rect/compressedDepth"]
    for quality in (95, 30):
        bench.camera.configure(bench.settings.updated({"jpeg_quality": quality}), None)
        ((topic, data),) = bench.image(GREY).items()
        reader = Reader(data)
        assert (topic, Header.read(reader).frame_id, reader.text()) == (
            "image_rect/compressed",
            "optical",
            "mono8; jpeg compressed mono8",
        )
        decoded = cv2.imdecode(np.frombuffer(reader.blob(), np.uint8), cv2.IMREAD_UNCHANGED)
        assert difference(decoded, opencv_rectify(GREY)) < 250 / quality
        sizes.append(len(data))
    assert sizes[0] > 2 * sizes[1]
    assert "image_rect/compressedDepth has a reader, but gets nothing" in bench.status().message
    assert set(bench.image(DEPTH.astype("f4"))) == {"image_rect/compressedDepth"}


@pytest.mark.parametrize("frames", [["optical"], ["other", "optical"], ["optical", "optical"], ["link"]])
def test_each_image_is_announced_once_however_many_infos_the_topic_carries(frames):
    bench = Bench()
    bench.wanted, counts = [], []
    for stamp in range(1, 5):
        for frame_id in frames:
            bench.info(info(), stamp, frame_id)
        bench.image(GREY, stamp=stamp)
        counts.append(bench.camera.frames_announced)
    assert np.diff(counts).tolist() == [1, 1, 1]


def test_a_frames_problem_is_not_called_mended_when_its_reader_leaves():
    bench = Bench()
    bench.info(info())
    bench.image(GREY[:240])
    assert [bench.camera.review(False, now).is_ok for now in (2, 9)] == [False, True]
    assert "Recovered" not in bench.log.text
