import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, Rectifier, load_calibration
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.views import VIEWS
from camcal_ros.settings import DECLARED
from support.cameras import SAMPLES, WOODSCAPE, sample, woodscape, woodscape_project
from support.outside import data

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation
WHITE = np.full((480, 640), 255, np.uint8)


@pytest.fixture(params=["ours", "FV", "RV", "MVL", "MVR"])
def rig_camera(request, tmp_path):
    """Our reading of a WoodScape file, and an independent one: vehicle points -> pixels."""
    path = (
        woodscape(tmp_path / "a.json") if request.param == "ours" else data(f"woodscape/original_{request.param}.json")
    )
    file = json.loads(path.read_text())
    turn, position = Rotation.from_quat(file["extrinsic"]["quaternion"]), np.array(file["extrinsic"]["translation"])
    return (
        load_calibration(path),
        position,
        turn,
        lambda points: woodscape_project(file["intrinsic"], turn.inv().apply(points - position)),
    )


def painted(camera, pixels):
    """The raw picture of a white thing, from the pixels of many of its points."""
    u, v = np.rint((pixels + 0.5) * 4 - 0.5).astype(int).T
    fine = np.zeros((camera.height * 4, camera.width * 4), np.uint8)
    seen = (u >= 0) & (v >= 0) & (u < fine.shape[1]) & (v < fine.shape[0])
    fine[v[seen], u[seen]] = 255
    return cv2.resize(cv2.dilate(fine, None), (camera.width, camera.height), interpolation=cv2.INTER_AREA)


def test_every_view_can_be_set():
    assert DECLARED["view"].kind.expected == f"one of {', '.join(VIEWS)}"


@pytest.mark.slow
def test_a_ground_grid_comes_back_within_2_cm_out_to_4_m(rig_camera, record_property):
    camera, position, turn, project = rig_camera
    x0, y0 = np.round(position[:2])
    rectifier = Rectifier(camera, view="ground", ground_extent=(x0 - 5, x0 + 5, y0 - 5, y0 + 5), ground_resolution=0.01)
    errors, along = [], np.linspace(-5, 5, 40_000)
    for axis in (0, 1):  # the lines x = constant, then y = constant
        lines = np.zeros((9, len(along), 3)) + np.array([x0, y0, 0])
        lines[..., axis] += np.arange(-4, 5)[:, None]
        lines[..., 1 - axis] += along
        top_down = rectifier.rectify(painted(camera, project(lines.reshape(-1, 3)))).astype(float)
        for a, b in np.ndindex(9, 9):
            point = np.array([x0 + a - 4, y0 + b - 4, 0])
            around = point + np.array([[0.3, 0, 0], [-0.3, 0, 0], [0, 0.3, 0], [0, -0.3, 0]])
            in_front = turn.inv().apply(point - position)[2] > 0
            pixels = project(around)
            if (
                np.linalg.norm(point - position) < 4
                and in_front
                and ((pixels > 5) & (pixels < np.subtract(camera.window.size, 5))).all()
            ):
                row, column = 900 - 100 * a, 900 - 100 * b
                patch = top_down[row - 30 : row + 30, column - 30 : column + 30]
                profile = patch[:, 25:35].sum(axis=1) if axis == 0 else patch[25:35].sum(axis=0)
                errors.append(abs(profile @ (np.arange(60) - 29.5) / profile.sum()) / 100)
    record_property("ground_m", max(errors))
    assert len(errors) > 20
    assert max(errors) < 0.02


@pytest.mark.parametrize("settings", [{}, {"view_width": 90, "view_height": 200}, {"rotate_deg": 90, "binning_x": 2}])
def test_the_ground_view_is_a_pinhole_that_looks_straight_down_from_the_camera(rig_camera, settings):
    camera, position, turn, project = rig_camera
    x, y, _ = position + turn.apply([0, 0, 2])
    rectifier = Rectifier(camera, view="ground", ground_extent=(x - 1, x + 1, y - 1.5, y + 1.5), **settings)
    down = rectifier.calibration
    assert np.allclose(down.vehicle_from_camera.matrix[:3, 2:], np.column_stack([(0, 0, -1), position]))
    middle = down.unproject_to_ground([(down.width - 1) / 2, (down.height - 1) / 2])[0]
    assert np.allclose(middle, (x, y, 0))
    points = middle + np.random.default_rng(0).uniform((-0.5, -0.5, 0), (0.5, 0.5, 0.2), (20, 3))
    assert np.abs(rectifier.unrectify_points(down.project_from_vehicle(points)[0])[0] - project(points)).max() < 1e-6


def test_depth_in_the_ground_view_is_how_far_a_point_lies_below_the_camera(tmp_path):
    camera = load_calibration(woodscape(tmp_path / "a.json"))
    floor, _ = camera.unproject_to_ground(np.moveaxis(np.mgrid[:640, :480], 0, -1).swapaxes(0, 1))
    depth = camera.vehicle_from_camera.inverse().apply(floor)[..., 2].astype(np.float32)
    below = Rectifier(camera, view="ground", ground_extent=(4.2, 5.2, -0.5, 0.5)).rectify(depth)
    assert np.abs(below - WOODSCAPE["extrinsic"]["translation"][2]).max() < 0.01


def test_a_camera_that_is_not_above_the_ground_has_no_ground_view():
    with pytest.raises(CamcalError, match=r"at z = -0\.1 m.*base_footprint"):
        Rectifier(replace(sample("eucm"), vehicle_from_camera=Pose(t=(0, 0, -0.1))), view="ground")


