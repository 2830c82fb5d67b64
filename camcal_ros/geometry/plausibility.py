"""Calibrations that can be used but look wrong. Each warning has a kind, by which it is said only once."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.coverage import valid_share
from camcal_ros.geometry.lenses import RationalPolynomial


class StereoWarnings(NamedTuple):
    """What looks wrong about each side of a pair, and about the two together."""

    left: dict[str, str]
    right: dict[str, str]
    pair: dict[str, str]


def warnings_for(camera: Calibration) -> dict[str, str]:
    """For a camera whose partner, if it has one, is not known."""
    found = _own_warnings(camera)
    tx, ty = camera.p[3], camera.p[7]
    # In a rig of several cameras, some rightly lie left of the first.
    is_of_rig = camera.first_from_camera and not camera.has_computed_pair and camera.name != "right"
    if (
        _points_left(tx, ty)
        and not (is_of_rig or camera.is_left_of_pair)
        and not found.keys() & {"Tz", "baseline unit"}
    ):
        found["swapped"] = (
            f"P[3] is positive ({tx:g}). If this is a right camera, the cameras look swapped: exchange left and right "
            "and calibrate again. It is sound in the left camera of a pair that is measured from the right one."
        )
    return found


def as_one_of_two(warnings: Mapping[str, str]) -> dict[str, str]:
    """A camera's warnings once its partner is known. Whether the two are swapped shows only in both P together."""
    return {kind: text for kind, text in warnings.items() if kind != "swapped"}


def stereo_warnings(left: Calibration, right: Calibration) -> StereoWarnings:
    """Judges both sides together: P may be measured from either camera, so only the difference tells their order."""
    return StereoWarnings(_own_warnings(left), _own_warnings(right), pair_warnings(left, right))


def suits_better(principal_point: tuple[float, float], size: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether the principal point is clearly off the middle of `other`, and much nearer to that of `size`."""
    off, other_off = (math.dist(principal_point, (width / 2, height / 2)) for width, height in (size, other))
    return other_off > max(2 * off, 0.05 * max(other)) and off < 0.2 * max(size)


def _own_warnings(camera: Calibration) -> dict[str, str]:
    return {**dict(camera.repairs), **_intrinsics(camera), **_distortion(camera), **_baseline(camera)}


def _intrinsics(camera: Calibration) -> dict[str, str]:
    found = {}
    fx, _, cx, _, fy, cy = camera.k[:6]
    width, height, window = camera.width, camera.height, camera.window

    def central(x: float, y: float) -> bool:
        return abs(x / width - 0.5) < 0.2 and abs(y / height - 0.5) < 0.25

    if not central(cx, cy) and central(cx * window.binning_x, cy * window.binning_y):
        found["binned K"] = (
            f"K looks binned already: cx = {cx:g} is near the middle of the binned image, not of the {width}x{height} "
            "sensor. Give K and P at full resolution, or binning 1 with the binned size."
        )
    elif suits_better((cx, cy), (height, width), (width, height)):
        found["principal point"] = (
            f"The principal point ({cx:g}, {cy:g}) suits {height}x{width} better than {width}x{height}, so width and "
            f"height look swapped. If they are, set image_width to {height} and image_height to {width}."
        )
    elif not central(cx, cy):
        found["principal point"] = (
            f"The principal point ({cx:g}, {cy:g}) is far from the middle of {width}x{height}. "
            "Check that the camera was calibrated at this size; image_width and image_height correct it."
        )
    if not 0.8 < fx / fy < 1.25:
        found["aspect"] = (
            f"fx = {fx:g} and fy = {fy:g} differ widely. Unless the pixels are not square, calibrate again."
        )
    if not 0.1 < camera.p[0] / (fx * camera.lens.centre_gain) < 10:
        found["zoom"] = (
            f"P has fx = {camera.p[0]:g} and K has {fx:g}, over tenfold apart. Check P, or set view to pinhole."
        )
    return found


def _distortion(camera: Calibration) -> dict[str, str]:
    found = {}
    lens = camera.lens
    if isinstance(lens, RationalPolynomial) and math.hypot(*lens.d[2:4]) > 0.02:
        found["tangential"] = (
            f"The tangential terms ({lens.d[2]:g}, {lens.d[3]:g}) are larger than real lenses have. Calibrate again "
            "with the board in every corner; if this is a fisheye's D, set distortion_model to equidistant."
        )
    share = valid_share(camera, cells=20)
    if share < (0.5 if lens.fisheye else 0.97):  # a fisheye's corners often lie outside its image circle
        found["folds"] = (
            f"The lens model holds on only about {share:.0%} of the picture; the rest becomes border. "
            "Calibrate again with the board in every corner, or with a model that suits the lens."
        )
    return found


def _baseline(camera: Calibration) -> dict[str, str]:
    fx, tx, ty, tz = camera.p[0], camera.p[3], camera.p[7], camera.p[11]
    baseline_m = math.hypot(tx / fx, ty / camera.p[5])
    if abs(tz) > 0.1:
        return {"Tz": f"P[11] is {tz:g}, which puts the camera that many metres ahead; 0 is expected. Look for a typo."}
    if max(abs(tx), abs(ty)) > 1e-3 and baseline_m < 2e-3:
        return {
            "baseline unit": f"P[3] = {tx:g} and P[7] = {ty:g} with fx = {fx:g} make a baseline of "
            f"{baseline_m * 1e3:.2g} mm. "
            "They look like metres where pixels belong: P[3] must be -fx * baseline."
        }
    if baseline_m > 10:
        return {
            "baseline unit": f"P makes a baseline of {baseline_m:.4g} m. "
            "The board was probably measured in millimetres: calibrate in metres, or scale T and P[3]."
        }
    return {}


def _points_left(tx: float, ty: float) -> bool:
    return tx > max(abs(ty), 1e-3)


def pair_warnings(left: Calibration, right: Calibration) -> dict[str, str]:
    """For two cameras whose P should describe one rectified pair."""
    tx, ty = right.p[3] - left.p[3], right.p[7] - left.p[7]
    found = {}
    if _points_left(tx, ty):
        found["swapped"] = (
            f"The right camera's P[3] less the left one's is positive ({tx:g}), so the cameras look swapped. "
            "Exchange left and right and calibrate again."
        )
    if max(abs(tx), abs(ty)) < 1e-6:
        found["no baseline"] = (
            f"Left and right have the same P[3] ({left.p[3]:g}), so there is no baseline and no depth. "
            "Calibrate them as a stereo pair, and check that each side has its own calibration."
        )
    shared = [0, 5, 6 if abs(tx) >= abs(ty) else 2]
    sizes = [camera.rectified_size or camera.window.size for camera in (left, right)]
    if sizes[0] != sizes[1] or not np.allclose(np.take(left.p, shared), np.take(right.p, shared), atol=0.01):
        found["not aligned"] = (
            "The rectified pictures differ in size, focal length or principal point, so their rows do not line up. "
            "Use one stereo calibration for both, and the same driver ROI and binning, or set roi."
        )
    return found
