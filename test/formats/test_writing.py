import subprocess
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml

from camcal_ros import CamcalError, load_calibration, load_stereo, make_calibration
from camcal_ros.formats.registry import TARGETS
from camcal_ros.formats.saving import convert, save_with_backup
from support.cameras import D5, KB, P, ros_yaml, rotation, sample, woodscape
from support.outside import data, need

PARSERS = Path("/usr/lib/camera_calibration_parsers/convert")


def written(tmp_path, cameras, name, file="out"):
    if name in ("foxglove-protobuf", "foxglove-flatbuffer"):
        pytest.importorskip(f"foxglove_schemas_{name[9:]}", reason="needs the foxglove extra")
    (tmp_path / file).write_bytes(convert(cameras, name, 0)[0])
    return tmp_path / file


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", TARGETS)
def test_numbers_survive_a_round_trip_exactly(tmp_path, name, seed):
    rng = np.random.default_rng(seed)
    model, terms = [("plumb_bob", 4), ("equidistant", 4), ("rational_polynomial", 8)][seed % 3]
    if (name, model) in (("ros-ini", "equidistant"), ("kalibr", "rational_polynomial")):
        model, terms = "plumb_bob", 4
    fx, fy, cx, cy = rng.uniform(511.5, 512, 4)  # a half more takes a bit off these
    d = rng.normal(size=terms) * 10.0 ** rng.integers(-20, -1, terms)
    camera = make_calibration(
        1024,
        1000,
        model,
        [fx, 0, cx, 0, fy, cy, 0, 0, 1],
        d,
        rotation(*rng.normal(0, 0.01, 3)),
        P * rng.uniform(1, 2, (3, 1)) ** [[1], [1], [0]],
    )
    back = load_calibration(written(tmp_path, [camera], name))
    assert (back.width, back.height, back.lens, back.k) == (1024, 1000, camera.lens, camera.k)
    assert (back.r, back.p) == (camera.r, camera.p) or name in ("kalibr", "colmap")


@pytest.mark.parametrize("name", ["ds_stereo", "omni_plus_pinhole", "voxblox_euroc_equi_stereo"])
def test_a_camchain_comes_back_as_it_was(camcal, name):
    path = data(f"kalibr/{name}.yaml")
    before, after = yaml.safe_load(path.read_text()), yaml.safe_load(camcal("convert", path, "--to", "kalibr").out)
    for camera in ("cam0", "cam1"):
        assert after[camera] == {
            key: value for key, value in before[camera].items() if key not in ("cam_overlaps", "flip_camera")
        }


@pytest.mark.parametrize("name", ["ros-ini", "opencv"])
def test_a_pair_survives_in_one_file(tmp_path, name):
    pair = sample("plumb_bob", P=P), sample("rational8", P=np.add(P, [[0, 0, 0, -38.0], [0] * 4, [0] * 4]))
    assert [(c.lens, c.p) for c in load_stereo(written(tmp_path, pair, name))] == [(c.lens, c.p) for c in pair]


@pytest.mark.parametrize(
    ("name", "lens"),
    [("ros-yaml", "plumb_bob"), ("ros-yaml", "equidistant"), ("ros-ini", "plumb_bob"), ("ros-ini", "rational8")],
)
def test_camera_calibration_parsers_reads_ours(tmp_path, name, lens):
    need(PARSERS.exists(), "Debian's camera-calibration-parsers-tools")
    camera = sample(lens, P=P)
    subprocess.run(
        [PARSERS, written(tmp_path, [camera], name, f"a.{name[4:]}"), tmp_path / "b.yaml"], check=True, env={}
    )
    theirs = yaml.safe_load((tmp_path / "b.yaml").read_text())
    assert theirs["distortion_model"] == camera.distortion_model
    for key, values in (
        ("camera_matrix", camera.k),
        ("distortion_coefficients", camera.lens.d),
        ("projection_matrix", camera.p),
    ):
        assert np.allclose(np.array(theirs[key]["data"], float), values, rtol=1e-12)
    assert np.allclose(load_calibration(tmp_path / "b.yaml").D, camera.D)


def test_opencv_reads_ours(tmp_path):
    camera = replace(sample("rational14"), name='a "b": c')
    storage = cv2.FileStorage(str(written(tmp_path, [camera], "opencv", "a.yml")), cv2.FILE_STORAGE_READ)
    assert np.array_equal(storage.getNode("camera_matrix").mat(), camera.K)
    assert np.array_equal(storage.getNode("distortion_coefficients").mat()[0], camera.D)
    assert storage.getNode("image_width").real() == 640


def test_colmaps_pixel_centres_are_at_a_half(tmp_path):
    line = written(tmp_path, [sample("equidistant")], "colmap").read_text().splitlines()[-1]
    assert line == f"1 OPENCV_FISHEYE 640 480 190.0 191.0 319.0 241.5 {' '.join(map(str, KB))}"


@pytest.mark.parametrize("name", ["no", "007", "a: b # c", 'x"\nimage_width: 1', "kaméra"])
def test_a_name_stays_text(tmp_path, name):
    camera = replace(sample("plumb_bob"), name=name)
    assert yaml.safe_load(written(tmp_path, [camera], "ros-yaml").read_text())["camera_name"] == name
    assert load_calibration(written(tmp_path, [camera], "ros-ini")).width == 640


def test_saving_keeps_every_old_file_and_spares_other_formats(tmp_path):
    path = ros_yaml(tmp_path / "a.yaml")
    first = path.read_bytes()
    backups = [save_with_backup(path, sample(name)) for name in ("rational8", "equidistant")]
    assert backups[0].read_bytes() == first
    assert [load_calibration(file).D[0] for file in (*backups, path)] == [D5[0], 0.26, KB[0]]
    (tmp_path / "notes").write_text("mine")
    for other in (
        woodscape(tmp_path / "b.yaml"),
        written(tmp_path, [sample("plumb_bob")], "opencv"),
        tmp_path / "notes",
    ):
        before = other.read_bytes()
        with pytest.raises(CamcalError, match="not overwritten"):
            save_with_backup(other, sample("plumb_bob"))
        assert other.read_bytes() == before
