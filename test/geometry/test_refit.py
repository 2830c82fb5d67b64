import numpy as np
import pytest

from camcal_ros import CamcalError, encode_foxglove, load_calibration
from camcal_ros.geometry.refit import refit
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import ROS_SLOTS
from support.cameras import opencv_project, sample
from support.outside import data


def worst_error(exact, fitted):
    """Over every fourth pixel, by OpenCV or, past 90 degrees where that stops, by the Kannala-Brandt formula."""
    pixels = np.mgrid[0 : exact.width : 4, 0 : exact.height : 4].reshape(2, -1).T
    rays, valid = exact.unproject(pixels)
    pixels, rays = pixels[valid], rays[valid]
    if fitted.distortion_model != "equidistant":
        return np.linalg.norm(opencv_project("", fitted.K, fitted.D, rays) - pixels, axis=1).max()
    angle = np.arccos(rays[:, 2:])
    radius = angle * (1 + angle ** np.array([2, 4, 6, 8]) @ fitted.D[:, None])
    placed = radius * rays[:, :2] / np.sin(angle) * np.diag(fitted.K)[:2] + fitted.K[:2, 2]
    return np.linalg.norm(placed - pixels, axis=1).max()


@pytest.mark.parametrize("name", ["FV", "RV", "MVL", "MVR"])
def test_woodscape_fits_within_half_a_pixel(name, record_property):
    camera = load_calibration(data(f"woodscape/original_{name}.json"))
    fit = refit(camera, ROS_SLOTS)
    assert fit.camera.distortion_model == "equidistant"
    record_property("fit_px", worst_error(camera, fit.camera))
    assert worst_error(camera, fit.camera) < 0.5


@pytest.mark.parametrize("name", ["rational14", "radial_poly", "eucm", "ds"])
def test_the_reported_error_is_the_true_one(name):
    fit = refit(sample(name), foxglove.SLOTS[:3])
    assert fit.worst_error_px == pytest.approx(worst_error(sample(name), fit.camera), rel=0.15, abs=0.005)
    assert fit.worst_error_px < 2


def test_a_lens_that_fits_its_slot_is_not_touched():
    fit = refit(sample("rational8"), foxglove.SLOTS)
    assert (fit.camera, fit.worst_error_px) == (sample("rational8"), None)


def test_a_poor_fit_is_refused():
    with pytest.raises(CamcalError, match=r"within 0.0001 px: .* the worst error is"):
        encode_foxglove(sample("rational14"), "json", max_error_px=1e-4)
