import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError
from camcal_ros.geometry.window import Window
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.live import RowMonitor
from camcal_ros.verification.matching import Matches, find_matches
from camcal_ros.verification.pair_view import PairView
from camcal_ros.verification.rows import check_rows
from camcal_ros.verification.verdict import Verdict
from support import scenes
from support.cameras import SAMPLES

FOCAL = 400


def pictures(cameras, seed=0):
    random = np.random.default_rng(seed)
    return [scenes.spoilt(scenes.room(camera, seed), random) for camera in cameras]


def check(left, right, greys):
    view = PairView(left, right)
    return check_rows(view, find_matches(view, *greys), Limits())


@pytest.fixture(scope="module")
def greys():
    return pictures(scenes.pair())


@pytest.mark.parametrize("lens", [scenes.quick_or_slow(lens) for lens in SAMPLES])
def test_a_sound_pair_fits_and_pitch_focal_length_and_swapped_sides_do_not(lens):
    left, right = scenes.pair(lens)
    greys = pictures((left, right), seed=len(lens))
    assert check(left, right, greys).finding.verdict is Verdict.FITS
    assert "Does not fit" in (pitched := check(left, scenes.turned(right, 0.1), greys).finding.sentence)
    assert "mostly an offset" in pitched
    assert "mostly a scale" in check(scenes.refocused(left, 1.01), right, greys).finding.sentence
    assert "left and right are swapped" in check(left, right, greys[::-1]).finding.sentence


def test_offset_roll_and_scale_are_what_was_done_to_the_right_camera(greys):
    left, right = scenes.pair()
    changed = replace(right, p=tuple(right.p + np.eye(12)[6] * 1.5 + np.eye(12)[5] * FOCAL * 0.005))
    error = check(left, scenes.turned(changed, roll_deg=0.3), greys).error
    assert error.offset_px == pytest.approx(1.5, abs=0.1)
    assert error.roll_deg == pytest.approx(0.3, abs=0.02)
    assert error.scale_percent == pytest.approx(0.5, abs=0.04)


def test_a_vertical_pair_is_judged_by_its_columns():
    upper, lower = scenes.pair(vertical=True)
    greys = pictures((upper, lower))
    assert "Fits: the columns agree" in check(upper, lower, greys).finding.sentence
    error = check(upper, scenes.turned(lower, yaw_deg=0.1, roll_deg=0.2), greys).error
    assert error.offset_px == pytest.approx(FOCAL * math.radians(0.1), rel=0.3)
    assert error.roll_deg == pytest.approx(0.2, abs=0.03)
    assert check(upper, lower, greys[::-1]).is_swapped


def test_the_drivers_roi_and_binning_are_followed_and_errors_are_in_the_pixels_delivered(greys):
    left, right = (replace(camera, window=Window(40, 24, 560, 420, 2, 2)) for camera in scenes.pair())
    small = [cv2.resize(grey[24:444, 40:600], (280, 210), interpolation=cv2.INTER_AREA) for grey in greys]
    assert check(left, right, small).finding.verdict is Verdict.FITS
    shifted = replace(right, p=tuple(np.add(right.p, np.eye(12)[6] * 2)))
    assert check(left, shifted, small).error.offset_px == pytest.approx(1, abs=0.05)


def test_a_large_picture_is_measured_in_its_own_pixels_against_a_larger_limit(greys):
    left, right = (replace(camera, window=camera.window.binned(0.5, 0.5)) for camera in scenes.pair())
    large = [cv2.resize(grey, None, fx=2, fy=2) for grey in greys]
    found = check(left, replace(right, p=tuple(np.add(right.p, np.eye(12)[6]))), large)
    assert found.error.offset_px == pytest.approx(2, abs=0.1)
    assert found.limit_px == pytest.approx(2 * FOCAL * math.radians(0.06))


def test_swapped_files_are_named_too(greys):
    assert check(*scenes.pair()[::-1], greys).is_swapped


def test_a_small_yaw_is_not_seen_but_one_that_puts_the_scene_behind_the_cameras_is(greys):
    left, right = scenes.pair()
    assert check(left, scenes.turned(right, yaw_deg=0.1), greys).finding.verdict is Verdict.FITS
    assert "negative disparity" in check(left, scenes.turned(right, yaw_deg=4), greys).finding.sentence


