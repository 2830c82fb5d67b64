import json

import numpy as np
import pytest

from camcal_ros import load_calibration, make_calibration
from camcal_ros.geometry.lenses import LENSES
from support.cameras import FISHEYE_K, KB, SAMPLES, WOODSCAPE, K, opencv_project, sample, woodscape_project


def rays_within(degrees, count=3000):
    rng = np.random.default_rng(1)
    angle, around = np.radians(rng.uniform(0, degrees, count)), rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.sin(angle) * np.cos(around), np.sin(angle) * np.sin(around), np.cos(angle)])


def test_every_lens_has_a_sample():
    assert {model for model, _, _ in SAMPLES.values()} == {lens.name for lens in LENSES}


@pytest.mark.parametrize("name", SAMPLES)
def test_unproject_then_project_returns_to_the_pixel(name, record_property):
    camera, pixels = sample(name), np.random.default_rng(0).uniform(-0.5, (639.5, 479.5), (50, 60, 2))
    rays, valid = camera.unproject(pixels)
    back, still_valid = camera.project(rays)
    assert valid.mean() > 0.9
    assert (still_valid == valid).all()
    record_property("round_trip_px", np.abs(back - pixels)[valid].max())
    assert np.abs(back - pixels)[valid].max() < 1e-6
    assert np.allclose(np.linalg.norm(rays[valid], axis=-1), 1)


@pytest.mark.parametrize("name", SAMPLES)
def test_no_valid_ray_shares_its_pixel_with_another_even_from_behind(name):
    camera, rays = sample(name), rays_within(180, 20_000)
    pixels, valid = camera.project(rays * 3.7)
    seen = valid & (np.abs(pixels - (320, 240)) < (320, 240)).all(axis=-1)
    assert np.isnan(pixels[~valid]).all()
    assert seen.sum() > 3000
    assert np.abs(camera.unproject(pixels[seen])[0] - rays[seen]).max() < 1e-6


@pytest.mark.parametrize("name", SAMPLES)
def test_the_axis_is_the_principal_point_and_no_ray_is_invalid(name):
    camera = sample(name)
    assert np.allclose(camera.project([0, 0, 2])[0], camera.K[:2, 2])
    assert np.allclose(camera.unproject(camera.K[:2, 2])[0], (0, 0, 1))
    assert not camera.project([[0, 0, 0], [0, 0, -1], [np.nan, 0, 1]])[1].any()


@pytest.mark.parametrize("name", ["plumb_bob", "rational8", "rational12", "rational14", "equidistant"])
def test_projection_is_opencvs(name):
    rays = rays_within(85 if name == "equidistant" else 50)
    assert np.abs(sample(name).project(rays)[0] - opencv_project(*SAMPLES[name], rays)).max() < 1e-8


def test_omni_is_opencvs_pinhole_seen_from_behind_the_unit_sphere():
    _, k, (xi, *d) = SAMPLES["omni"]
    rays = rays_within(110)
    assert np.abs(sample("omni").project(rays)[0] - opencv_project("", k, d, np.add(rays, (0, 0, xi)))).max() < 1e-8


@pytest.mark.parametrize("name", ["eucm", "ds"])
def test_unified_lenses_follow_the_published_formulas(name):
    _, k, (a, b) = SAMPLES[name]
    x, y, z = rays_within(110).T
    if name == "eucm":
        below = a * np.sqrt(b * (x**2 + y**2) + z**2) + (1 - a) * z
    else:
        below = b * np.sqrt(x**2 + y**2 + (a + z) ** 2) + (1 - b) * (a + z)
    expected = np.column_stack([k[0, 0] * x / below + k[0, 2], k[1, 1] * y / below + k[1, 2]])
    assert np.abs(sample(name).project(np.column_stack([x, y, z]))[0] - expected).max() < 1e-9


def test_fisheye62_is_project_arias():
    # From projectaria-tools 2.3.0: CameraProjection(FISHEYE624, ...).project, with its other terms at 0.
    k, d = [300, 0, 320, 0, 300, 240, 0, 0, 1], [0.1, -0.02, 0.003, -0.001, 0.01, -0.02]
    pixel, _ = make_calibration(640, 480, "fisheye62", k, d).project([0.6, -0.4, 0.7])
    assert np.abs(pixel - (540.10453502, 90.40462081)).max() < 1e-7


def test_fisheye62_ends_at_its_critical_angle():
    rays = rays_within(90)
    valid = make_calibration(640, 480, "fisheye62", FISHEYE_K, [*KB, 0, 0, 1.0]).project(rays)[1]
    assert (valid == (np.arccos(rays[:, 2]) < 1.0)).all()


def test_radial_poly_is_woodscapes_formula_past_90_degrees(tmp_path):
    (tmp_path / "a").write_text(json.dumps(WOODSCAPE))
    rays = rays_within(120)
    assert (
        np.abs(
            load_calibration(tmp_path / "a").project(rays)[0] - woodscape_project(WOODSCAPE["intrinsic"], rays)
        ).max()
        < 1e-9
    )


def test_a_polynomial_is_invalid_past_its_peak():
    camera, peak = make_calibration(640, 480, "plumb_bob", K, [-0.5, 0, 0, 0, 0]), np.sqrt(2 / 3)
    assert camera.project([[peak - 1e-6, 0, 1], [peak + 1e-6, 0, 1]])[1].tolist() == [True, False]


def test_tangential_terms_alone_bring_no_ghost():
    camera = make_calibration(640, 480, "plumb_bob", K, [0, 0, 0, 0.01, 0])
    ray = [-100 / 3, 0, 1]  # x + 3 p2 x^2 = 0: OpenCV puts it in the middle of the picture
    assert not camera.project(ray)[1]


def test_a_pole_that_a_zero_cancels_does_not_end_the_lens():
    d = [-4.0, 0, 0, 0, 0, -4.0001, 0, 0]
    assert np.allclose(
        make_calibration(640, 480, "rational_polynomial", K, d).project([0.7, 0, 1])[0],
        opencv_project("", K, d, [0.7, 0, 1]),
    )
