import json
import random
import re
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from camcal_ros import CamcalError, load_calibration, load_stereo
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.formats.options import FileOptions
from camcal_ros.formats.saving import convert
from support import calibration_files
from support.cameras import D5, KB, WOODSCAPE, K, P, ros_yaml, rotation, sample

CAMERA = sample("plumb_bob", P=P)
ECHO = f"""user@robot:~$ ros2 topic echo /camera_info
header:
  frame_id: caméra
height: 480
width: 640
distortion_model: plumb_bob
d: {D5}
k: {K.ravel().tolist()}
r: {np.eye(3).ravel().tolist()}
p: {P.ravel().tolist()}
---
height: 1
"""
XML = f"""<?xml version="1.0" encoding="UTF-8"?>
<opencv_storage><!-- caméra -->
<image_width>640</image_width><image_height>480</image_height>
<camera_matrix type_id="opencv-matrix"><rows>3</rows><cols>3</cols>
<data>{" ".join(map(str, K.flat))}</data></camera_matrix>
<distortion_coefficients>{" ".join(map(str, D5))}</distortion_coefficients>
</opencv_storage>
"""
KITTI = f"calib_time: été\nS_00: 640 480\nK_00: {' '.join(map(str, K.flat))}\nD_00: {' '.join(map(str, D5))}\n"
TEXTS = {
    **{
        name: convert([CAMERA], name, 9)[0].decode()
        for name in ("ros-yaml", "ros-ini", "opencv", "kalibr", "colmap", "foxglove-json")
    },
    "echo": ECHO,
    "xml": XML,
    "kitti": KITTI,
    "woodscape": json.dumps(WOODSCAPE, indent=1),
}
HABITS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "short exponents": lambda text: text.replace("1.0e-05", "1e-05").encode(),
    "fenced": lambda text: f"```yaml\n{text}\n```\n".encode(),
    "coloured": lambda text: f"\x1b[32m{text}\x1b[0m".encode(),
    "tabs": lambda text: text.replace("  ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
}


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("name", TEXTS)
def test_a_file_as_users_save_it_reads_like_a_clean_one(load, name, habit):
    clean, saved = load(TEXTS[name]), load(HABITS[habit](TEXTS[name]))
    assert (saved.width, saved.lens, saved.k, saved.p) == (clean.width, clean.lens, clean.k, clean.p)
    assert np.allclose(clean.K, K, atol=0.1) or name == "woodscape"


@pytest.mark.parametrize("name", calibration_files.TEXTS)
@pytest.mark.slow
def test_the_other_tools_files_read_the_same_however_they_are_saved(saved, name):
    def cameras(data):
        found = CalibrationFile.open(str(saved(data)), FileOptions()).unchecked
        return [replace(camera, name=camera.name.lower(), model=camera.model.lower()) for camera in found]

    text = calibration_files.TEXTS[name]
    clean = cameras(text)
    for habit, save in {**HABITS, "lower case": lambda text: text.lower().encode()}.items():
        assert cameras(save(text)) == clean, habit


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
@pytest.mark.parametrize(
    "keys", [("camera_matrix", "distortion_coefficients"), ("cameraMatrix", "distCoeffs"), ("K", "D"), ("mtx", "dist")]
)
def test_what_opencv_writes_is_read(tmp_path, suffix, keys):
    storage = cv2.FileStorage(str(tmp_path / f"a.{suffix}"), cv2.FILE_STORAGE_WRITE)
    for key, value in {
        "image_width": 640,
        "image_height": 480,
        keys[0]: K,
        keys[1]: np.array([KB]),
        "fisheye_model": 1,
    }.items():
        storage.write(key, value)
    storage.release()
    camera = load_calibration(tmp_path / f"a.{suffix}")
    assert (camera.distortion_model, camera.D.tolist(), camera.K.tolist()) == ("equidistant", KB, K.tolist())


