"""Other tools' files. A point must land where that tool's own formula or library puts it."""

import gzip
import json
import math
import zipfile
from pathlib import Path

import numpy as np
import pytest

from camcal_ros import CamcalError, load_calibration, load_stereo
from camcal_ros.common.limits import MAX_FILE_BYTES
from camcal_ros.geometry.plausibility import warnings_for
from support import calibration_files as files
from support.calibration_files import BINARIES, CALIBRATOR_FILES, K2, MOUNT, POSITION, RVEC, TEXTS, R, T
from support.cameras import D5, D8, KB, K, P, opencv_project
from support.outside import debian_python

POINTS = np.random.default_rng(0).uniform((-1, -0.7, 2), (1, 0.7, 4), (20, 3))
SIZE = {"image_width": 640, "image_height": 480}
FILES = TEXTS | BINARIES
LENGTHS = np.linalg.norm(POINTS, axis=1)


def lands_at(camera, pixels, points=POINTS, tolerance=1e-9):
    return np.abs(camera.project(points)[0] - pixels).max() < tolerance


@pytest.mark.parametrize(
    ("content", "settings", "model", "k", "d"),
    [
        ("orb-slam 2", {}, "plumb_bob", K, D5),
        ("orb-slam 2 raw pair", {"camera": "RIGHT"}, "plumb_bob", K2, D5),
        ("orb-slam 3", {"camera": "1"}, "equidistant", K, KB),
        ("stella", {"camera": "right"}, "equidistant", K2, KB),
        ("openvslam", {}, "plumb_bob", K, D5),
        ("camodocal pinhole", {}, "rational_polynomial", K, D8),
        ("camodocal fisheye", {}, "equidistant", K, KB),
        ("vikit pinhole", {}, "plumb_bob", K, D5),
        ("vikit fisheye", {}, "equidistant", K, KB),
        ("zed", {"camera": "right", "image_width": 672}, "plumb_bob", K2, D5),
        (TEXTS["zed"] + files.ini({"LEFT_DISTO": files.RATIONAL}), {"camera": "left_cam_hd"}, "rational", K, D8),
        ("depthai", {"camera": "2"}, "rational_polynomial", K2, D8),
        (files.depthai(1, KB), {"camera": "left"}, "equidistant", K, KB),
        ("basalt", {"camera": "1"}, "equidistant", K2, KB),
        (files.basalt("pinhole-radtan8", files.RATIONAL), {"camera": "0"}, "rational_polynomial", K, D8),
        ("nerfstudio", {}, "plumb_bob", K, D5),
        (files.nerfstudio("OPENCV_FISHEYE", files.FISHEYE), {}, "equidistant", K, KB),
        ("open3d", {}, "plumb_bob", K, [0] * 5),
        ("nuscenes", SIZE, "plumb_bob", K, [0] * 5),
        ("mrcal", {}, "rational_polynomial", K, D8),
        ("dump toml", {}, "equidistant", K, KB),
        ("compressed npz", {}, "plumb_bob", K, D5),
        (files.npz(np.asfortranarray(K), np.array([D5])), SIZE, "plumb_bob", K, D5),
        ("yml.gz", {"camera": "right"}, "plumb_bob", K2, D5),
        ("tar", {"camera": "left"}, "plumb_bob", K, D5),
        ("tar.gz", {"camera": "right"}, "plumb_bob", K2, D5),
        (files.tar_gz({"./ost.yaml": CALIBRATOR_FILES["left.yaml"]}), {}, "plumb_bob", K, D5),
        ("cameras.bin", {"camera": "1"}, "plumb_bob", K, D5[:4]),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 22 else "",
)
def test_a_point_lands_where_opencv_puts_it(load, content, settings, model, k, d):
    assert lands_at(load(FILES.get(content, content), **settings), opencv_project(model, k, d, POINTS))


def test_the_unified_lenses_follow_their_papers(load):
    lifted = POINTS + np.outer(1.2 * LENGTHS, [0, 0, 1])
    assert lands_at(load(TEXTS["camodocal mei"]), opencv_project("plumb_bob", K, D5[:4], lifted))
    x, y, z = POINTS.T
    shifted = z - 0.2 * LENGTHS
    for kind, terms, depth in (
        ("ucm", {"alpha": 0.6}, 0.6 * LENGTHS + 0.4 * z),
        ("eucm", {"alpha": 0.6, "beta": 1.1}, 0.6 * np.sqrt(1.1 * (x * x + y * y) + z * z) + 0.4 * z),
        ("ds", {"xi": -0.2, "alpha": 0.6}, 0.6 * np.sqrt(x * x + y * y + shifted**2) + 0.4 * shifted),
    ):
        pixels = np.column_stack([x / depth, y / depth]) * (410, 405) + (322.5, 236.25)
        assert lands_at(load(files.basalt(kind, terms), camera="0"), pixels)


@pytest.mark.parametrize("name", ["orb-slam 3", "zed", "depthai", "basalt", "npz"])
def test_a_pairs_pose_puts_a_point_on_one_row_at_its_disparity(saved, name):
    left, right = load_stereo(saved(FILES[name]), **({"image_width": 1280} if name == "zed" else {}))
    in_left, in_right = POINTS @ (left.P[:, :3] @ left.R).T, (POINTS @ R.T + T) @ (right.P[:, :3] @ right.R).T
    assert np.allclose(in_right, in_left + right.P[:, 3])
    assert right.offset_m == pytest.approx([-np.linalg.norm(T), 0, 0])


@pytest.mark.parametrize("name", ["orb-slam 2 raw pair", "stella"])
def test_slam_settings_keep_their_own_rectification(saved, name):
    left, right = load_stereo(saved(TEXTS[name]))
    assert np.array_equal([left.R, right.R], [R, R.T])
    assert np.array_equal([left.P, right.P], [P, files.with_tx(-45.6)])


def test_a_rectified_camera_with_a_baseline_is_one_camera_and_also_a_pair(saved):
    text = files.dotted("Camera", files.PINHOLE | {"width": 640, "height": 480, "bf": 41.0})
    assert load_calibration(saved(text)).K.tolist() == K.tolist()
    assert load_stereo(saved(text))[1].offset_m == pytest.approx([-0.1, 0, 0])
    with pytest.raises(CamcalError, match="holds one camera"):
        load_stereo(saved(text + "DepthMapFactor: 5000"))


VINS = TEXTS["camodocal pinhole"] + "".join(
    files.opencv_matrix(f"extrinsic{key}", m) for key, m in (("Rotation", MOUNT.as_matrix()), ("Translation", POSITION))
)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (TEXTS["orb-slam 3"], {"camera": "left"}),
        (TEXTS["basalt"], {"camera": 0}),
        (TEXTS["nuscenes"], SIZE),
        (VINS, {}),
    ],
    ids=["orb-slam", "basalt", "nuscenes", "vins"],
)
def test_the_mounting_takes_the_cameras_points_to_the_vehicle(load, content, settings):
    assert np.allclose(load(content, **settings).vehicle_from_camera.apply(POINTS), MOUNT.apply(POINTS) + POSITION)


