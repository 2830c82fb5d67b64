"""What scripts write."""

import json
import random

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, load_stereo
from camcal_ros.cli.main import main
from camcal_ros.geometry.plausibility import warnings_for
from support.calibration_files import (
    FISHEYE,
    K2,
    PINHOLE,
    RADTAN,
    RVEC,
    STEREO,
    R,
    T,
    as_json,
    as_yaml,
    homogeneous,
    npz,
    ros_yaml_text,
    with_tx,
)
from support.cameras import D5, KB, K, P, rotation

SIZE = {"image_width": 640, "image_height": 480}
MONO = {"camera_matrix": K, "dist_coeffs": D5, **SIZE}
MATRICES = [
    *({name: K} for name in ("camera_matrix", "cameraMatrix", "K", "mtx", "camMatrix", "matrix", "intrinsics")),
    {"K": K.ravel()},
    {"camera_matrix": {"rows": 3, "cols": 3, "data": K.ravel()}},
    {"camera_matrix": str(K)},
    {"intrinsics": list(PINHOLE.values())},
    {"intrinsics": PINHOLE},
    {"focal_length": [410.0, 405.0], "principal_point": {"x": 322.5, "y": 236.25}},
    {"fx": 410.0, "fy": 405.0, "ppx": 322.5, "ppy": 236.25},
]
TERMS = [
    *({name: [D5]} for name in ("distortion_coefficients", "distCoeffs", "D", "dist", "distortion_vec", "coeffs")),
    {"distortion": dict(sorted(RADTAN.items()))},
    {"distortion": {"type": "radtan", "coefficients": D5}},
    {"radial_distortion": [*D5[:2], D5[4]], "tangential_distortion": D5[2:4]},
    RADTAN,
]
SIZES = [
    *({name: [640, 480]} for name in ("image_size", "resolution", "DIM", "image_dimension")),
    SIZE,
    {"w": 640, "h": 480},
    {"nWidth": 640, "nHeight": 480},
    {"image_size": {"width": 640, "height": 480}},
    {"image_shape": [480, 640, 3]},
    {"resolution": "640x480"},
]
NOISE = {
    "rms": 0.3,
    "board": {"width": 9, "height": 6, "size": [9, 6]},
    "rvecs": np.ones((12, 3, 1)) / 3,
    "optimal_camera_matrix": P[:, :3],
    "roi": [1, 2, 600, 400],
    "alpha": 1,
    "model": "C920",
}


@pytest.mark.slow
def test_any_mix_of_the_usual_names_shapes_and_depths_is_the_same_camera(load):
    rng = random.Random(0)
    for _ in range(150):
        tree = rng.choice(MATRICES) | rng.choice(TERMS) | rng.choice(SIZES) | dict(rng.sample(list(NOISE.items()), 3))
        for section in rng.sample(["ros__parameters", "detector", "camera", "calibration"], rng.randint(0, 3)):
            tree = {section: tree}
        text = rng.choice([as_json, as_yaml])(tree)
        camera = load(text)
        assert (camera.width, camera.height, camera.D.tolist()) == (640, 480, D5), text
        assert camera.P.tolist() == np.column_stack([K, np.zeros(3)]).tolist(), text
        assert not warnings_for(camera), text


@pytest.mark.parametrize(
    ("k", "d", "sides"),
    [
        ("K{}", "D{}", ("1", "2")),
        ("K{}", "D{}", ("0", "1")),
        ("mtx{}", "dist{}", ("L", "R")),
        ("{}_camera_matrix", "{}_distortion", ("left", "right")),
        ("{}.K", "{}.D", ("cam0", "cam1")),
        ("{}/camera_matrix", "{}/dist_coeffs", ("left_camera", "right_camera")),
    ],
)
@pytest.mark.parametrize("write", [as_json, lambda tree: npz(**tree)], ids=["json", "npz"])
def test_a_pair_by_number_or_side_is_rectified_as_opencv_does_it(saved, write, k, d, sides):
    tree = {k.format(sides[1]): K2, d.format(sides[1]): D5, k.format(sides[0]): K, d.format(sides[0]): D5}
    left, right = load_stereo(saved(write(tree | {"R": R, "T": T, "image_size": (640, 480)})))
    expected = cv2.stereoRectify(K, np.array(D5), K2, np.array(D5), (640, 480), R, T[:, None])
    assert (left.K.tolist(), right.K.tolist()) == (K.tolist(), K2.tolist())
    assert np.allclose([left.R, right.R], expected[:2])