def test_walls_noise_unrelated_scenes_and_one_patch_of_detail_never_pass(greys):
    random, wall = np.random.default_rng(1), np.full((480, 640), 128, np.uint8)
    patch = np.zeros(wall.shape, bool)
    patch[180:290, 250:390] = True
    for pair in (
        [wall, wall],
        [scenes.spoilt(wall, random) for _ in range(2)],
        [greys[0], greys[1][::-1].copy()],
        [np.where(patch, grey, wall) for grey in greys],
    ):
        assert check(*scenes.pair(), pair).finding.verdict is Verdict.CANNOT_TELL


def test_text_that_is_burnt_into_both_sides_is_not_taken_for_the_scene(greys):
    stamped = [grey.copy() for grey in greys]
    for grey in stamped:
        grey[:400] = 0
        for line in range(10):
            cv2.putText(grey, f"{7 ** (30 + line)}", (40, 50 + 35 * line), cv2.FONT_HERSHEY_SIMPLEX, 1, 255, 2)
    assert check(*scenes.pair(), stamped).finding.verdict is not Verdict.DOES_NOT_FIT


@pytest.mark.parametrize("offset_px", [0, 1])
def test_false_matches_do_not_move_the_answer_and_depth_follows_from_the_baseline(offset_px):
    random = np.random.default_rng(2)
    left = random.uniform((30, 0), (640, 480), (200, 2))
    right = left + np.array([-20, offset_px]) + random.normal(0, 0.1, left.shape)
    right[:100, 1] += random.uniform(-30, 30, 100)
    found = check_rows(PairView(*scenes.pair()), Matches(left, right), Limits())
    assert found.finding.verdict is (Verdict.DOES_NOT_FIT if offset_px else Verdict.FITS)
    assert found.error.error_px == pytest.approx(offset_px, abs=0.05)
    assert found.error.distance_m == pytest.approx(FOCAL * scenes.BASELINE_M / 20, rel=0.01)
    assert found.error.depth_error_percent == pytest.approx(100 * offset_px / 20, abs=0.25)


def test_two_cameras_without_a_baseline_are_refused():
    with pytest.raises(CamcalError, match="no stereo pair"):
        PairView(scenes.pair()[0], scenes.pair()[0])


def test_the_monitor_warns_only_while_the_error_stays_high(greys):
    (left, right), monitor = scenes.pair(), RowMonitor()
    shown = {"good": greys[1], "bad": np.roll(greys[1], 2, axis=0), "wall": np.zeros_like(greys[1])}
    statuses = [
        monitor.check(frame_from_array(greys[0]), left, frame_from_array(shown[name]), right)
        for name in ("bad", "good", "bad", "bad", "wall", "bad", "wall", "good", "good")
    ]
    assert [list(status.problems) for status in statuses] == [[]] * 5 + [["row error"]] * 3 + [[]]
    assert float(statuses[0].values["row error (px)"]) == pytest.approx(2, abs=0.5)
    assert statuses[4].values["calibration fit"] == "cannot tell"
    frame = frame_from_array(greys[0])
    assert "no stereo pair" in monitor.check(frame, left, frame, left).problems["cannot verify"]


@pytest.mark.parametrize("encoding", ["rgb8", "bgra16", "mono16", "bayer_grbg8", "bayer_rggb16", "yuyv", "32FC1"])
def test_every_kind_of_picture_is_measured_alike(greys, encoding):
    def frame(grey):
        if encoding == "yuyv":
            return frame_from_array(np.dstack([grey, np.full_like(grey, 128)]), encoding)
        pixels = grey.astype(np.uint16) * 4 if "16" in encoding else grey.astype("f4") if "F" in encoding else grey
        if encoding.startswith("bayer"):
            pixels = (pixels * np.tile([[0.6, 1], [1, 0.8]], (240, 320))).astype(pixels.dtype)
        return frame_from_array(np.dstack([pixels] * {"rgb8": 3, "bgra16": 4}.get(encoding, 1)), encoding)

    left, right = scenes.pair()
    values = RowMonitor().check(frame(greys[0]), left, frame(greys[1]), right).values
    assert values["calibration fit"] == "fits"
    assert float(values["row error (px)"]) < 0.1
