"""Every real calibration file loads with its own numbers, or is refused with the cause and the fix."""

import csv
import re

import numpy as np
import pytest

from camcal_ros import CamcalError, load_calibration, load_stereo
from camcal_ros.geometry.plausibility import warnings_for
from support.outside import data

SIZE = {"image_width": 640, "image_height": 480}
FISHEYE = {"distortion_model": "equidistant"}

# file, settings: model, width, height, fx, cy, D[0]
LOADS = [
    ("colmap/multi_simple_pinhole_head.txt", {"camera": "2"}, ("plumb_bob", 1080, 1920, 1820.2353739631228, 959.5, 0)),
    (
        "colmap/opencv_crlf.txt",
        {},
        ("plumb_bob", 1152, 864, 566.19121178080195, 693.91151420278175, 0.0042769491979038577),
    ),
    ("colmap/opencv_fisheye.txt", {}, ("equidistant", 848, 880, 284.981, 397.968, -0.007305)),
    ("colmap/pinhole_no_count.txt", {}, ("plumb_bob", 3840, 2160, 2567.9902, 1079.5807, 0)),
    (
        "kalibr/ds_stereo.yaml",
        {"camera": "cam1"},
        ("ds", 1440, 1080, 318.54033139830346, 557.2224352962965, -0.19567833352036393),
    ),
    ("kalibr/eucm_hilti_cam0.yaml", {}, ("eucm", 1472, 1440, 465.2979536302252, 720.1427007671206, 0.6899954350657926)),
    ("kalibr/euroc_cam0_sensor.yaml", {}, ("plumb_bob", 752, 480, 458.654, 248.375, -0.28340811)),
    ("kalibr/euroc_cam1_sensor.yaml", {}, ("plumb_bob", 752, 480, 457.587, 255.238, -0.28368365)),
    (
        "kalibr/omni_flat_insta360.yaml",
        {},
        ("omni", 1504, 1504, 1280.9434853010955, 749.338173173202, 1.7503827001298708),
    ),
    (
        "kalibr/omni_plus_pinhole.yaml",
        {"camera": 0},
        ("omni", 640, 480, 1426.7679725413386, 248.63006936854748, 2.30221231427014),
    ),
    (
        "kalibr/tumvi_openvins_equi.yaml",
        {"camera": 1},
        ("equidistant", 512, 512, 190.44236969414825, 254.91723064636983, 0.0034003170790442797),
    ),
    (
        "kalibr/voxblox_euroc_equi_stereo.yaml",
        {"camera": "CAM0"},
        ("equidistant", 752, 480, 461.3418503026154, 248.8415565479774, -0.011602611404146694),
    ),
    ("kitti/calib_cam_to_cam_4cams.txt", {"camera": "03"}, ("plumb_bob", 1392, 512, 901.1007, 237.7447, -0.3686011)),
    ("kitti/only_P_rect_02_numpy.txt", SIZE, ("plumb_bob", 640, 480, 704.345252961263, 288.4840539953627, 0)),
    ("kitti/only_P_rect_02_typo.txt", SIZE, ("plumb_bob", 640, 480, 718.856, 185.2157, 0)),
    ("opencv/calibdb.json", {}, ("plumb_bob", 1280, 720, 1028.909042781684, 337.3638203241455, -0.028306160076120947)),
    (
        "opencv/fisheye_dist_coeffs.yaml",
        FISHEYE,
        ("equidistant", 960, 640, 304.34907840374234, 316.46476882040702, -0.041568299226312187),
    ),
    (
        "opencv/fisheye_stereo_K1_D1_head.yml",
        {**SIZE, **FISHEYE, "camera": "right"},
        ("equidistant", 640, 480, 226.8582542842548, 296.15788550621158, 0.020135754805252818),
    ),
    (
        "opencv/samples_intrinsics.yml",
        {**SIZE, "camera": "left"},
        ("plumb_bob", 640, 480, 534.80326845051309, 240.66183054066337, 0.29589439552724328),
    ),
    (
        "opencv/samples_left_intrinsics_head.yml",
        {},
        ("plumb_bob", 640, 480, 535.91573396163199, 235.57082909788173, -0.26637260909660682),
    ),
    (
        "opencv/stereo14_intrinsics.yml",
        {**SIZE, "camera": 1},
        ("rational_polynomial", 640, 480, 518.05160946433762, 261.4994653391787, -0.080942203970408771),
    ),
    (
        "opencv/tutorial_2016_capitalised.xml",
        {},
        ("plumb_bob", 640, 480, 338.47700128399583, 240, -0.26418784641518467),
    ),
    (
        "other/isaac_camera_info_left.json",
        {},
        ("rational_polynomial", 1920, 1200, 962.4163818359375, 593.6239013671875, 0.25965502858161926),
    ),
    (
        "other/isaac_camera_info_right.json",
        {},
        ("rational_polynomial", 1920, 1200, 958.9111328125, 594.925537109375, 10.817594528198242),
    ),
    (
        "photos/fisheye/front.yaml",
        FISHEYE,
        ("equidistant", 960, 640, 302.45305983229298, 331.19980984361649, -0.043735601598704078),
    ),
    ("photos/stereo/left.yaml", {}, ("plumb_bob", 640, 480, 533.41635708, 234.72551951, -0.28197055)),
    ("photos/stereo/right.yaml", {}, ("plumb_bob", 640, 480, 537.02270523, 249.88891278, -0.29622168)),
    ("ros_ini/mono_8_coeffs.ini", {}, ("rational_polynomial", 640, 480, 369.344588, 203.59245, 0.189544)),
    ("ros_ini/mono_bad_fit_ost.txt", {}, ("plumb_bob", 1600, 1200, 2105.739957, 699.334736, 0.334799)),
    ("ros_ini/mono_comments.ini", {}, ("plumb_bob", 640, 480, 369.344588, 203.59245, 0.189544)),
    ("ros_ini/stereo_ost.txt", {"camera": "right"}, ("plumb_bob", 640, 480, 760.796777, 215.250454, 0.063577)),
    ("ros_yaml/camera_model_key.yaml", {}, ("plumb_bob", 640, 480, 580.46715, 247.47257, 0.134462)),
    ("ros_yaml/no_distortion_model.yaml", {}, ("plumb_bob", 800, 600, 538.63, 297.003, -0.30678)),
    (
        "ros_yaml/radtan_4_coeffs.yaml",
        {},
        ("plumb_bob", 640, 480, 357.7808547369238, 240.04276942034474, 0.012252036342139852),
    ),
    (
        "ros_yaml/rational8_exponent.yaml",
        {},
        ("rational_polynomial", 1280, 720, 986.3321089, 500.6903186, 0.2624628475),
    ),
    (
        "ros_yaml/rational_with_5_coeffs.yaml",
        {},
        ("rational_polynomial", 1920, 1080, 1484.120151053405, 543.0569322723705, 0.09370951394834764),
    ),
    ("ros_yaml/rtabmap_yaml10_header.yaml", {}, ("plumb_bob", 640, 480, 525, 239.5, 0)),
    ("ros_yaml/stereo_left.yaml", {}, ("plumb_bob", 640, 480, 721.24768, 233.67043, 0.076741)),
    ("ros_yaml/stereo_right.yaml", {}, ("plumb_bob", 640, 480, 720.27296, 251.59701, 0.073915)),
    (
        "topic_echo/ros1_baxter_full_roi.txt",
        {},
        ("plumb_bob", 1280, 800, 404.864031743, 442.820007847, 0.0181107087889),
    ),
    (
        "topic_echo/ros1_t265_equidistant5.txt",
        {},
        ("equidistant", 848, 800, 286.1571960449219, 401.7677917480469, -0.009274626150727272),
    ),
    ("topic_echo/ros2_d435i_with_commands.txt", {}, ("plumb_bob", 1280, 720, 923.28076171875, 376.4419860839844, 0)),
    (
        "topic_echo/ros2_zed_rational.txt",
        {},
        ("rational_polynomial", 1280, 720, 522.1017456054688, 362.0524597167969, 0),
    ),
    ("woodscape/original_FV.json", {}, ("radial_poly", 1280, 966, 339.749, -3.093 + 483 - 0.5, 1)),
    ("woodscape/original_MVL.json", {}, ("radial_poly", 1280, 966, 335.497, -0.49 + 483 - 0.5, 1)),
]
REFUSED = [
    ("colmap/multi_simple_pinhole_head.txt", {}, "holds 3 cameras.*--camera.*1, 2, 3"),
    ("kalibr/ds_stereo.yaml", {"camera": "cam7"}, "no camera 'cam7'.*cam0, cam1"),
    ("kitti/only_P_rect_02_numpy.txt", {}, "no image size.*--image-width"),
    ("opencv/fisheye_dist_coeffs.yaml", {}, "4 distortion terms and no model name.*distortion_model"),
    ("opencv/stereo14_extrinsics.yml", {}, "no camera matrices.*--extrinsics-url"),
    ("photos/stereo/left.yaml", {"image_width": 320, "image_height": 240}, "is for 640x480"),
    ("ros_yaml/broken_hand_typed.yaml", {}, "'distortion_coefficents'.*Did you mean distortion_coefficients"),
    ("topic_echo/ros1_baxter_roi_pasted.txt", {}, r"640x400 at \(320, 200\).*640x400 sensor"),
    ("topic_echo/ros1_binning4_fragment.txt", {}, "'A'.*Did you mean R"),
    ("ocamcalib/calib_results.txt", {}, "OCamCalib"),
    ("opencv/easymocap_32cams_intri.yml", SIZE, "holds 32 cameras"),
    ("photos/fisheye/front.png", {}, "no calibration that we know"),
]


