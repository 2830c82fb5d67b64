from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, Rectifier, make_calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.pair import RectifiedPair, sides_change_places
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.window import Window
from support.cameras import D5, SAMPLES, K, P, opencv_project, rotation, sample, texture

MOUNTING = Pose.from_quaternion("mounting", (0.59, -0.58, 0.4, -0.394335), (3.7, 0.1, 0.7))
R = rotation(0.02, -0.03, 0.01)
POINTS = np.array([[0.3, -0.2, 2.0], [-0.5, 0.3, 3.0], [0.1, 0.35, 1.5]])


def dot(pixel):
    v, u = np.mgrid[:480, :640]
    return (60_000 * np.exp(-((u - pixel[0]) ** 2 + (v - pixel[1]) ** 2) / 18)).astype(np.uint16)


def centre(image):
    moments = cv2.moments(image.astype(np.float32))
    return np.array([moments["m10"], moments["m01"]]) / moments["m00"]


def through(projection, point):
    u, v, w = projection @ (*point, 1)
    return np.array([u, v]) / w


@pytest.mark.parametrize("degrees", [90, 180, 270])
@pytest.mark.parametrize(
    ("settings", "dtype"),
    [
        ({}, "u1"),
        ({"roi": (31, 20, 401, 300), "binning_x": 2, "binning_y": 3}, "u1"),
        ({"view": "cylindrical", "interpolation": "nearest"}, "u1"),
        ({"view": "ground", "ground_extent": (4, 6, -2, 2)}, "f4"),
        ({"view_pitch_deg": 10}, "f4"),
    ],
)
def test_a_turn_gives_the_same_pixels_turned_clockwise(degrees, settings, dtype):
    camera, raw = replace(sample("plumb_bob", R=R, P=P), vehicle_from_camera=MOUNTING), texture().astype(dtype)
    code = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}[degrees]
    expected = cv2.rotate(Rectifier(camera, **settings).rectify(raw), code)
    assert np.array_equal(Rectifier(camera, rotate_deg=degrees, **settings).rectify(raw), expected, equal_nan=True)


@pytest.mark.parametrize("degrees", [90, 180, 270])
@pytest.mark.parametrize("skew", [0, 9])
def test_the_calibration_and_the_frame_describe_the_turned_picture(degrees, skew):
    p = np.array([[380, skew, 300, 0], [0, 350, 250, 0], [0, 0, 1, 0]])
    camera = replace(sample("plumb_bob", R=R, P=p), vehicle_from_camera=MOUNTING)
    settings = {"rotate_deg": degrees, "roi": (40, 30, 561, 420), "binning_x": 2}
    rectifier, own_frame = Rectifier(camera, **settings), Rectification.of(camera, ViewOptions(**settings)).own_frame
    turned = rectifier.calibration
    assert turned.K[1, 0] == 0 < min(turned.K[0, 0], turned.K[1, 1])
    for point, pixel in zip(POINTS, opencv_project("plumb_bob", K, D5, POINTS), strict=True):
        image = rectifier.rectify(dot(pixel))
        assert image.shape == (turned.height, turned.width)
        assert np.abs(centre(image) - through(turned.P, own_frame.inverse().apply(point))).max() < 0.05
        assert np.abs(centre(image) - turned.project_from_vehicle(MOUNTING.apply(point))[0]).max() < 0.05


@pytest.mark.parametrize("value", [45, -90, 360, "left", True, 90.5])
def test_only_quarter_turns_are_taken(value):
    with pytest.raises(CamcalError, match="must be 0, 90, 180 or 270"):
        Rectifier(sample("plumb_bob"), rotate_deg=value)


def pair_at(*centres):
    """Two cameras with these centres in the rectified frame that their P is measured from."""
    k = np.array([[380, 0, 317], [0, 360, 243], [0, 0, 1]])
    return [
        make_calibration(640, 480, "plumb_bob", K, D5, R=r, P=np.column_stack([k, -k @ place]))
        for r, place in zip((R, R.T), centres, strict=True)
    ]


