import json
import os
import pty
import subprocess
import sys

import cv2
import numpy as np
import pytest

from camcal_ros import load_calibration
from support.cameras import D14, FISHEYE_K, KB, K, difference, opencv_rectify, ros_yaml, texture, woodscape
from support.outside import data


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ros_yaml(tmp_path / "cam.yaml")
    cv2.imwrite("a.png", texture())
    return tmp_path


@pytest.mark.parametrize("scale", [1, 257])
def test_rectify_keeps_8_and_16_bits(camcal, scale):
    image = texture(1, (480, 640, 3)).astype("u1" if scale == 1 else "u2") * scale
    cv2.imwrite("b.png", image)
    run = camcal("rectify", "cam.yaml", "b.png", "-o", "out.png")
    assert (run.status, run.out, run.err) == (0, "out.png\n", "")
    assert difference(cv2.imread("out.png", -1), opencv_rectify(image)) < 0.5 * scale
    assert camcal("rectify", "cam.yaml", "b.png", "-o", "out.jpg").status == (scale > 1)


def test_rectify_debayers_and_takes_the_settings_as_flags(camcal):
    camcal(
        "rectify",
        "cam.yaml",
        "--roi",
        100,
        50,
        200,
        120,
        "a.png",
        "-o",
        "out.png",
        "--encoding",
        "bayer_rggb8",
        "--interpolation",
        "Cubic",
    )
    expected = opencv_rectify(cv2.cvtColor(texture(), cv2.COLOR_BayerBG2BGR), method=cv2.INTER_CUBIC)
    assert difference(cv2.imread("out.png"), expected[50:170, 100:300]) < 0.5


def test_a_ground_extent_may_start_with_a_minus(camcal, folder):
    camcal(
        "rectify", woodscape(folder / "w"), "a.png", "-o", "out.png", "--view", "ground", "--ground-extent", "-1,7,-2,2"
    )
    assert cv2.imread("out.png", -1).shape == (400, 200)
    camcal(
        "rectify",
        "w",
        "a.png",
        "-o",
        "half.png",
        "--view",
        "ground",
        "--ground-extent",
        -1,
        7,
        -2,
        2,
        "--view-width",
        100,
    )
    assert (
        difference(cv2.imread("half.png"), cv2.resize(cv2.imread("out.png"), (100, 200), interpolation=cv2.INTER_AREA))
        < 6
    )


def test_a_setting_that_the_view_does_not_use_is_named(camcal):
    words = "rectify", "cam.yaml", "a.png", "-o", "out.png", "--force", "--alpha", "1"
    assert "The calibrated view does not use alpha" in camcal(*words).err
    assert camcal(*words, "--view", "pinhole").err == ""


def test_one_bad_image_does_not_stop_the_others(camcal, folder):
    (folder / "bad.png").write_text("junk")
    run = camcal("rectify", "cam.yaml", "bad.png", "gone.png", "a.png", "-o", "out")
    assert (run.status, os.listdir("out"), run.err.count("error:")) == (1, ["a.png"], 2)


@pytest.mark.parametrize(
    "words",
    [
        ("rectify", "cam.yaml", "a.png", "-o"),
        ("convert", "cam.yaml", "--to", "colmap", "-o"),
        ("check", "cam.yaml", "--plot"),
    ],
)
@pytest.mark.slow
def test_nothing_is_overwritten_without_force_and_an_input_never(camcal, folder, words):
    (folder / "out.png").write_text("mine")
    before = (folder / "cam.yaml").read_bytes()
    run = camcal(*words, "out.png")
    assert (run.status, "--force" in run.err, (folder / "out.png").read_text()) == (1, True, "mine")
    assert (camcal(*words, "cam.yaml", "--force").status, (folder / "cam.yaml").read_bytes()) == (1, before)
    assert camcal(*words, "out.png", "--force").status == 0
    assert sorted(os.listdir()) == ["a.png", "cam.yaml", "out.png"]


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        ("", 2, "COMMAND"),
        ("rectfy", 2, "invalid choice"),
        ("rectify cam.yaml a.png -o b.png --binning_x 2", 2, "Did you mean --binning-x"),
        ("rectify cam.yaml a.png -o b.png --binning-x two", 2, "whole number from 0 to 64"),
        ("rectify cam.yaml a.png -o b.png --roi 1 2 3", 2, "x, y, width, height"),
        ("rectify a.png cam.yaml -o b.png", 1, "no calibration that we know"),
        ("rectify cam.yaml a.png -o b.xyz", 1, "Use .png"),
        ("rectify cam.yaml a.png -o /dev/null/b.png", 1, "Cannot write"),
        ("convert cam.yaml --to yaml", 2, "ros-yaml"),
        ("convert gone.yaml --to kalibr", 1, "No such file"),
        ("bag cam.yaml -o out --outputs image_rectt", 2, "Did you mean image_rect"),
        ("bag cam.yaml -o out --foxglove-encoding json", 2, "End OUT in .mcap"),
    ],
)
def test_a_mistake_is_one_message_and_an_exit_status(camcal, words, status, text):
    run = camcal(*words.split())
    assert (run.status, run.out) == (status, "")
    assert text in run.err
    assert len(run.err.splitlines()) <= 2