@pytest.mark.parametrize("spelling", ["object", "tracking", "odometry"])
def test_a_lidar_point_lands_where_kittis_devkit_puts_it(load, spelling):
    text, rectifying = TEXTS["kitti object"], R
    if spelling == "tracking":
        text = text.replace("R0_rect:", "R_rect").replace("Tr_velo_to_cam:", "Tr_velo_cam")
    elif spelling == "odometry":
        text, rectifying = text.replace("R0_rect:", "#").replace("Tr_velo_to_cam", "Tr"), np.eye(3)
    lidar = MOUNT.apply(POINTS) + POSITION
    chain = files.KITTI_P[2] @ files.homogeneous(rectifying, [0, 0, 0]) @ np.vstack([files.KITTI_LIDAR, [0, 0, 0, 1]])
    u, v, w = chain @ np.column_stack([lidar, np.ones(20)]).T
    camera = load(text, camera="2", **SIZE)
    assert np.allclose(camera.project_from_vehicle(lidar)[0], np.column_stack([u / w, v / w]), atol=1e-6)
    assert not warnings_for(camera)


def test_kitti_360s_perspective_txt_rectifies_to_its_own_size(load):
    rows = {"S": [640, 480], "K": K, "D": D5, "R": np.eye(3), "T": [0, 0, 0], "S_rect": [600, 300], "R_rect": R}
    text = "".join(f"{key}_00: {' '.join(map(str, np.ravel(m)))}\n" for key, m in (rows | {"P_rect": P}).items())
    camera = load("calib_time: 09-Jan-2012 14:00:15\ncorner_dist: 9.95e-02\n" + text)
    assert lands_at(camera, opencv_project("plumb_bob", K, D5, POINTS))
    assert (camera.rectified_size, camera.R.tolist(), camera.P.tolist()) == ((600, 300), R.tolist(), P.tolist())


