"""Layouts name topics that are there, and give a calibration only to the pictures that it leaves unchanged."""

import json

import numpy as np
import pytest

from camcal_ros.viewer.stock import stock_layouts
from support import bags
from support.cameras import P, woodscape
from support.outside import ROOT


def tiles(tree):
    return [tree] if isinstance(tree, str) else tiles(tree["first"]) + tiles(tree["second"])


def shown(path):
    """Each image panel's topic and calibration, in the order on screen, and the 3D panel."""
    layout = json.loads(path.read_text())
    panels = layout["configById"]
    assert sorted(tiles(layout["layout"])) == sorted(panels)
    modes = [panels[name]["imageMode"] for name in tiles(layout["layout"]) if name.startswith("Image!")]
    return [(mode["imageTopic"], mode.get("calibrationTopic")) for mode in modes], panels.get("3D!scene")


@pytest.fixture
def layout_of(camcal, tmp_path):
    def make(messages, *flags):
        bag = bags.record(tmp_path / "in", messages)
        run = camcal("bag", bag, "-o", tmp_path / "out", "--layout", tmp_path / "layout.json", *flags)
        assert run.status == 0, run.err
        return (*shown(tmp_path / "layout.json"), run.err)

    return make


def test_the_layouts_in_config_are_made_by_the_code():
    assert {path.name: path.read_bytes() for path in ROOT.glob("config/foxglove_*")} == stock_layouts()
    assert shown(ROOT / "config/foxglove_mono.json") == (
        [("/camera/image_raw", None), ("/camera/image_rect_color", "/camera/camera_calibration_rect")],
        None,
    )


@pytest.mark.parametrize(
    ("flags", "rectified"),
    [
        ((), ("/cam/image_rect", "/cam/camera_calibration_rect")),
        (("--compress", "jpeg"), ("/cam/image_rect/compressed", "/cam/camera_calibration_rect")),
        (("--prefix", "new"), ("/new/cam/image_rect", "/new/cam/camera_calibration_rect")),
        (("--rect-namespace", "rect"), ("/cam/rect/image_rect", "/cam/rect/camera_calibration")),
        (("--outputs", "image_rect", "camera_calibration"), ("/cam/image_rect", None)),
        (("--view", "cylindrical", "--no-publish-tf"), ("/cam/image_rect", None)),
    ],
)
def test_the_raw_picture_stands_beside_the_one_that_was_written(layout_of, flags, rectified):
    assert layout_of(bags.camera(1), *flags)[:2] == ([("/cam/image_raw", None), rectified], None)


def test_a_stereo_pair_fills_its_3d_panel(layout_of):
    right = P.copy()
    right[0, 3] = -0.12 * P[0, 0]
    messages = [*bags.camera(1, "/s/left"), ("/s/right/camera_info", bags.info(10**9, p=right))]
    panels, scene, _ = layout_of([*messages, list(bags.camera(1, "/s/right"))[1]])
    assert [topic for topic, _ in panels] == [
        f"/s/{side}/image_{kind}" for side in ("left", "right") for kind in ("raw", "rect")
    ]
    assert scene["topics"]["/s/right/image_rect"]["cameraInfoTopic"] == "/s/right/camera_calibration_rect"
    assert (scene["followTf"], 0.3 < scene["cameraState"]["distance"] < 1.5) == ("optical", True)


def test_the_ground_view_lies_on_the_floor(layout_of, tmp_path):
    path = woodscape(tmp_path / "FV.json")
    file = json.loads(path.read_text())
    shape = int(file["intrinsic"]["height"]), int(file["intrinsic"]["width"])
    image = ("/front/image_raw", bags.image(1, np.zeros(shape, np.uint8)))
    _, scene, _ = layout_of([image], "--camera-info-url", path, "--view", "ground", "--ground-resolution", "0.1")
    floor = scene["topics"]["/front/image_rect"]
    assert (scene["followTf"], floor["visible"], floor["planarProjectionFactor"]) == ("base_link", True, 1)
    assert floor["distance"] == pytest.approx(file["extrinsic"]["translation"][2], abs=0.011)


def test_what_no_viewer_shows_is_left_out_and_the_way_out_works(layout_of, camcal, tmp_path):
    messages = [
        ("/cam/camera_info", bags.info(1)),
        ("/cam/image_raw", bags.image(1, np.ones((480, 640), "u2"), "bayer_rggb16")),
    ]
    panels, _, said = layout_of(messages, "--compress", "png")
    assert [topic for topic, _ in panels] == ["/cam/image_rect_color/compressed"]
    assert "/cam/image_raw is bayer_rggb16" in said
    run = camcal("bag", tmp_path / "in", "-o", tmp_path / "raw", "--layout", tmp_path / "none.json")
    assert (run.status, "image_rect_color is bgr16" in run.err, "--compress png" in run.err) == (1, True, True)
    assert not (tmp_path / "none.json").exists()


def test_check_says_which_calibration_a_viewer_refuses(camcal, tmp_path):
    info = bags.info(1)
    info.binning_x = info.binning_y = 2
    bag = bags.record(
        tmp_path / "in", [("/cam/camera_info", info), ("/cam/image_raw", bags.image(1, np.ones((240, 320), "u1")))]
    )
    assert "/cam/camera_info has binning or an ROI, which Lichtblick refuses" in camcal("check", bag).out


def test_a_layout_replaces_no_file_unasked(camcal, tmp_path):
    bag, layout = bags.record(tmp_path / "in", bags.camera(1)), tmp_path / "mine.json"
    layout.write_text("mine")
    run = camcal("bag", bag, "-o", tmp_path / "out", "--layout", layout)
    assert (run.status, layout.read_text(), (tmp_path / "out").exists()) == (1, "mine", False)
    assert camcal("bag", bag, "-o", tmp_path / "out", "--layout", tmp_path / "out/layout.json").status == 2


def test_check_saves_a_layout_for_the_recording_as_it_is(camcal, tmp_path):
    bag = bags.record(tmp_path / "in", [*bags.camera(1, "/a"), *bags.camera(1, "/b")])
    assert camcal("check", bag, "--layout", tmp_path / "layout.json").status == 0
    assert shown(tmp_path / "layout.json") == ([("/a/image_raw", None), ("/b/image_raw", None)], None)
