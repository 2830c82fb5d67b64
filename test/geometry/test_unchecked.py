from dataclasses import replace

import numpy as np
import pytest

from camcal_ros import CamcalError
from camcal_ros.geometry.plausibility import pair_warnings, stereo_warnings, warnings_for
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked
from camcal_ros.settings import Settings
from support.cameras import D5, D8, KB, SAMPLES, K, P, sample

GOOD = UncheckedCalibration(640, 480, "plumb_bob", tuple(D5), tuple(K.flat), tuple(np.eye(3).flat), tuple(P.flat))


def camera_with(**fields):
    return checked(replace(GOOD, **fields), Settings())


def with_tx(tx, fx=700.0):
    return camera_with(p=(fx, 0, 320, tx, 0, fx, 240, 0, 0, 0, 1, 0))


@pytest.mark.parametrize(
    ("model", "d", "expected_model", "expected_d", "warning"),
    [
        ("equidistant", [*KB, 0], "equidistant", KB, None),
        ("Kannala-Brandt", KB, "equidistant", KB, None),
        ("plumb_bob", D8, "rational_polynomial", D8, "all are used"),
        ("plumb_bob", [*D5, 0, 0, 0], "plumb_bob", D5, None),
        ("plumb_bob", D5[:4], "plumb_bob", [*D5[:4], 0], None),
        ("rational_polynomial", D5, "rational_polynomial", [*D5, 0, 0, 0], None),
        ("", D5, "plumb_bob", D5, None),
        ("", D8, "rational_polynomial", D8, None),
        ("", [], "plumb_bob", [0] * 5, None),
    ],
)
def test_terms_with_one_evident_meaning_are_taken(model, d, expected_model, expected_d, warning):
    camera = camera_with(model=model, d=tuple(d))
    assert (camera.distortion_model, camera.D.tolist()) == (expected_model, expected_d)
    assert [warning in text for text in warnings_for(camera).values()] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"model": "equidistant", "d": (*KB, 0.1)}, "takes 4 distortion terms.*there are 5"),
        ({"model": "", "d": tuple(KB)}, "Set distortion_model"),
        ({"model": "foo"}, "'foo' is unknown.*plumb_bob, rational_polynomial, equidistant"),
        ({"model": "plumb_blob"}, "Did you mean plumb_bob"),
        ({"k": (0,) * 9, "width": 0, "height": 0}, "uncalibrated"),
        ({"k": (float("nan"), *GOOD.k[1:])}, "K holds NaN"),
        ({"k": tuple(K.T.flat)}, "transposed"),
        ({"r": (2.0, *GOOD.r[1:])}, "R is not a rotation"),
        ({"height": 400, "roi": (320, 200, 640, 400)}, r"640x400 at \(320, 200\).*leaves the 640x400 sensor"),
        ({"width": 20_000}, "16384 px a side"),
        ({"width": 16_000, "height": 16_000}, "128 megapixels"),
        ({"binning": (1000, 1)}, "at least one pixel"),
        ({"d": (339.7, -32.0, 48.3, -7.2)}, "look like WoodScape's radial_poly"),
        ({"model": "equidistant", "d": (339.7, -32.0, 48.3, -7.2)}, "look like WoodScape's radial_poly"),
        ({"model": "radial_poly", "d": (339.7, -32.0, 48.3, -7.2)}, "Divide them by k1"),
        ({"model": "radial_poly", "d": tuple(KB)}, "look like OpenCV's"),
        ({"model": "eucm", "d": (1.5, 1.0)}, "alpha from 0 to 1"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(fields, text):
    with pytest.raises(CamcalError, match=text):
        camera_with(**fields)


def test_blank_r_and_p_become_the_identity_and_k_with_a_warning():
    camera = camera_with(r=(0.0,) * 9, p=(0.0,) * 12)
    assert np.array_equal(camera.R, np.eye(3))
    assert np.array_equal(camera.P, np.column_stack([K, np.zeros(3)]))
    assert set(warnings_for(camera)) == {"zero R", "zero P"}


def test_a_binned_k_is_followed_and_warned_of():
    k = (299.5, 0, 254.1, 0, 300.1, 183.9, 0, 0, 1)
    camera = camera_with(width=2064, height=1544, binning=(4, 4), k=k)
    assert camera.folded().K[0, 0] == 299.5 / 4
    assert "K looks binned" in warnings_for(camera)["binned K"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sound_camera_has_no_warning(name):
    assert warnings_for(sample(name)) == {}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_default_projection_keeps_the_middle_as_large_as_it_is(name):
    camera, step = sample(name), 1e-5
    assert (camera.project([step, 0, 1])[0][0] - camera.K[0, 2]) / step == pytest.approx(camera.P[0, 0], rel=1e-3)


def test_stereo_mistakes_are_named_and_left_as_they_are():
    assert pair_warnings(with_tx(0), with_tx(-56)) == {}
    assert "swapped" in pair_warnings(with_tx(0), with_tx(56))["swapped"]
    assert "swapped" in pair_warnings(with_tx(-56), with_tx(0))["swapped"]
    assert "no baseline" in pair_warnings(with_tx(-56), with_tx(-56))["no baseline"]
    assert "do not line up" in pair_warnings(with_tx(0), with_tx(-56, fx=690))["not aligned"]
    assert "metres where pixels belong" in warnings_for(with_tx(-0.08))["baseline unit"]
    assert "millimetres" in warnings_for(with_tx(-56_000))["baseline unit"]
    assert with_tx(-0.08).P[0, 3] == -0.08


@pytest.mark.parametrize("index", [3, 7], ids=["Tx", "Ty"])
def test_a_pair_measured_from_its_right_camera_is_sound(index):
    p = list(with_tx(0).p)
    p[index] = 10.5
    assert stereo_warnings(camera_with(p=tuple(p)), with_tx(0)) == ({}, {}, {})


def test_a_positive_tx_on_the_right_is_called_swapped_once():
    found = stereo_warnings(with_tx(0), with_tx(10.5))
    assert (found.left, found.right, list(found.pair)) == ({}, {}, ["swapped"])
    assert "swapped" in warnings_for(with_tx(10.5))["swapped"]