@pytest.mark.parametrize(("name", "settings", "expected"), LOADS, ids=[row[0] for row in LOADS])
def test_it_loads_with_its_numbers(name, settings, expected):
    camera = load_calibration(data(name), **settings)
    assert (
        camera.distortion_model,
        camera.width,
        camera.height,
        camera.K[0, 0],
        camera.K[1, 2],
        camera.D[0],
    ) == expected


@pytest.mark.parametrize(("name", "settings", "text"), REFUSED, ids=[row[0] for row in REFUSED])
def test_it_is_refused_with_the_fix(name, settings, text):
    with pytest.raises(CamcalError, match=text):
        load_calibration(data(name), **settings)


def test_extrinsics_are_kept_as_vehicle_from_camera():
    euroc = load_calibration(data("kalibr/euroc_cam0_sensor.yaml")).vehicle_from_camera
    assert euroc.t == (-0.0216401454975, -0.064676986768, 0.00981073058949)
    hilti = load_calibration(data("kalibr/eucm_hilti_cam0.yaml")).vehicle_from_camera
    assert np.allclose(hilti.apply(np.array([0.020670851120764513, 0.015539085669546057, -0.01575188948566258])), 0)


def test_a_camera_of_a_pair_is_rectified_as_one_unless_told_not_to_be():
    path = data("kalibr/voxblox_euroc_equi_stereo.yaml")
    assert load_calibration(path, camera="cam1").offset_m[0] == pytest.approx(-0.110066, abs=1e-6)
    assert np.array_equal(load_calibration(path, camera="cam1", rectify_pair=False).R, np.eye(3))
    assert np.array_equal(load_calibration(data("kalibr/omni_plus_pinhole.yaml"), camera="cam1").R, np.eye(3))


