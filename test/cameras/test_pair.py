from dataclasses import replace

import numpy as np
import pytest

from camcal_ros import load_calibration
from camcal_ros.cameras.pair import SIDE_NAMES, SIDES, StereoPair, side_topics
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from support.cameras import centroid, photograph, projected, rotation, texture, with_baseline, woodscape
from support.messages import Bench, calibration, frame_of, info, pixels

TURNS = rotation(0.01, 0.02, 0), rotation(-0.01, 0, 0.02)


class PairBench:
    def __init__(self, rect_namespace="", **values):
        self.sides = [
            Bench(topics=side_topics(name, rect_namespace, name), label=name, **values) for name in SIDE_NAMES
        ]
        self.pair = StereoPair(*(side.camera for side in self.sides))
        self.wanted, self.now = self.sides[0].wanted + self.sides[1].wanted, self.sides[0].now

    def shoot(self, infos, pictures, frames=("optical", "optical")):
        made, headers = {}, [Header(1, frame_id) for frame_id in frames]
        for side in (*SIDES, 0):
            self.sides[side].camera.on_header(headers[side])
            made |= self.pair.on_info(side, headers[side], infos[side], self.wanted, self.now())
        for side in SIDES:
            made |= self.pair.on_image(
                side, headers[side], frame_from_array(pictures[side]), 1, self.wanted, self.now()
            )
        return made


@pytest.mark.parametrize(
    ("left_tx", "right_tx", "text"),
    [
        (0, 38.0, "look swapped"),
        (0, 0.0, "no baseline"),
        (0, -0.08, "metres where pixels belong"),
        (-38, 0, "look swapped"),
        (10.5, 0, ""),
    ],
)
def test_a_wrong_baseline_is_warned_of_and_published_as_it_is(left_tx, right_tx, text):
    bench = PairBench()
    made = bench.shoot([info(p=with_baseline(tx)) for tx in (left_tx, right_tx)], [texture()] * 2)
    assert decode_camera_info(made["right/camera_info_rect"])[1].p[3] == right_tx
    assert bench.sides[0].log.text == ""
    assert bench.sides[1].log.text.count(text) == 1 if text else bench.sides[1].log.text == ""


@pytest.mark.parametrize("origin", [0, 1, 0.4])
@pytest.mark.parametrize("frames", [("optical", "optical"), ("a", "b")])
@pytest.mark.parametrize(
    ("baseline", "degrees", "is_exchanged"),
    [((0.1, 0, 0), 0, False), ((0.1, 0, 0), 180, True), ((0, 0.1, 0), 90, True), ((0, 0.1, 0), 270, False)],
)
def test_a_turned_pair_is_horizontal_with_positive_disparity_and_tf_agrees(
    origin, frames, baseline, degrees, is_exchanged
):
    """`origin` is how far along the baseline the point lies that both P are measured from."""
    point, bench = np.array([0.2, -0.1, 1.5]), PairBench("rect", rotate_deg=degrees)
    in_raw = [TURNS[0].T @ point, TURNS[1].T @ (point - baseline)]
    infos = [info(r=TURNS[side], p=with_baseline(*np.multiply(baseline[:2], 380 * (origin - side)))) for side in SIDES]
    made = bench.shoot(infos, [photograph(one) for one in in_raw], frames)

    places = {frames[0]: in_raw[0]}
    for link in bench.pair.transforms(bench.now()):
        places[link.child] = link.parent_from_child.inverse().apply(places[link.parent])
    dots = []
    for side in SIDE_NAMES:
        image, (header, said) = made[f"rect/{side}/image_rect"], decode_camera_info(made[f"rect/{side}/camera_info"])
        for_viewer = calibration(made[f"rect/{side}/camera_calibration"])
        dots.append(centroid(pixels(image)))
        assert np.abs(dots[-1] - projected(said.p, places[header.frame_id])).max() < 0.1
        assert np.abs(dots[-1] - projected(for_viewer.p, places[frame_of(image)])).max() < 0.1
        assert for_viewer.frame_id == frame_of(image)
    assert np.allclose(dots[0] - dots[1], (380 * 0.1 / 1.5, 0), atol=0.1)
    assert (frame_of(made["rect/right/image_rect"]) == f"{frames[0]}_rect") == is_exchanged
    assert np.array_equal(pixels(made["left/image_mono"]), photograph(in_raw[0]))
    assert bench.sides[0].log.text == bench.sides[1].log.text == ""


def test_an_exchanged_side_is_read_through_the_other_sides_topics():
    pair = PairBench(rotate_deg=180).pair
    assert [pair.reads_images(side, {"left/image_rect"}, 0) for side in SIDES] == [False, True]
    assert [pair.reads_images(side, {"left/image_mono"}, 0) for side in SIDES] == [True, False]


def test_a_turned_side_is_not_published_while_the_other_has_no_calibration():
    bench = PairBench(rotate_deg=90)
    made = bench.shoot([info(), info(k=np.zeros(9))], [texture()] * 2)
    assert not [topic for topic in made if "rect" in topic]
    assert "needs both calibrations" in bench.sides[0].status().message


def test_turned_frames_that_are_not_in_tf_are_warned_of():
    bench = PairBench(rotate_deg=180, publish_tf=False)
    bench.shoot([info(), info(p=with_baseline(-38))], [texture()] * 2)
    assert "publish_tf:=true" in bench.sides[0].status().message


def test_the_one_frame_that_both_sides_name_gets_the_left_cameras_pose_alone(tmp_path):
    left = load_calibration(woodscape(tmp_path / "a.json"))
    right = replace(left, vehicle_from_camera=replace(left.vehicle_from_camera, t=(3.7, 0.0, 0.7)))
    bench = PairBench()
    for side, file in zip(bench.sides, (left, right), strict=True):
        side.camera.configure(side.settings, file)
        side.camera.on_header(Header(1, "optical"))
    admitted, problems = TfTree().admit(bench.pair.transforms(bench.now()))
    assert (admitted[0], problems) == (Transform("base_link", "optical", left.vehicle_from_camera), {})


@pytest.mark.parametrize("frames", [("a", "a"), ("a", "b")])
def test_a_ground_view_that_takes_the_other_cameras_pose_from_tf_is_warned_of(tmp_path, frames):
    bench, pose = PairBench(view="ground"), load_calibration(woodscape(tmp_path / "a.json")).vehicle_from_camera
    for side in bench.sides:
        side.camera.on_tf(TfTree().adding(Transform("base_link", name, pose) for name in "ab"))
    assert "right/image_rect" in bench.shoot([info(), info(p=with_baseline(-38))], [texture()] * 2, frames)
    assert ("off by the baseline" in bench.sides[1].log.text) == (frames[0] == frames[1])
