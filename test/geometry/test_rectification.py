from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, Rectifier, make_calibration
from camcal_ros.cameras.calibration_source import CalibrationSource
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.topics import OUTPUT_TOPICS
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import decode_image
from camcal_ros.settings import Settings
from support.cameras import (
    D5,
    FISHEYE_K,
    KB,
    SAMPLES,
    K,
    P,
    centroid,
    dot,
    opencv_maps,
    opencv_project,
    rotation,
    sample,
    texture,
)

PLAIN = UncheckedCalibration(640, 480, "plumb_bob", (), tuple(K.flat))


def table_of(camera, **settings):
    return np.dstack(Rectification.of(camera, Settings().updated(settings)).table())


@pytest.mark.parametrize("scale", [1, 6])
@pytest.mark.parametrize("name", ["plumb_bob", "rational8", "rational12", "rational14", "equidistant"])
@pytest.mark.slow
def test_the_table_is_opencvs(name, scale, record_property):
    model, k, d = SAMPLES[name]
    r, size, grow = rotation(0.02, -0.05, 0.03), (640 * scale, 480 * scale), np.diag([scale, scale, 1])
    table = table_of(make_calibration(*size, model, grow @ k, d, r, grow @ P))
    error = np.abs(table - np.dstack(opencv_maps(model, grow @ k, d, r, grow @ P, size))).max()
    record_property("table_px", error)
    assert error < 0.01