def test_every_row_of_the_table_loads_with_only_the_settings_that_its_file_leaves_open():
    """The table is model-labelled. Its `?` is a size that the file does not state."""
    with data("EXPECTED.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if not re.match("bags|ocam", row["file"])]
    assert len(rows) >= 28
    models = {"omni": "omni", "double": "ds", "equidistant": "equidistant", "rational": "rational_polynomial"}
    for row in rows:
        choice = row["camera"].partition(" (")[0].replace("second record", "0")
        settings = {} if choice in ("camera", "Camera", "narrow_stereo") else {"camera": choice}
        size = (1280, 720) if row["width"] == "?" else (int(row["width"]), int(row["height"]))
        if row["width"] == "?":
            settings |= {"image_width": 1280, "image_height": 720}
        camera = load_calibration(data(row["file"]), **settings)
        assert (camera.width, camera.height) == size, row
        assert camera.distortion_model == models.get(row["lens"].split()[0], "plumb_bob"), row
        expected = [float(row[key]) for key in ("fx", "fy", "cx", "cy")]
        assert camera.K[[0, 1, 0, 1], [0, 1, 2, 2]] == pytest.approx(expected, abs=1e-6), row
        terms = re.findall(r"-?\d[\d.]*", row["lens"] + " " + re.split(r"[;(]", row["first_distortion_terms"])[0])
        assert camera.D[: len(terms)] == pytest.approx([float(term) for term in terms], abs=1e-6), row
        assert terms or not camera.D.any(), row


def test_a_pair_with_the_second_camera_on_the_left_is_rectified_and_called_swapped():
    right = load_calibration(data("opencv/stereo_positive_T.json"), camera="right", image_width=848, image_height=480)
    assert right.offset_m[0] == pytest.approx(0.1213, abs=1e-4)
    assert "swapped" in warnings_for(right)


def test_a_file_with_its_height_first_and_its_r_upside_down_is_warned_of():
    left = load_calibration(data("opencv/matlab_size_h_w.json"), camera="left")
    assert set(warnings_for(left)) == {"swapped size", "upside down"}


def test_real_pairs_have_their_baselines():
    for name, baseline_m in {
        "opencv/stereo_translation_mm.yaml": 0.14548,
        "orbslam/orb2_EuRoC_stereo.yaml": 0.11008,
        "orbslam/orb3_TUM-VI_stereo.yaml": 0.10109,
        "stella/EuRoC_stereo.yaml": 0.11008,
        "depthai/depthai_calib.json": 0.07379,
    }.items():
        assert abs(load_stereo(data(name))[1].offset_m[0]) == pytest.approx(baseline_m, abs=1e-5), name


def test_a_refined_woodscape_file_loads():
    assert load_calibration(data("woodscape/optimized_FV.json")).vehicle_from_camera.t[2] == 0.68133
