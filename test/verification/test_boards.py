from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros.verification.board import Board, Corners
from camcal_ros.verification.board_pair import match_corners
from camcal_ros.verification.examination import CameraExamination, PairExamination, Shot
from camcal_ros.verification.history import Moment
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.pair_view import PairView
from camcal_ros.verification.reprojection import fit_board
from camcal_ros.verification.verdict import Verdict
from support import scenes
from support.cameras import D5, KB, SAMPLES, K, opencv_project, rotation, sample

PLACES = np.column_stack([np.arange(54) % 9, np.arange(54) // 9])
FLAT = np.column_stack([PLACES - (4, 2.5), np.zeros(54)])


def of_camera(camera, grey, board=None):
    examination = CameraExamination("camera", board or Board(9, 6), Limits())
    examination.add(Shot(Moment("a.png"), grey, camera))
    return examination.results()[0]


def of_pair(cameras, greys, board):
    examination = PairExamination(("left", "right"), board, Limits())
    examination.add(*(Shot(Moment("a.png"), *side) for side in zip(greys, cameras, strict=True)))
    return examination.results()


def test_the_error_is_that_of_opencvs_best_pose():
    seen = opencv_project("plumb_bob", K, np.multiply(D5, 1.5), FLAT @ rotation(0.3, -0.2, 0.1).T + (1, 0.5, 9))
    _, turn, shift = cv2.solvePnP(FLAT, seen, K, np.array(D5))
    expected = cv2.projectPoints(FLAT, turn, shift, K, np.array(D5))[0].reshape(-1, 2) - seen
    assert np.abs(expected).max() > 1
    assert fit_board(sample("plumb_bob"), Corners(seen, PLACES)).residuals == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("lens", SAMPLES)
def test_exact_corners_leave_no_error_under_any_lens_also_facing_it_and_far_off_the_axis(lens):
    camera = sample(lens)
    for aside, tilt in ((0, 0), (1.35 if camera.lens.fisheye else 0.3, 0.4)):
        points = (FLAT @ rotation(tilt, 0, 0).T + (0, 0, 14)) @ rotation(0, aside, 0).T
        assert fit_board(camera, Corners(camera.project(points)[0], PLACES)).rms_px < 1e-3


def test_one_misplaced_corner_is_left_out():
    seen = opencv_project("equidistant", SAMPLES["equidistant"][1], KB, FLAT @ rotation(0.3, 0, 0).T + (0, 0, 6))
    seen[20] += 5
    view = fit_board(sample("equidistant"), Corners(seen, PLACES))
    assert (len(view.residuals), view.rms_px < 1e-3) == (53, True)


@pytest.mark.parametrize("lens", [scenes.quick_or_slow(lens) for lens in SAMPLES])
def test_a_rendered_board_fits_its_own_lens_and_not_another(lens):
    camera = scenes.pair(lens)[0]
    grey = scenes.spoilt(scenes.board(camera), np.random.default_rng(0))
    own = of_camera(camera, grey)
    assert (own.finding.verdict, own.error < 0.15) == (Verdict.FITS, True)
    assert "top left" in own.figures["uncovered"] and "middle" not in own.figures["uncovered"]
    other = scenes.pair("plumb_bob" if camera.lens.fisheye else "equidistant")[0]
    assert of_camera(other, grey).finding.verdict is Verdict.DOES_NOT_FIT


def test_no_board_and_a_tiny_board_cannot_tell():
    camera = scenes.pair()[0]
    assert "Cannot tell: no 9x6 chessboard" in of_camera(camera, np.zeros((480, 640), np.uint8)).finding.sentence
    assert "but covers only" in of_camera(camera, scenes.board(camera, distance_m=1.2)).finding.sentence


def test_the_square_shows_a_wrong_baseline_and_the_yaw_that_rows_do_not():
    left, right = scenes.pair()
    greys, board = [scenes.board(camera) for camera in (left, right)], Board(9, 6, scenes.SQUARE_M)
    results = of_pair((left, right), greys, board)
    assert [result.finding.verdict for result in results] == [Verdict.FITS] * 4
    assert results[3].error == pytest.approx(0, abs=0.1)
    longer = replace(right, p=tuple(np.multiply(right.p, 1 + 0.03 * np.eye(12)[3])))
    assert of_pair((left, longer), greys, board)[3].error == pytest.approx(3, abs=0.1)
    rows, _, _, scale = of_pair((left, scenes.turned(right, yaw_deg=0.2)), greys, board)
    assert (rows.finding.verdict, scale.finding.verdict) == (Verdict.FITS, Verdict.DOES_NOT_FIT)


def test_corners_are_matched_from_whichever_end_they_were_counted():
    cameras, points = scenes.pair(), FLAT * 0.04 + (0, 0, 0.8)
    left, right = (camera.project((points + camera.offset_m) @ camera.R)[0] for camera in cameras)
    matches, _ = match_corners(PairView(*cameras), Board(9, 6), Corners(left, PLACES), Corners(right[::-1], PLACES))
    assert matches.left - matches.right == pytest.approx(np.tile([400 * scenes.BASELINE_M / 0.8, 0], (54, 1)), abs=1e-3)


@pytest.mark.skipif(not hasattr(cv2, "aruco"), reason="needs OpenCV's ArUco module")
def test_a_charuco_board_that_is_partly_hidden_measures_a_pair():
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    if hasattr(cv2.aruco, "CharucoDetector"):
        pattern = cv2.aruco.CharucoBoard((9, 7), 1, 0.7, dictionary).generateImage((360, 280))
    else:
        pattern = cv2.aruco.CharucoBoard_create(9, 7, 1, 0.7, dictionary).draw((360, 280))
    pattern[:90, :90] = 255
    cameras = scenes.pair()
    greys = [scenes.board(camera, 1, np.pad(pattern, 40, constant_values=255), 0.4) for camera in cameras]
    results = of_pair(cameras, greys, Board(6, 8, scenes.SQUARE_M, "DICT_4X4_50"))
    assert [result.finding.verdict for result in results] == [Verdict.FITS] * 4
    assert 30 < results[1].figures["corners"] < 48
    assert results[3].error == pytest.approx(0, abs=0.2)