@pytest.mark.parametrize(
    ("centres", "degrees", "is_exchanged", "axis"),
    [
        ([(0, 0, 0), (0.1, 0, 0)], 180, True, 0),
        ([(-0.1, 0, 0), (0, 0, 0)], 180, True, 0),
        ([(0, 0, 0), (-0.1, 0, 0)], 180, False, 0),
        ([(0, 0, 0), (0, 0.1, 0)], 90, True, 0),
        ([(0, 0, 0), (0, 0.1, 0)], 270, False, 0),
        ([(0, 0, 0), (0, -0.1, 0)], 90, False, 0),
        ([(0, 0, 0), (0, 0.1, 0)], 180, True, 1),
        ([(0, 0, 0), (0.1, 0, 0)], 90, False, 1),
        ([(0, 0, 0), (0.1, 0, 0)], 270, True, 1),
    ],
)
def test_a_turned_pair_has_positive_disparity_and_is_measured_from_its_new_left(centres, degrees, is_exchanged, axis):
    cameras, settings = pair_at(*centres), {"rotate_deg": degrees, "binning_x": 2}
    rectifications = [Rectification.of(camera, ViewOptions(**settings)) for camera in cameras]
    pair = RectifiedPair.of(*rectifications)
    assert pair.is_exchanged == sides_change_places(*cameras, degrees) == is_exchanged
    in_cameras = [camera.R.T @ (POINTS[0] - place) for camera, place in zip(cameras, centres, strict=True)]
    seen = [
        centre(Rectifier(camera, **settings).rectify(dot(opencv_project("plumb_bob", K, D5, point)[0])))
        for camera, point in zip(cameras, in_cameras, strict=True)
    ]
    left, right = (1, 0) if is_exchanged else (0, 1)
    disparity = seen[left] - seen[right]
    assert disparity[axis] > 5
    assert abs(disparity[1 - axis]) < 0.05
    assert not pair.left.P[:, 3].any()
    point = rectifications[left].camera_from_output.inverse().apply(in_cameras[left])
    assert np.abs(through(pair.left.P, point) - seen[left]).max() < 0.05
    assert np.abs(through(pair.right.P, point) - seen[right]).max() < 0.05
    in_right = rectifications[right].camera_from_output.inverse().apply(in_cameras[right])
    assert np.allclose(pair.left_from_right.apply(in_right), point)


def test_an_unturned_pair_stays_as_given_and_one_with_no_baseline_counts_as_horizontal():
    cameras = pair_at((0.1, 0, 0), (0, 0, 0))
    pair = RectifiedPair.of(*(Rectification.of(camera, ViewOptions()) for camera in cameras))
    assert (pair.is_exchanged, pair.left.p, pair.right.p) == (False, cameras[0].p, cameras[1].p)
    assert sides_change_places(cameras[1], cameras[1], 180)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("view", ["calibrated", "pinhole", "cylindrical", "ground"])
@pytest.mark.slow
def test_points_go_where_the_table_takes_pixels(name, view, record_property):
    rng = np.random.default_rng([len(name), len(view)])
    for degrees in (0, 90, 180, 270):
        window = Window(*rng.integers(0, 40, 2).tolist(), 600, 440, *rng.integers(1, 3, 2).tolist())
        camera = replace(sample(name, R=R), vehicle_from_camera=MOUNTING)
        camera = replace(camera, window=window.skipping() if rng.random() < 0.5 else window)
        settings = {"view": view, "rotate_deg": degrees, "roi": (11, 20, 450, 300), "binning_x": 5, "binning_y": 4}
        settings |= {"view_yaw_deg": rng.uniform(-20, 20), "ground_extent": (4, 8, -2, 3), "ground_resolution": 0.01}
        rectifier = Rectifier(camera, **settings)
        table = np.stack(Rectification.of(camera, ViewOptions(**settings)).table(), axis=-1)
        grid = np.stack(np.meshgrid(np.arange(table.shape[1]), np.arange(len(table))), axis=-1)
        raw, valid = rectifier.unrectify_points(grid)
        assert np.array_equal(valid, ~np.isnan(table[..., 0]))
        seen = valid & ((table >= 0) & (table < window.size)).all(axis=-1)
        assert seen.sum() > 200
        record_property("points_px", np.abs(raw - table)[seen].max())
        assert np.abs(raw - table)[seen].max() < 0.001
        assert np.abs(rectifier.rectify_points(table[seen])[0] - grid[seen]).max() < 0.001


def test_points_agree_with_opencv_keep_their_shape_and_say_where_there_is_none():
    rectifier, raw = Rectifier(sample("plumb_bob", R=R, P=P)), opencv_project("plumb_bob", K, D5, POINTS)
    expected = opencv_project("plumb_bob", P[:, :3], [0] * 5, POINTS @ R.T)
    assert np.abs(rectifier.rectify_points(raw)[0] - expected).max() < 1e-6
    assert np.abs(rectifier.unrectify_points(expected)[0] - raw).max() < 1e-6
    for move in (rectifier.rectify_points, rectifier.unrectify_points):
        for shape in [(), (0,), (3, 1), (2, 0, 4)]:
            assert [part.shape for part in move(np.ones((*shape, 2)))] == [(*shape, 2), shape]
        pixels, valid = move([[np.nan, 1], [np.inf, 1], [1, 1]])
        assert valid.tolist() == np.isfinite(pixels).any(axis=1).tolist() == [False, False, True]
        with pytest.raises(CamcalError, match=r"\(\.\.\., 2\)"):
            move([1, 2, 3])
    behind = Rectifier(sample("equidistant"), view="pinhole", view_yaw_deg=80).rectify_points([600, 240])
    assert np.isnan(behind[0]).all()
    assert not behind[1]