def test_transforms_json_may_give_an_angle_or_a_camera_a_frame(load):
    camera = load(json.dumps({"camera_angle_x": 2 * math.atan(320 / 400), "w": 640, "h": 480, "frames": []}))
    assert camera.K.ravel() == pytest.approx([400, 0, 319.5, 0, 400, 239.5, 0, 0, 1])
    frames = [{"fl_x": focal, "cx": 320, "cy": 240} for focal in (400, 400, 500)]
    assert load(json.dumps({"w": 640, "h": 480, "frames": frames}), camera="1").K[0, 0] == 500


def test_every_model_of_cameras_bin_projects_as_in_pycolmap(tmp_path):
    pycolmap = pytest.importorskip("pycolmap", reason="needs pycolmap")
    names = ["SIMPLE_PINHOLE", "PINHOLE", "SIMPLE_RADIAL", "RADIAL", "OPENCV", "OPENCV_FISHEYE", "FULL_OPENCV"]
    names += ["SIMPLE_RADIAL_FISHEYE", "RADIAL_FISHEYE", "SIMPLE_FISHEYE", "FISHEYE", "EUCM"]
    model = pycolmap.Reconstruction()
    for index, name in enumerate(names, 1):
        camera = pycolmap.Camera.create_from_model_id(index, pycolmap.CameraModelId.__members__[name], 400, 640, 480)
        camera.params = camera.params + np.linspace(0.01, 0.05, len(camera.params))
        model.add_camera(camera)
    model.write_binary(str(tmp_path))
    for index, camera in model.cameras.items():
        assert lands_at(load_calibration(tmp_path / "cameras.bin", camera=index), camera.img_from_cam(POINTS) - 0.5)


def test_the_chain_of_poses_is_depthais(saved):
    depthai = pytest.importorskip("depthai", reason="needs depthai")
    path = saved(TEXTS["depthai"], "calib.json")
    handler, sockets = depthai.CalibrationHandler(path), depthai.CameraBoardSocket
    colour, left = (load_calibration(path, camera=socket, rectify_pair=False) for socket in (0, 1))
    theirs = np.array(handler.getCameraExtrinsics(sockets.CAM_B, sockets.CAM_A))
    ours = colour.first_from_camera.inverse() @ left.first_from_camera
    assert np.allclose(ours.apply(POINTS), POINTS @ theirs[:3, :3].T + theirs[:3, 3] / 100, atol=1e-5)
    k, d = handler.getDefaultIntrinsics(sockets.CAM_B)[0], handler.getDistortionCoefficients(sockets.CAM_B)
    assert lands_at(left, opencv_project("rational_polynomial", k, d, POINTS), tolerance=1e-3)


