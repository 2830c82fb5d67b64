from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import Rectifier, load_stereo
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.stereo import as_pair
from support.cameras import D5, SAMPLES, K, rotation, sample
from support.outside import data

R = rotation(0.01, -0.03, 0.02)
BASELINES = {"horizontal": (-0.12, 0.004, 0.002), "vertical": (0.003, -0.09, -0.001)}


def pair(name, t, alpha):
    right_from_left = Pose.checked("R", R, t)
    return as_pair(
        replace(sample(name), first_from_camera=Pose()),
        replace(sample(name), first_from_camera=right_from_left.inverse()),
        alpha,
    )


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
@pytest.mark.parametrize("t", BASELINES.values(), ids=BASELINES)
def test_r_and_p_are_opencvs(t, alpha):
    d = np.array(D5) / 3
    cameras = [replace(sample("plumb_bob"), lens=type(sample("plumb_bob").lens)(tuple(d))) for _ in range(2)]
    poses = Pose(), Pose.checked("R", R, t).inverse()
    left, right = as_pair(*(replace(c, first_from_camera=pose) for c, pose in zip(cameras, poses, strict=True)), alpha)
    r1, r2, p1, p2 = cv2.stereoRectify(K, d, K, d, (640, 480), R, np.reshape(t, (3, 1)), alpha=alpha)[:4]
    assert np.abs([left.R - r1, right.R - r2]).max() < 1e-12
    assert np.allclose([left.P, right.P], [p1, p2], rtol=0.006)  # OpenCV samples the border at nine points a side


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("t", BASELINES.values(), ids=BASELINES)
def test_any_lens_gives_aligned_full_pictures_and_the_baseline(name, t):
    left, right = pair(name, t, 0)
    points = np.random.default_rng(0).uniform((-1, -1, 2), (1, 1, 5), (50, 3))
    in_left, in_right = points @ (left.P[:, :3] @ left.R).T, (points @ R.T + t) @ (right.P[:, :3] @ right.R).T
    assert np.allclose(in_right, in_left + right.P[:, 3])
    along = int(abs(t[1]) > abs(t[0]))
    assert np.allclose(right.P[:, 3], np.eye(3)[along] * -right.P[0, 0] * np.linalg.norm(t))
    assert all(Rectifier(camera).rectify(np.ones((480, 640), np.uint8)).all() for camera in (left, right))


def test_tx_stays_minus_fx_times_baseline_under_a_window():
    rectified = Rectifier(
        pair("plumb_bob", (-0.1, 0, 0), 0)[1], roi=(31, 17, 500, 400), binning_x=3, binning_y=2
    ).calibration
    assert rectified.P[0, 3] == pytest.approx(-rectified.P[0, 0] * 0.1)


def test_two_euroc_files_make_a_pair_through_their_body_poses():
    left, right = load_stereo(data("kalibr/euroc_cam0_sensor.yaml"), data("kalibr/euroc_cam1_sensor.yaml"))
    assert left.P[0, 3] == 0
    assert -right.P[0, 3] / right.P[0, 0] == pytest.approx(np.linalg.norm([0.0017966, 0.1100459, 0.0019486]), abs=1e-6)


def test_a_kitti_pair_is_measured_from_its_own_left_camera():
    left, right = load_stereo(data("kitti/calib_cam_to_cam_4cams.txt"), left_camera="02", right_camera="03")
    assert (left.P[0, 3], right.P[0, 3]) == (0, pytest.approx(-334.1081 - 45.75831))
    assert Rectifier(right).rectify(np.zeros((512, 1392), np.uint8)).shape == (370, 1224)


def test_opencvs_two_files_make_a_pair():
    extrinsics = data("opencv/stereo14_extrinsics.yml")
    left, right = load_stereo(
        data("opencv/stereo14_intrinsics.yml"), extrinsics_url=extrinsics, image_width=640, image_height=480
    )
    assert (len(left.D), right.P[0, 3]) == (14, 4.2139561375982703e04)
