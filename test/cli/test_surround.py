import json
import shutil

import cv2
import numpy as np
import pytest
import yaml

from support import surround
from support.surround import BLUES, NAMES, beyond_the_car_m, even_floor, marked_floor, places

COARSE = ("--ground-extent=-6,9,-6,6", "--ground-resolution", 0.06)
GAINS = {"FV": (1.1, 1.05, 1.0), "MVL": 0.85, "MVR": (0.9, 1.0, 1.1), "RV": (0.85, 0.9, 1.1)}


@pytest.fixture
def join(camcal, tmp_path):
    """Runs the command on these images, and gives its picture and its run."""

    def run(images, *flags, shrink=4, rig=None):
        rig, out = rig or surround.save_calibrations(tmp_path / "rig", shrink), tmp_path / "out.png"
        paths = surround.save_images(tmp_path / "images", images)
        out.unlink(missing_ok=True)
        done = camcal("surround", rig, *paths, "-o", out, *flags)
        assert out.exists() == (done.status == 0)
        return cv2.imread(str(out), cv2.IMREAD_UNCHANGED) if out.exists() else None, done

    return run


def road(picture):
    return picture[beyond_the_car_m(*places(picture)) > 0.1].astype(float)


@pytest.mark.slow
def test_marks_land_within_2_cm_out_to_4_m_from_the_car_and_in_the_seams(join):
    picture, done = join(marked_floor(), "--no-even-exposure", shrink=1)
    assert (picture.shape, done.err) == ((750, 600, 3), "")  # by default, 5 m around the car
    errors, on_seams = surround.mark_errors_m(picture)
    assert len(errors) > 100 and on_seams >= 4
    assert errors.max() < 0.02
    x, y = places(picture)
    for name, side in {"FV": (5, 0), "MVL": (2, 3), "MVR": (2, -3), "RV": (-3, 0)}.items():
        assert (picture[np.hypot(x - side[0], y - side[1]) < 0.8][:, 0] == BLUES[name]).all()
    assert 0.005 < 1 - np.isin(road(picture)[:, 0], list(BLUES.values())).mean() < 0.06  # feathered, and narrowly


def test_an_even_floor_comes_out_even_unless_that_is_switched_off(join):
    evened, left = (
        road(join(even_floor(4, GAINS), *COARSE, flag)[0]) for flag in ("--even-exposure", "--no-even-exposure")
    )
    assert (evened.max(axis=0) / evened.min(axis=0)).max() < 1.03
    assert np.abs(evened.mean(axis=0) / (120, 140, 160) - 1).max() < 0.1
    assert (left.max(axis=0) / left.min(axis=0)).min() > 1.2


@pytest.mark.parametrize("absent", [None, *NAMES])
def test_neither_the_body_nor_a_rim_reaches_the_road_whichever_camera_is_absent(join, absent):
    images = {name: pixels for name, pixels in even_floor(4).items() if name != absent}
    picture, done = join(images, *COARSE, "--footprint=-1.2,3.9,-1.1,1.1", "--no-even-exposure")
    (x, y), is_floor = places(picture), np.abs(picture - np.array((120, 140, 160))).max(axis=2) <= 6
    beside = {"FV": x > 3.9, "RV": x < -1.2, "MVL": y > 1.1, "MVR": y < -1.1}
    others_side = np.any([side for name, side in beside.items() if name != absent], axis=0)
    assert (is_floor | ~picture.any(axis=2)).all()
    assert not picture[~others_side].any()
    assert is_floor[others_side].mean() > (0.95 if absent else 0.999)
    assert (f"warning: {NAMES.get(absent)} camera: No image" in done.err) == bool(absent)


def test_a_mask_of_any_scale_gives_its_part_to_the_neighbour(join, tmp_path):
    images, (x, y, _) = even_floor(4), surround.on_floor("FV", 4)
    bracket = (np.hypot(x - 4.8, y - 1.7) < 0.3).astype("u1")
    images["FV"][bracket > 0] = (0, 0, 255)
    (tmp_path / "masks").mkdir()
    cv2.imwrite(str(tmp_path / "masks/front.png"), (1 - bracket).repeat(2, axis=0).repeat(2, axis=1) * 255)
    assert road(join(images, *COARSE)[0])[:, 2].max() > 240
    assert np.abs(road(join(images, *COARSE, "--mask-dir", tmp_path / "masks")[0]) - (120, 140, 160)).max() < 8


@pytest.mark.parametrize("yaw_deg", [0, 40])
def test_the_panorama_is_level_and_goes_all_round(join, yaw_deg):
    images = {}
    for name in NAMES:  # blue and green tell a direction's bearing, and red its height
        directions, lit = surround.rays(name, 4)
        unit = directions / np.hypot(directions[..., :1], directions[..., 1:2])
        images[name] = (np.clip(128.5 + 120 * unit, 0, 255) * lit[..., None]).astype("u1")
    flags = "--view", "cylindrical", "--view-width", 720, "--view-yaw-deg", yaw_deg, "--no-even-exposure"
    picture = join(images, *flags)[0]
    bearing = np.radians(yaw_deg + 180 - (np.arange(720) + 0.5) / 2)
    height = (71.5 - np.arange(144))[:, None] * np.radians(0.5)
    expected = 128 + 120 * np.dstack(np.broadcast_arrays(np.cos(bearing), np.sin(bearing), height))
    assert np.abs(picture - expected)[72:].max() < 3  # higher up, the mirrors' cameras see nothing
    assert np.abs(picture - expected)[picture.any(axis=2)].max() < 3