@pytest.mark.parametrize("seed", range(60))
def test_a_dot_lands_where_the_published_calibrations_put_it_under_any_two_windows(seed, record_property):
    rng = np.random.default_rng(seed)
    model, k, d = ("plumb_bob", K, D5) if seed % 2 else ("equidistant", K, KB)
    r, p = rotation(*rng.uniform(-0.02, 0.02, 3)), np.add(P, [[0, 0, 0, -38.0], [0] * 4, [0] * 4])
    roi, own_roi = (
        (*rng.integers(0, 120, 2).tolist(), *rng.integers((400, 300), (520, 360)).tolist()) for _ in range(2)
    )
    roi, own_roi = (roi if rng.random() < 0.7 else (0, 0, 640, 480)), (own_roi if rng.random() < 0.6 else (0, 0, 0, 0))
    (across, down), own, skips = rng.integers(1, 4, 2).tolist(), rng.integers(1, 3, 2).tolist(), seed % 3 == 0
    point = np.array([*rng.uniform(-0.1, 0.03, 2), 1]) * 2

    sensor = dot((640, 480), opencv_project(model, k, d, point)[0], 5)
    size = roi[2] // across, roi[3] // down
    blocks = sensor[roi[1] :, roi[0] :][: size[1] * down, : size[0] * across].reshape(size[1], down, size[0], across)
    raw = np.rint(blocks[:, 0, :, 0] if skips else blocks.mean(axis=(1, 3))).astype(np.uint8)

    settings = Settings(binning_x=own[0], binning_y=own[1], roi=own_roi, driver_binning="skip" if skips else "combine")
    camera = checked(
        UncheckedCalibration(640, 480, model, tuple(d), *(tuple(m.flat) for m in (k, r, p)), (across, down), roi),
        settings,
    )
    under_test = Camera(CameraSetup(), settings, Health(), CalibrationSource(settings, camera))
    made = under_test.on_image(Header(0, "optical"), frame_from_array(raw), OUTPUT_TOPICS, 0.0)
    rectified = decode_image(made["image_rect"])[1].pixels

    of_raw = foxglove.CODECS["ros2"].decode(made["camera_calibration"])
    assert (of_raw.height, of_raw.width) == raw.shape
    assert np.abs(centroid(raw) - opencv_project(of_raw.distortion_model, of_raw.k, of_raw.d, point)).max() < 0.1
    covered = own_roi if any(own_roi) else roi
    assert rectified.shape == (covered[3] // (down * own[1]), covered[2] // (across * own[0]))
    for published in (
        decode_camera_info(made["camera_info_rect"])[1],
        foxglove.CODECS["ros2"].decode(made["camera_calibration_rect"]),
    ):
        seen = np.reshape(published.p, (3, 4)) @ [*(r @ point + (0.1, 0, 0)), 1]  # from the left camera, 0.1 m away
        assert (published.height, published.width) == rectified.shape
        record_property("dot_px", np.abs(centroid(rectified) - seen[:2] / seen[2]).max())
        assert np.abs(centroid(rectified) - seen[:2] / seen[2]).max() < 0.1
        assert not any(published.d)
        assert np.array_equal(np.reshape(published.k, (3, 3)), np.reshape(published.p, (3, 4))[:, :3])


def test_binned_pixel_sits_at_the_centre_of_its_block_or_on_its_first_pixel():
    unchecked = replace(PLAIN, binning=(2, 4), roi=(10, 20, 600, 400))
    assert checked(unchecked, Settings()).folded().K[:2, 2].tolist() == [
        (322.5 - 10 - 0.5) / 2,
        (236.25 - 20 - 1.5) / 4,
    ]
    assert checked(unchecked, Settings(driver_binning="skip")).folded().K[:2, 2].tolist() == [312.5 / 2, 216.25 / 4]


def test_the_drivers_window_is_not_applied_twice():
    camera, image = checked(replace(PLAIN, binning=(2, 2), roi=(100, 60, 400, 300)), Settings()), texture(0, (150, 200))
    assert np.array_equal(Rectifier(camera).rectify(image), image)


def test_a_fold_is_border_where_opencv_has_a_ghost():
    d, wide = [-0.5, 0, 0, 0, 0], np.array([[150.0, 0, 320, 0], [0, 150, 240, 0], [0, 0, 1, 0]])
    white = np.full((480, 640), 255, np.uint8)
    past_peak = np.hypot(*np.meshgrid(np.arange(640) - 320, np.arange(480) - 240)) / 150 > np.sqrt(2 / 3)
    assert cv2.remap(white, *opencv_maps("", K, d, np.eye(3), wide, (640, 480)), 1)[past_peak].any()
    assert np.array_equal(
        Rectifier(make_calibration(640, 480, "plumb_bob", K, d, P=wide)).rectify(white) == 0, past_peak
    )


def test_a_fisheye_turned_80_degrees_shows_rays_past_90_and_nothing_from_behind():
    camera = make_calibration(
        640, 480, "equidistant", FISHEYE_K * (0.8, 0.8, 1), [0] * 4, rotation(0, -np.radians(80), 0), P
    )
    row = table_of(camera)[243, :, 0]
    assert np.allclose(row, 318.5 + 152 * (np.radians(80) + np.arctan((np.arange(640) - 317) / 380)), atol=0.01)


def test_scaled_images_are_refused_until_rescale_calibration_is_set():
    camera, small = sample("plumb_bob", P=P), texture(0, (240, 320))
    with pytest.raises(CamcalError, match=r"320x240 .* 640x480.*rescale_calibration"):
        Rectifier(camera).rectify(small)
    rectifier, halve = (
        Rectifier(camera, rescale_calibration=True),
        np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]]),
    )
    expected = cv2.remap(small, *opencv_maps("", halve @ K, D5, np.eye(3), halve @ P, (320, 240)), 1)
    assert np.abs(rectifier.rectify(small).astype(int) - expected).mean() < 0.5
    assert np.allclose(rectifier.calibration.P, halve @ P)
    with pytest.raises(CamcalError, match="same shape"):
        rectifier.rectify(small[:180])


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"roi": (600, 0, 100, 100)}, "leaves the 640x480"),
        ({"roi": (0, 0, 3, 3), "binning_x": 4}, "at least one pixel"),
        ({"view": "pinhole", "view_width": 16_000, "view_height": 16_000}, "128 megapixels"),
        ({"view": "pinhole", "view_fov_deg": 180}, "cylindrical"),
        ({"view": "ground"}, "extrinsics"),
        ({"level_horizon": True}, "extrinsics"),
        ({"binning": 2}, "Did you mean binning_"),
        ({"encoding": "bayer_rgb8"}, "Did you mean bayer_rggb8"),
    ],
)
def test_settings_that_do_not_fit_are_refused(settings, text):
    with pytest.raises(CamcalError, match=text):
        Rectifier(sample("plumb_bob"), **settings)