@pytest.mark.slow
def test_a_point_of_the_reference_frame_lands_where_mrcal_puts_it(saved):
    if not Path("/usr/lib/python3/dist-packages/mrcal").is_dir():
        pytest.skip("needs Debian's python3-mrcal")
    path = saved(files.mrcal("OPENCV12", [*D8, 0.002, -0.001, 0.003, 0.001], [*RVEC, *T]), "a.cameramodel")
    program = """
import mrcal, numpy
model = mrcal.cameramodel(given[0])
points = mrcal.transform_point_rt(model.extrinsics_rt_fromref(), numpy.array(given[1]))
answer = mrcal.project(points, *model.intrinsics()).tolist()
"""
    camera, pixels = load_calibration(path), debian_python(program, [str(path), POINTS.tolist()])
    assert lands_at(camera, pixels, camera.first_from_camera.inverse().apply(POINTS))


def test_an_archive_may_be_larger_than_a_calibration(load):
    noise = np.random.default_rng(0).integers(0, 256, MAX_FILE_BYTES + 1, np.uint8)
    archive = gzip.compress(files.tar({"left-0001.png": noise.tobytes()} | CALIBRATOR_FILES), 0)
    assert load(archive, camera="right").P[0, 3] == -45.6
    assert load(files.npz(map_x=noise, K=K, D=D5, notes={"a": 1}), **SIZE).D.tolist() == D5


def test_a_zip_of_other_files_is_named_as_that(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("camera.yaml", "")
    with pytest.raises(CamcalError, match="zip archive with no numpy array"):
        load_calibration(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (files.mrcal("SPLINED_STEREOGRAPHIC_order=3_Nx=11", []), "mrcal's model 'LENSMODEL_SPLINED_STEREOGRAPHIC'"),
        (files.camodocal("scaramuzza", poly={"p0": 1}), "camodocal's model 'SCARAMUZZA' is not supported"),
        (TEXTS["vikit pinhole"].replace("Pinhole", "ATAN"), "vikit's model 'ATAN'"),
        (TEXTS["openvslam"].replace("perspective", "equirectangular"), "stella_vslam's model 'equirectangular'"),
        (TEXTS["orb-slam 3"].replace("KannalaBrandt8", "Omni"), "ORB-SLAM's model 'Omni'"),
        (TEXTS["stella"].replace("setup: stereo", "setup: stero"), "setup is 'stero'"),
        (TEXTS["orb-slam 3"].replace("Camera2.k4", "#"), "has no k4"),
        (TEXTS["vikit fisheye"].replace("k4", "z"), "has no k4"),
        (files.basalt("fov", {"w": 0.9}), "Basalt's model 'fov'"),
        (files.depthai(3), "DepthAI's model 'RadialDivision'"),
        (
            files.depthai().replace('"toCameraSocket": -1', '"toCameraSocket": 1').replace("[]", str(R.tolist())),
            "circle",
        ),
        (files.nerfstudio("EQUIRECTANGULAR", {}), "nerfstudio's model 'EQUIRECTANGULAR'"),
        (files.nerfstudio("OPENCV", files.FISHEYE), "k4 without k5"),
        ('{"camera_angle_x": 0.7, "frames": []}', 'Add "w" and "h"'),
        (files.colmap_bin((7, [400, 400, 320, 240, 0.9])), "COLMAP's model 'FOV'"),
        (BINARIES["cameras.bin"][:-3], "ends before its camera 2"),
        (files.npz(calibration={"K": K}), "pickled objects, which are never loaded"),
        (files.npz(K, D5, K2, D5), "have no names"),
        (files.npz(K=K, model=np.frombuffer(b"\xff" * 8, "<U2")), "damaged"),
        (BINARIES["npz"][:-30], "damaged or cut short"),
        (BINARIES["tar.gz"][:-6], "damaged or cut short"),
        (files.tar_gz({"left-0000.png": b"1"}), "no ost.yaml"),
        (files.tar_gz({"ost.yaml": b"camera_matrix: ["}), "In its ost.yaml: The YAML is broken"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 and "{" not in value else "",
)
def test_what_cannot_be_read_is_named_as_what_it_is(load, content, text):
    with pytest.raises(CamcalError, match=text):
        load(content)