def test_convert_reports_a_refit_and_refuses_a_poor_one(camcal, folder):
    run = camcal("convert", woodscape(folder / "w"), "--to", "foxglove-json")
    assert (json.loads(run.out)["distortion_model"], "the worst error is 0." in run.err) == ("kannala_brandt", True)
    ros_yaml(folder / "14.yaml", D14, model="rational_polynomial")
    run = camcal("convert", "14.yaml", "--to", "foxglove-json", "--max-error", "0.001", "-o", "out")
    assert (run.status, "--max-error" in run.err, os.path.exists("out")) == (1, True, False)
    assert "cannot cover the whole image" in camcal("convert", "w", "--to", "ros-ini").err


def test_convert_and_check_rectify_a_pair_from_its_extrinsics(camcal):
    path = data("kalibr/ds_stereo.yaml")
    assert "--camera" in camcal("convert", path, "--to", "ros-yaml").err
    camcal("convert", path, "--to", "ros-yaml", "--camera", "cam1", "--alpha", "0", "-o", "right.yaml")
    baseline = np.linalg.norm([0.1982100882850154, 0.003226884424352984, 0.0003909535695235701])
    assert load_calibration("right.yaml").offset_m[0] == pytest.approx(-baseline)
    assert json.loads(camcal("check", path, "--json").out)["baseline_m"] == pytest.approx(baseline)


def test_check_measures_the_field_and_the_shares(camcal, folder):
    ros_yaml(folder / "zoomed.yaml", [0] * 5, p=np.column_stack([K * (2, 2, 1), np.zeros(3)]))
    run = camcal("check", "zoomed.yaml", "--json")
    (camera,) = json.loads(run.out)["cameras"]
    assert (run.status, camera["valid_share"], camera["kept_share"]) == (0, 1, pytest.approx(0.25, abs=0.01))
    assert camera["field_of_view_deg"]["horizontal"] == pytest.approx(
        np.degrees(np.arctan(323 / 410) + np.arctan(317 / 410))
    )
    ros_yaml(folder / "fisheye.yaml", KB, FISHEYE_K, model="equidistant")
    assert (
        json.loads(camcal("check", "fisheye.yaml", "--json").out)["cameras"][0]["field_of_view_deg"]["horizontal"] > 180
    )


@pytest.mark.slow
def test_check_fails_on_a_model_that_folds_and_draws_where(camcal, folder):
    ros_yaml(folder / "folds.yaml", [-0.5, 0, 0, 0, 0])
    run = camcal("check", "folds.yaml", "--plot", "plot.png")
    circle = np.pi * (410 * 405) * (np.sqrt(2 / 3) * 2 / 3) ** 2 / (640 * 480)
    assert run.status == 1
    assert float(run.out.split("model valid on")[1].split("%")[0]) == pytest.approx(100 * circle, abs=0.5)
    picture = cv2.imread("plot.png")
    assert picture[60, 30].tolist() == [190] * 3 != picture[380, 480].tolist()


def test_a_name_from_a_file_cannot_steer_the_terminal(camcal, folder):
    assert "\x1b" not in camcal("check", ros_yaml(folder / "b.yaml", name="\x1b[2J")).out


@pytest.mark.slow
def test_long_work_shows_the_time_left_on_a_terminal(folder):
    for number in range(12):
        (folder / f"{number}.png").symlink_to("a.png")
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "camcal_ros",
        "rectify",
        "cam.yaml",
        *(f"{n}.png" for n in range(12)),
        "-o",
        "out",
        "--view-width=2000",
    ]
    subprocess.run(command, stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    os.close(theirs)
    assert b" left" in os.read(ours, 10_000)
    os.close(ours)