@pytest.mark.parametrize(
    ("tree", "choice"),
    [
        ({f"K_{n}": K + (n - 1) * np.eye(3) * (1, 1, 0) for n in range(1, 12)} | {"D": D5}, "1"),
        ({"names": ["1", "2"], "K_1": K, "K_2": K2, "dist_1": D5, "dist_2": D5}, "1"),
        ({"camera1": {"K": K, "D": D5}, "camera2": {"K": K2, "D": D5}}, "1"),
        ({"cameras": [{"name": "top", "K": K2, "D": D5}, {"name": "wrist", "K": K, "D": D5}]}, "wrist"),
        ({"camera_matrix": {"left": K2, "right": K}, "distortion": {"left": KB, "right": D5}}, "right"),
        ({"depth_camera_matrix": K2, "rgb_camera_matrix": K, "rgb_dist_coeffs": D5}, "rgb"),
        ({"K": [K2, K2, K], "D": [KB, KB, D5]}, "2"),
        ({"left": json.loads(as_json(MONO | {"camera_matrix": K2})), "right": MONO}, "right"),
    ],
)
def test_one_of_several_cameras_must_be_chosen_and_is_found_by_its_own_name(load, tree, choice):
    with pytest.raises(CamcalError, match="Set camera"):
        load(as_yaml(tree | SIZE))
    camera = load(as_yaml(tree | SIZE), camera=choice, rectify_pair=False)
    assert (camera.K.tolist(), camera.D.tolist()) == (K.tolist(), D5)


def test_nested_camera_infos_are_not_taken_for_one_pasted_message(load):
    def info(k):
        return {"width": 640, "height": 480, "d": D5, "k": k.ravel(), "binning_x": 2, "binning_y": 2}

    camera = load(as_yaml({"left": info(K), "right": info(K2)}), camera="right")
    assert (camera.K.tolist(), camera.window.size) == (K2.tolist(), (320, 240))


@pytest.mark.parametrize(
    ("more", "model", "d"),
    [
        ({"D": KB, "xi": [[1.5]]}, "omni", [1.5, *KB]),
        ({"D": KB, "xi": 1.5, "camera_model": "omni", "distortion_model": "radtan"}, "omni", [1.5, *KB]),
        ({"xi": -0.2, "alpha": 0.6}, "ds", [-0.2, 0.6]),
        ({"alpha": 0.6, "beta": 1.1}, "eucm", [0.6, 1.1]),
        ({"D": KB, "distortion": "equidistant"}, "equidistant", KB),
        ({"D": KB, "is_fisheye": True}, "equidistant", KB),
        ({"D": KB, "model": "OPENCV_FISHEYE"}, "equidistant", KB),
        ({"D": KB, "dist_model": "plumb_bob", "fisheye": False}, "plumb_bob", [*KB, 0]),
        (FISHEYE | {"lens_model": "Kannala-Brandt"}, "equidistant", KB),
        ({"coeffs": [0] * 5, "model": "distortion.inverse_brown_conrady"}, "plumb_bob", [0] * 5),
    ],
)
@pytest.mark.parametrize("names", [("K", "width", "height"), ("camera_matrix", "image_width", "image_height")])
@pytest.mark.parametrize("write", [as_yaml, as_json, lambda tree: npz(**tree)], ids=["yaml", "json", "npz"])
def test_a_key_that_changes_the_lens_is_used(load, write, names, more, model, d):
    tree = dict(zip(names, (K.ravel(), 640, 480), strict=True)) | more
    if names[0] == "camera_matrix":
        tree = {key.replace("D", "distortion_coefficients"): value for key, value in tree.items()}
    camera = load(write(tree))
    assert (camera.distortion_model, camera.D.tolist()) == (model, d)