def test_a_quarter_turn_turns_the_whole_picture(join):
    flags = *COARSE, "--no-even-exposure", "--rotate-deg"
    upright, turned = (join(even_floor(4, GAINS), *flags, degrees)[0] for degrees in (0, 90))
    assert np.abs(road(upright) - road(np.rot90(turned))).max() <= 2


def test_one_file_may_hold_all_cameras_of_other_lenses(join, tmp_path):
    """Eight pinholes on a mast, in Kalibr's format, over a floor whose colour tells the place."""
    chain, images = {}, {}
    v, u = np.indices((120, 160))
    for number in range(8):
        turn = cv2.Rodrigues(np.array([0, 0, number * np.pi / 4]))[0] @ cv2.Rodrigues(np.array([0, 0.8, 0]))[0]
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = turn @ [[0, 0, 1], [-1, 0, 0], [0, -1, 0]], (*0.2 * turn[:2, 0], 1.5)
        chain[f"cam{number}"] = {
            "camera_model": "pinhole",
            "intrinsics": [80.0, 80.0, 79.5, 59.5],
            "distortion_model": "radtan",
            "distortion_coeffs": [0.0] * 4,
            "resolution": [160, 120],
            "T_cam_imu": np.linalg.inv(pose).tolist(),
        }
        rays = np.dstack([(u - 79.5) / 80, (v - 59.5) / 80, np.ones(u.shape)]) @ pose[:3, :3].T
        images[f"cam{number}"] = np.clip(128.5 + 40 * (pose[:3, 3] - 1.5 * rays / rays[..., 2:]), 0, 255).astype("u1")
    (tmp_path / "chain.yaml").write_text(yaml.safe_dump(chain))
    picture = join(images, "--ground-extent=-2,2,-2,2", rig=tmp_path / "chain.yaml")[0]
    x, y = places(picture, (-2, 2, -2, 2))
    assert np.abs(picture - (128 + 40 * np.dstack([x, y, 0 * x])))[np.hypot(x, y) > 0.6].max() < 2.5


def test_numbered_files_that_have_lost_their_name_still_go_with_their_images(join, tmp_path):
    (tmp_path / "numbered").mkdir()
    for number, (name, file) in enumerate(surround.files(4).items(), 164):
        nameless = {key: value for key, value in file.items() if key != "name"}
        (tmp_path / f"numbered/00{number}_{name}.json").write_text(json.dumps(nameless))
    picture = join(even_floor(4), *COARSE, "--cameras", ",".join(NAMES.values()), rig=tmp_path / "numbered")[0]
    assert np.abs(road(picture) - (120, 140, 160)).max() < 8


def test_bad_input_is_named_with_the_fix(join, camcal, tmp_path):
    images = even_floor(4)

    def refusal(*arguments, **options):
        done = join(*arguments, **options)[1]
        assert done.status == 1
        return done.err

    assert "0007_roof.png has no calibration" in refusal({**images, "roof": images["FV"]})
    assert "both go with the camera front" in refusal({**images, "front": images["FV"]})
    assert "names the cameras front and rear" in refusal({"FV_RV": images["FV"]})
    assert "rear camera, " in (text := refusal({**images, "RV": images["RV"][::2, ::2]})) and "rescale_calibr" in text
    assert "Set it to ground or cylindrical" in refusal(images, "--view", "pinhole")
    assert "Raise ground_resolution" in refusal(images, "--ground-resolution", 0.002)
    assert "Did you mean rear?" in refusal(images, "--cameras", "front,rea")
    assert "holds no mask" in refusal(images, "--mask-dir", tmp_path / "rig")
    bare = surround.save_calibrations(tmp_path / "bare", 4, poses=False)
    assert "front camera: A surround view needs the camera's pose" in refusal(images, rig=bare)
    upward = json.loads((tmp_path / "rig/RV.json").read_text())
    upward["extrinsic"]["quaternion"] = [0, 0, 0, 1]
    shutil.copytree(tmp_path / "rig", tmp_path / "upward")
    (tmp_path / "upward/RV.json").write_text(json.dumps(upward))
    assert "rear camera, " in (text := refusal(images, rig=tmp_path / "upward")) and "It sees no ground" in text
    assert "holds 1 camera," in refusal(images, rig=tmp_path / "rig/RV.json")
    image = tmp_path / "images/0007_FV.png"
    assert "would change the input" in camcal("surround", tmp_path / "rig", image, "-o", image, "--force").err
