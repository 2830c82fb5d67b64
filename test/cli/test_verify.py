import json

import cv2
import numpy as np
import pytest
import yaml

from support import scenes
from support.cameras import D5, ros_yaml
from support.outside import data


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, camera in zip(("left", "right"), scenes.pair(), strict=True):
        ros_yaml(tmp_path / f"{name}.yaml", D5, camera.K, camera.R, camera.P, name=name)
        cv2.imwrite(f"{name}.png", scenes.room(camera))
    return tmp_path


@pytest.mark.parametrize(
    "calibration", ["left.yaml", ".", "--left-camera-info-url left.yaml --right-camera-info-url right.yaml"]
)
@pytest.mark.slow
def test_a_pair_in_two_files_can_be_named_in_three_ways(camcal, rig, calibration):
    run = camcal("verify", *calibration.split(), "left.png", "--right", "right.png")
    assert (run.status, run.out.splitlines()[-1][:20]) == (0, "Fits: the rows agree")
    assert ("right.yaml for the right one" in run.err) == (not calibration.startswith("--"))


def test_a_stereo_file_with_extrinsics_alone_and_both_eyes_in_one_picture(camcal, rig):
    left, right = scenes.pair()
    pose = np.eye(4)
    pose[:3] = np.column_stack([right.R.T @ left.R, right.R.T @ right.offset_m])
    chain = {
        f"cam{index}": {
            "camera_model": "pinhole",
            "intrinsics": [camera.k[place] for place in (0, 4, 2, 5)],
            "distortion_model": "radtan",
            "distortion_coeffs": D5[:4],
            "resolution": [640, 480],
        }
        for index, camera in enumerate((left, right))
    }
    chain["cam1"]["T_cn_cnm1"] = pose.tolist()
    (rig / "chain.yaml").write_text(yaml.safe_dump(chain))
    cv2.imwrite("both.png", np.hstack([cv2.imread("left.png"), cv2.imread("right.png")]))
    assert camcal("verify", "chain.yaml", "--stereo-layout", "side_by_side", "both.png").status == 0


def test_json_the_plot_and_a_limit_of_ones_own(camcal, rig):
    cv2.imwrite("knocked.png", np.roll(cv2.imread("right.png"), 2, axis=0))
    words = "verify", "left.yaml", "left.png", "--right", "knocked.png", "--json"
    run = camcal(*words, "--plot", "plot.png")
    report = json.loads(run.out)
    assert (run.status, report["ok"], report["verdict"]) == (1, False, "does not fit")
    assert report["checks"][0]["offset_px"] == pytest.approx(2.2, abs=0.3)
    assert (cv2.imread("plot.png") == (0, 70, 225)).all(axis=-1).sum() > 1000
    assert "exists" in camcal(*words, "--plot", "plot.png").err
    assert "would change the input" in camcal(*words, "--plot", "knocked.png", "--force").err
    assert camcal(*words, "--max-row-error", 3).status == 0


def test_a_blank_wall_and_one_picture_given_twice_cannot_tell(camcal, rig):
    cv2.imwrite("wall.png", np.full((480, 640), 99, np.uint8))
    for right in ("wall.png", "left.png"):
        run = camcal("verify", "left.yaml", "left.png", "--right", right, "--plot", f"of_{right}")
        assert (run.status, run.out.splitlines()[-1][:12]) == (1, "Cannot tell:")


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        ("left.yaml", 2, "Give a calibration and pictures"),
        ("drive", 1, "There is no drive"),
        ("left.yaml left.png", 2, "One camera is verified by a board"),
        ("left.yaml left.png left.png --right right.png", 2, "2 left pictures and 1 right"),
        ("right.yaml left.png --right right.png", 1, "holds one camera"),
        ("left.yaml left.png --right lost.png", 1, "lost.png: No such file"),
        ("left.yaml left.yaml --board 9x6", 1, "left.yaml: "),
        ("left.yaml small.png --board 9x6", 1, "small.png: The image is 64x48"),
        ("left.yaml left.png --board 9", 2, "is no board"),
        ("left.yaml left.png --square 0.02", 2, "Give its inner corners too"),
        ("left.yaml left.png --board 9x6 --square 25", 2, "from 0.0001 to 10"),
        ("left.yaml left.png --board 9x6 --charuco 4x5_50", 1, "ArUco"),
        ("left.yaml left.png --board 9x6 --samples 3", 2, "for a recording"),
    ],
)
def test_a_mistake_gets_one_clear_line(camcal, rig, words, status, text):
    cv2.imwrite("small.png", np.zeros((48, 64), np.uint8))
    run = camcal("verify", *words.split())
    assert (run.status, run.out) == (status, "")
    assert text in run.err


@pytest.mark.slow
def test_swapped_photographs_are_named_also_where_they_are_blurred_and_mostly_board(camcal, tmp_path):
    folder = data("photos/stereo")
    for side in ("left", "right"):
        cv2.imwrite(
            str(tmp_path / f"{side}.png"), cv2.GaussianBlur(cv2.imread(str(folder / f"{side}05.jpg")), (0, 0), 1)
        )
    assert "are swapped" in camcal("verify", folder, tmp_path / "right.png", "--right", tmp_path / "left.png").out


@pytest.mark.slow
def test_the_photographs_fit_their_calibration_and_not_half_its_distortion(camcal, tmp_path):
    folder = data("photos/stereo")
    left, right = (sorted(folder.glob(f"{side}*.jpg")) for side in ("left", "right"))
    run = camcal("verify", folder, *left, "--right", *right, "--board", "9x6", "--square", 0.025, "--json")
    assert run.status == 0
    assert [check["error"] for check in json.loads(run.out)["checks"]] == pytest.approx([0.1, 0.2, 0.2, 0], abs=0.12)
    fields = yaml.safe_load((folder / "left.yaml").read_text())
    fields["distortion_coefficients"]["data"] = [term / 2 for term in fields["distortion_coefficients"]["data"]]
    (tmp_path / "half.yaml").write_text(yaml.safe_dump(fields))
    run = camcal("verify", tmp_path / "half.yaml", *left, "--board", "9x6", "--json")
    assert (run.status, json.loads(run.out)["checks"][0]["error"]) == (1, pytest.approx(0.9, abs=0.1))