@pytest.mark.parametrize(
    ("tree", "text"),
    [
        ({"K": K, "D": KB, "camera_model": "pinhole"}, "Set distortion_model"),
        (PINHOLE | FISHEYE, "Set distortion_model"),
        ({"K": K, "D": D5, "xi": 1.2}, "omni takes 5"),
        ({"K": K, "D": KB, "xi": 1.2, "fisheye": True}, "There is xi"),
        ({"K": K, "D": D5, "model": "inverse_brown_conrady"}, "'inverse_brown_conrady' is unknown"),
        ({"K": K, "D": KB, "fisheye": 1, "distortion_model": "plumb_bob"}, "Remove the wrong key"),
        ({"K": K, "model": "fisheye"}, "no distortion_coefficients"),
        (PINHOLE | RADTAN | {"k4": 0.1}, "k4 without k5"),
        (PINHOLE | RADTAN | {"b1": 0.1}, "gives b1"),
        (PINHOLE | RADTAN | {"model": "fisheye"}, "gives p1"),
        (PINHOLE | {"lens_terms": D5}, "'lens_terms'.*Did you mean distortion_coefficients"),
        ({"K": K, "other": {"my_dist_values": D5}}, "Did you mean distortion_coefficients"),
        (PINHOLE | {"wide": RADTAN}, "'wide.k1'.*Did you mean distortion_coefficients"),
        ({"K": K, "D": KB, "mirror": {"xi": 1.2}}, "'mirror.xi' would make a lens omnidirectional"),
        ({"K": K, "mtx": K2, "D": D5}, "Both 'mtx' and 'K'"),
        ({"K": K.T, "D": D5}, "transposed"),
        ({"fx": 410, "fy": 405, "cx": 320}, "has no cy"),
        ({"fx_mm": 4.1, "fy_mm": 4.1, "cx": 320, "cy": 240}, "length on the sensor"),
        ({"K1": K, "D1": D5, "D2": D5}, "D2 has no camera matrix"),
        ({key: value for key, value in STEREO.items() if key != "T"}, "R but no T"),
    ],
)
def test_what_is_in_doubt_is_refused_with_what_settles_it(load, tree, text):
    with pytest.raises(CamcalError, match=text):
        load(as_json(tree | SIZE))


def test_a_setting_cannot_turn_xi_into_k1(load):
    with pytest.raises(CamcalError, match="would take for k1"):
        load(as_json({"K": K, "D": KB, "xi": 1.5} | SIZE), distortion_model="plumb_bob")


def test_a_camera_matrix_without_terms_is_warned_of_but_a_plain_pinhole_is_not(load):
    assert set(warnings_for(load(as_json({"mtx": K} | SIZE)))) == {"no terms"}
    assert not warnings_for(load(as_json(PINHOLE | SIZE)))


@pytest.mark.parametrize(
    "pose",
    [
        {"translation_mm": T * 1000},
        {"T_cm": dict(zip("xyz", T * 100, strict=True))},
        {"T": T * 1000, "units": "millimeters"},
        {"T": T * 1000, "baseline_cm": 12.0},
    ],
)
@pytest.mark.parametrize("states_p", [False, True])
def test_a_unit_is_honoured_in_t_and_in_p(saved, pose, states_p):
    tree = {"K_left": K, "D_left": D5, "K_right": K2, "D_right": D5, "rotation": RVEC} | SIZE | pose
    if states_p:
        stated = np.array(T) * (100 if "T_cm" in pose else 1000)
        matrices = cv2.stereoRectify(K, np.array(D5), K2, np.array(D5), (640, 480), R, stated[:, None], alpha=1)
        tree |= dict(zip(("R1", "R2", "P1", "P2"), matrices, strict=False))
    right = load_stereo(saved(as_json(tree)))[1]
    assert right.offset_m[0] == pytest.approx(-np.linalg.norm(T))
    assert right.has_computed_pair != states_p


def test_two_undistorting_matrices_do_not_stand_in_for_a_rectification(saved):
    right = load_stereo(saved(as_json(STEREO | {"new_camera_matrix1": K, "new_camera_matrix2": K2})))[1]
    assert right.offset_m[0] == pytest.approx(-np.linalg.norm(T))


