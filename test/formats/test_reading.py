import json
import random
import re

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, load_calibration, load_stereo
from camcal_ros.formats.saving import convert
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


@pytest.fixture
def load(tmp_path):
    def load(content, **settings):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_calibration(tmp_path / "file", **settings)

    return load


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("name", TEXTS)
def test_a_file_as_users_save_it_reads_like_a_clean_one(load, name, habit):
    clean, saved = load(TEXTS[name]), load(HABITS[habit](TEXTS[name]))
    assert (saved.width, saved.lens, saved.k, saved.p) == (clean.width, clean.lens, clean.k, clean.p)
    assert np.allclose(clean.K, K, atol=0.1) or name == "woodscape"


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
        (TEXTS["woodscape"].replace("170.0", "-0.04"), "look like OpenCV's"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_file_is_refused_with_its_cause(load, content, text):
    with pytest.raises(CamcalError, match=text):
        load(content)


@pytest.mark.parametrize("name", TEXTS)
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