@pytest.mark.slow
def test_poles_are_vertical_in_the_levelled_cylinder_and_stand_at_their_bearing(rig_camera):
    camera, position, turn, project = rig_camera
    heading = np.arctan2(*turn.apply([0, 0, 1])[1::-1])
    rectifier = Rectifier(
        camera, view="cylindrical", level_horizon=True, view_fov_deg=180, view_width=900, view_height=600
    )
    for bearing in (-55, -20, 0, 35, 55):
        foot = position + 3 * np.array(
            [np.cos(heading - np.radians(bearing)), np.sin(heading - np.radians(bearing)), 0]
        )
        panorama = rectifier.rectify(
            painted(camera, project(foot + np.outer(np.linspace(-1.5, 0, 5000), (0, 0, 1))))
        ).astype(float)
        rows = panorama[panorama.sum(axis=1) > 100][3:-3]
        assert len(rows) > 40
        assert np.abs(rows @ np.arange(900) / rows.sum(axis=1) - (449.5 + bearing * 5)).max() < 0.6


def test_vehicle_points_go_to_pixels_and_back_to_the_ground(rig_camera, record_property):
    camera, position, turn, project = rig_camera
    ahead = position + turn.apply([0, 0, 2]) + np.random.default_rng(0).uniform(-0.5, 0.5, (20, 3))
    ground = ahead * (1, 1, 0)
    pixels, valid = camera.project_from_vehicle(ground)
    assert valid.all()
    record_property("woodscape_px", np.abs(pixels - project(ground)).max())
    assert np.abs(pixels - project(ground)).max() < 1e-9
    assert np.abs(camera.unproject_to_ground(pixels)[0] - ground).max() < 1e-8
    assert not camera.unproject_to_ground(project(ahead * (1, 1, 0) + (0, 0, 1.2)))[1].any()
    assert np.allclose(np.abs(camera.vehicle_from_camera.quaternion @ turn.as_quat()), 1)


@pytest.mark.parametrize("name", SAMPLES)
def test_alpha_0_shows_only_valid_pixels_and_no_fewer_than_it_must(name):
    rectifier = Rectifier(sample(name), view="pinhole", alpha=0)
    assert rectifier.rectify(WHITE).min() == 255
    wider = np.degrees(2 * np.arctan(320 / (rectifier.calibration.K[0, 0] * 0.95)))
    assert wider > 159 or Rectifier(sample(name), view="pinhole", view_fov_deg=wider).rectify(WHITE).min() == 0


def test_alpha_1_loses_no_pixel_and_touches_the_edge():
    camera = sample("rational8")
    k = Rectifier(camera, view="pinhole", alpha=1).calibration.K
    edge = np.array(
        [(x, y) for x in range(640) for y in (0, 479)] + [(x, y) for x in (0, 639) for y in range(480)], float
    )
    margins = (319.5, 239.5) - np.abs(camera.unproject(edge)[0][:, :2] / camera.unproject(edge)[0][:, 2:] * k[0, 0])
    assert -0.1 < margins.min() < 0.1


def test_a_pinhole_view_has_the_field_and_size_asked_for():
    rectified = Rectifier(sample("eucm"), view="pinhole", view_fov_deg=90, view_width=400).calibration
    assert (rectified.width, rectified.height) == (400, 300)
    assert np.allclose(rectified.K, [[200, 0, 199.5], [0, 200, 149.5], [0, 0, 1]])


@pytest.mark.parametrize(
    ("turn", "ray", "pixel"),
    [
        ({"view_yaw_deg": 45}, (-1, 0, 1), (319.5, 239.5)),
        ({"view_pitch_deg": 45}, (0, 1, 1), (319.5, 239.5)),
        ({"view_roll_deg": 90}, (0, 0.5, 1), (479.5, 239.5)),
    ],
)
def test_yaw_looks_left_pitch_down_and_roll_lowers_the_right_side(turn, ray, pixel):
    camera = sample("equidistant")
    raw = painted(camera, camera.project([ray])[0])
    moments = cv2.moments(Rectifier(camera, view="pinhole", view_fov_deg=90, **turn).rectify(raw))
    assert np.abs(np.array([moments["m10"], moments["m01"]]) / moments["m00"] - pixel).max() < 0.6


@pytest.mark.parametrize(
    "settings", [{"view": "pinhole", "view_width": 100}, {"view": "cylindrical", "view_width": 150}, {"view_width": 90}]
)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_shrinking_view_turns_fine_stripes_grey(settings, dtype):
    stripes = np.tile((np.arange(640) % 2 * 200).astype(dtype), (480, 1))
    middle = (slice(20, 50), slice(30, 60))
    assert Rectifier(sample("equidistant"), **settings, interpolation="nearest").rectify(stripes)[middle].std() > 50
    assert np.abs(Rectifier(sample("equidistant"), **settings).rectify(stripes)[middle] - 100.0).max() < 3


def test_the_ground_view_is_smoothed_near_the_camera_and_whole_everywhere(tmp_path):
    rectifier = Rectifier(load_calibration(woodscape(tmp_path / "a")), view="ground", ground_resolution=0.05)
    assert set(np.unique(rectifier.rectify(np.dstack([WHITE] * 3)))) == {0, 255}
    assert (
        WOODSCAPE["extrinsic"]["translation"][2] < 1
    )  # so a metre ahead, a ground pixel covers several of the sensor's
    noise = np.random.default_rng(0).integers(0, 256, (480, 640), np.uint8)
    assert rectifier.rectify(noise)[82:90, 92:108].std() < 25