def test_an_opencv_pair_is_rectified_from_r_and_t(tmp_path):
    r, t = rotation(0.01, 0.02, 0), np.array([[-0.1], [0.001], [0.0]])
    storage = cv2.FileStorage(str(tmp_path / "a.xml"), cv2.FILE_STORAGE_WRITE)
    for key, value in {"M1": K, "D1": np.array([D5]), "M2": K, "D2": np.array([D5]), "R": r, "T": t}.items():
        storage.write(key, value)
    storage.release()
    left, right = load_stereo(tmp_path / "a.xml", image_width=640, image_height=480)
    assert np.allclose([left.R, right.R], cv2.stereoRectify(K, np.array(D5), K, np.array(D5), (640, 480), r, t)[:2])


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        *(("ros-yaml", key, key[:3] + key[4:]) for key in re.findall(r"(?m)^\w+", TEXTS["ros-yaml"])),
        *(
            ("ros-ini", key, key[:3] + key[4:])
            for key in ("width", "camera matrix", "distortion", "rectification", "projection")
        ),
        *(
            ("kalibr", key, key[:3] + key[4:])
            for key in ("intrinsics", "distortion_coeffs", "distortion_model", "resolution")
        ),
        *(("woodscape", key, key[:3] + key[4:]) for key in ("aspect_ratio", "cx_offset", "extrinsic", "quaternion")),
        ("opencv", "distortion_coefficients", "distortion_coeficients"),
        ("opencv", "projection_matrix", "projetion_matrix"),
        ("echo", "distortion_model", "distorsion_model"),
        ("echo", "width", "widht"),
        ("ros-yaml", "distortion_coefficients", "terms"),
        ("ros-yaml", "rectification_matrix", "turn"),
        ("kitti", "D_00", "DD_00"),
    ],
)
def test_a_misspelt_key_is_an_error_that_suggests_the_right_one(load, name, right, wrong):
    with pytest.raises(CamcalError, match=f"Did you mean {right}"):
        load(TEXTS[name].replace(right, wrong))


def test_opencvs_name_for_the_terms_in_a_ros_file_is_no_silent_zero(load):
    text = (
        TEXTS["ros-yaml"].replace("distortion_coefficients", "dist_coeffs").replace("distortion_model: plumb_bob", "")
    )
    assert load(text).lens == CAMERA.lens


@pytest.mark.parametrize(
    ("clean", "typed"),
    [("image_width: ", "image_width:"), ("data: [", "data:["), (", ", " "), ("\n  cols", "\n\tcols")],
    ids=["key:value", "key:[", "no commas", "tabs among spaces"],
)
def test_what_opencv_and_old_calibrators_let_pass_is_read(load, clean, typed):
    assert clean in TEXTS["ros-yaml"]
    assert load(TEXTS["ros-yaml"].replace(clean, typed)) == load(TEXTS["ros-yaml"])