def test_a_pair_with_a_4x4_pose_under_any_name_says_that_it_is_not_rectified(load):
    sides = {f"{key}_{side}": value for key, value in (("K", K), ("D", D5)) for side in ("left", "right")}
    camera = load(as_json(sides | SIZE | {"body_T_cam1": np.eye(4)}), camera="right")
    assert "body_T_cam1 may place one camera" in warnings_for(camera)["unknown pose"]


def test_a_pair_is_rectified_or_says_why_not(load):
    def right(**pose):
        return load(as_json(STEREO | pose), camera="right")

    assert right(R=rotation(0, 0.5, 0)).has_computed_pair
    assert "swapped" in warnings_for(right(T=-T))
    assert "not a pair" in warnings_for(right(T=[0, 0, 0.1]))
    tree = {"left": {"K": K, "D": D5}, "right": {"K": K2, "D": D5}, "T_left_right": homogeneous(R, T)} | SIZE
    assert "T_left_right" in warnings_for(load(as_json(tree), camera="left"))["unknown pose"]


@pytest.mark.parametrize("names", [("depth", "rgb"), ("front", "left", "right")])
def test_r_and_t_are_passed_over_where_nothing_says_between_which_cameras_they_go(load, names):
    camera = load(as_json(dict.fromkeys(names, MONO) | {"R": R, "T": T}), camera=names[1])
    assert (camera.first_from_camera, camera.R.tolist(), warnings_for(camera)) == (None, np.eye(3).tolist(), {})


def test_a_size_with_its_height_first_is_noticed_from_the_principal_point(load):
    listed = as_json({"K": K, "D": D5, "image_size": [480, 640]})
    assert (load(listed).width, list(warnings_for(load(listed)))) == (640, ["swapped size"])
    assert not warnings_for(load(listed, **SIZE))
    assert load(listed, image_width=480, image_height=640).width == 480
    named = as_json(MONO | {"image_width": 480, "image_height": 640})
    assert "set image_width to 640 and image_height to 480" in warnings_for(load(named))["principal point"]
    assert not warnings_for(load(named, **SIZE))


def test_the_settings_correct_a_size_only_where_the_principal_point_bears_them_out(load):
    assert load(as_json(MONO | {"image_width": 1920, "image_height": 1080}), **SIZE).width == 640
    with pytest.raises(CamcalError, match=r"is for 640x480.*rescale_calibration"):
        load(as_json(MONO), image_width=1280, image_height=960)


def test_check_prints_the_keys_that_it_used_and_passed_over(saved, capsys):
    path = str(saved(as_yaml({"node": {"camera": MONO, "board": {"width": 9, "height": 6}, "rms": 0.2}})))
    assert main(["check", path, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["keys_used"] == [f"node.camera.{key}" for key in MONO]
    assert report["keys_passed_over"] == ["node.board", "node.rms"]
    main(["check", path])
    assert "Keys passed over: node.board, node.rms\n" in capsys.readouterr().out


@pytest.mark.parametrize("choice", [[], ["--camera", "left"]])
@pytest.mark.parametrize("order", [1, -1])
def test_check_accepts_a_pair_that_is_measured_from_its_right_camera(saved, capsys, choice, order):
    def section(name, tx):
        rows = {"camera matrix": K, "distortion": D5, "projection": with_tx(tx)}
        return f"[{name}]\n" + "".join(f"{key}\n{' '.join(map(str, np.ravel(m)))}\n" for key, m in rows.items())

    def check(left_tx, right_tx):
        sections = [section("narrow_stereo/left", left_tx), section("narrow_stereo/right", right_tx)][::order]
        return main(["check", str(saved("[image]\nwidth\n640\nheight\n480\n" + "".join(sections))), *choice])

    assert check(10.5, 0) == 0
    if not choice:
        assert f"Stereo baseline: {10.5 / 380:.4f} m" in capsys.readouterr().out
        assert check(0, 10.5) == 1
        assert capsys.readouterr().out.count("look swapped") == 1
    assert main(["check", str(saved(ros_yaml_text("right", K, 10.5)))]) == 1