@pytest.mark.parametrize("length", [1.09, 0.5, -2])
def test_a_quaternion_of_any_length_is_the_rotation_that_scipy_makes_of_it(load, length):
    xyzw = np.multiply(WOODSCAPE["extrinsic"]["quaternion"], length).tolist()
    camera = load(json.dumps({**WOODSCAPE, "extrinsic": {"quaternion": xyzw, "translation": [1, 2, 3]}}))
    assert np.allclose(camera.vehicle_from_camera.rotation, Rotation.from_quat(xyzw).as_matrix(), atol=1e-12)
    with pytest.raises(CamcalError, match="length 0, so it is no rotation"):
        load(json.dumps({**WOODSCAPE, "extrinsic": {"quaternion": [0] * 4, "translation": [1, 2, 3]}}))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("", "is empty"),
        ("hello", "no calibration that we know"),
        ("a: [1, 2\nb: 3", "YAML is broken at line"),
        ('{"K": [1, 2}', "JSON is broken at line 1"),
        ("<a><b></a>", "XML is broken"),
        ("camera_matrix: !!python/object/apply:os.getcwd []", "Python objects"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("a: " + "[" * 100_000, "nested more than 32"),
        ('{"a":' * 100_000, "nested more than 32"),
        ("<a>" * 5000 + "</a>" * 5000, "nested more than 32"),
        ("a: [" + "1," * 300_000 + "]", "200000 values"),
        ("".join(f"camera_matri{number}: 1\n" for number in range(50_000)), "over 1000 keys"),
        ("\r" * 10**6 + "a", "no calibration that we know"),
        ("width: 1\nk: 1\n" + "@" * 10**6, "YAML is broken"),
        ("#" * (4 * 2**20 + 1), "over 4 MiB"),
        (BOMB + "camera_matrix: *a30\ndistortion_coefficients: *a30", "not a number"),
        (TEXTS["ros-yaml"] + "image_width: 3", "stands twice"),
        (TEXTS["ros-yaml"].replace("410.0,", "410.0"), "comma is missing"),
        (TEXTS["ros-yaml"].replace("410.0", ".nan"), "not a number"),
        (TEXTS["ros-yaml"].replace("0.07", "0,07"), "6 numbers where 5"),
        (TEXTS["ros-ini"].replace("410.0", "410,0"), "decimal point"),
        ("1 FOV 640 480 400 400 320 240 0.9", "'FOV' is not supported"),
        (b"\x80\x04\x95\x10\0\0\0", "Python pickle"),
        (b"(dp0\nS'mtx'\np1\n", "Python pickle"),
        (b"\x93NUMPY\x01\0", "single numpy array"),
        (b"MATLAB 5.0 MAT-file\0", "MATLAB .mat"),
        ('{"K": [1], "NumRadialDistortionCoefficients": 2}', "MATLAB's cameraParameters"),
        ("#polynomial coefficients for the DIRECT mapping function\n5 -700 0", "OCamCalib"),
        ("400 0 320\n0 400 240\n0 0 1\n", "only numbers"),
        ("imu: 1\ncam0_calib: cam0.yaml", "VINS-Fusion's main file"),
        ("image_00: 1 0 0 0 0 1 0 0 0 0 1 0", "only poses"),
        ("speed: 1\nlimit: 2", r"no camera matrix under its keys \(speed, limit\)"),
        ("image_width: 640\n\timage_height: 480", "Line 2 is indented with a tab"),
        (TEXTS["opencv"].replace("\n  ", "\n"), "Indent rows, cols and data"),
        (TEXTS["woodscape"].replace("170.0", "-0.04"), "look like OpenCV's"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else None,
)
def test_a_bad_file_is_refused_with_its_cause(load, content, text):
    with pytest.raises(CamcalError, match=text):
        load(content)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.slow
def test_no_damage_to_a_text_raises_anything_but_our_error(load, name):
    rng, refused = random.Random(name), 0
    for _ in range(300):
        words = re.split(r"(\W)", TEXTS[name])
        for _ in range(rng.randint(1, 3)):
            words[rng.randrange(len(words))] = rng.choice(
                ["", "[", "]", "{}", ":", "\n", "-1", "1e400", "0", "null", "[[]]", "x", "9" * 30]
            )
        try:
            load("".join(words))
        except CamcalError:
            refused += 1
    assert 50 < refused < 300


def test_urls_are_read_as_camera_info_manager_reads_them(tmp_path, monkeypatch):
    (tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (tmp_path / "share/ament_index/resource_index/packages/my robot").touch()
    (tmp_path / "share/my robot").mkdir()
    path = ros_yaml(tmp_path / "share/my robot/camera.yaml")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("ROS_HOME", str(path.parent))
    for url in (path.as_uri(), f"file://{path}", "package://my robot/camera.yaml", "file://${ROS_HOME}/${NAME}.yaml"):
        assert load_calibration(url).D.tolist() == D5
    for url, text in (
        ("package://nope/a", "not on AMENT_PREFIX_PATH"),
        ("flash://1", "not supported"),
        (tmp_path, "folder"),
        ("nope", "Check the path"),
    ):
        with pytest.raises(CamcalError, match=text):
            load_calibration(url)
