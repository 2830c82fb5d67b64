"""The R and T of a pair, as cv::stereoCalibrate gives them: they take points of the first camera to the second."""

import math
import re
from dataclasses import replace

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.dump.entries import Entries, Entry, Label, Leaf
from camcal_ros.formats.dump.names import METRES_PER, unit_of
from camcal_ros.formats.fields import plain
from camcal_ros.formats.text import numbers_or_nothing
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

Pair = list[UncheckedCalibration]

_LIKE_POSE = re.compile(r"t|rt|extr|.*(pose|trans)")
_UPSIDE_DOWN = (
    "The file's R turns this camera's picture upside down. Unless that is meant, remove R1, R2, P1 and P2: "
    "they are then computed from R and T."
)
_NO_POSE = (
    "{} may place one camera relative to the other, but does not say in which direction, so the pair is not rectified. "
    "Name the pose R and T, as cv::stereoCalibrate gives it."
)


def placed(entries: Entries, labels: list[Label], cameras: Pair) -> Pair:
    """Two cameras with their extrinsics, in metres where the file says its unit."""
    rotation, translation = (_shared(entries, role, labels) for role in ("R", "T"))
    if not translation and not (rotation and plain(rotation.leaf.key) == "r"):
        return _without_extrinsics(entries, labels, cameras)
    if not rotation or not translation:
        raise CamcalError(f"The file has the pair's {'R but no T' if rotation else 'T but no R'}. Add it.")
    stated = translation.numbers(3)
    scale = _metres_per_unit(entries, translation, math.hypot(*stated))
    t = [value * scale for value in stated]
    if len(rotation.seen) == 3:
        pose = Pose.from_rotation_vector(rotation.leaf.spelt, rotation.numbers(3), t)
    else:
        pose = Pose.checked(rotation.leaf.spelt, rotation.numbers(9), t)
    first, second = cameras
    if first.p and second.p and first.p[3::4] == second.p[3::4]:
        # With no baseline in them, these P only undistort each camera on its own.
        for label in labels:
            entries.pass_over("projection_matrix", label)
        cameras = [replace(camera, r=None, p=None) for camera in cameras]
    cameras = [_checked_turn(_in_metres(camera, math.hypot(*stated), scale)) for camera in cameras]
    return [replace(cameras[0], first_from_camera=Pose()), replace(cameras[1], first_from_camera=pose.inverse())]


def _shared(entries: Entries, role: str, labels: list[Label]) -> Entry | None:
    """The one that belongs to neither camera."""
    common = tuple(a for a, b in zip(*labels, strict=False) if a == b)
    if entry := entries.first(role, common):
        return entry
    own = {tag for label in labels for tag in label} - set(common)
    others = [
        entries.at(role, label)[0]
        for label in entries.labels(role)
        if not own & set(label)
        and all(tag in ("pair", "rig", "relative", "pose", "relativepose") for tag in label[-1:])
    ]
    return others[0] if len(others) == 1 else None


def _without_extrinsics(entries: Entries, labels: list[Label], cameras: Pair) -> Pair:
    found = [(entries.at("rectification", label), entries.at("projection", label)) for label in labels]
    if all(r and p for r, p in found):
        return [replace(c, r=r[0].numbers(9), p=p[0].numbers(12)) for c, (r, p) in zip(cameras, found, strict=True)]
    if [camera.side for camera in cameras] != ["left", "right"] or any(camera.p for camera in cameras):
        return cameras
    poses = [entries.at("T", label)[0].leaf for label in entries.labels("T")]
    poses += [leaf for _, leaf in entries.strangers if _may_be_pose(leaf)]
    if poses:
        doubt = ("unknown pose", _NO_POSE.format(poses[-1].spelt))
        return [replace(camera, doubts=(*camera.doubts, doubt)) for camera in cameras]
    return cameras


def _may_be_pose(leaf: Leaf) -> bool:
    values = numbers_or_nothing(leaf.value)
    return values[12:] == (0, 0, 0, 1) or (bool(_LIKE_POSE.match(plain(leaf.key))) and len(values) in (3, 12, 16))


def _metres_per_unit(entries: Entries, translation: Entry, length: float) -> float:
    """By T's own key, a key that names the unit, or a baseline of the same length whose key does."""
    if translation.meaning.unit:
        return METRES_PER[translation.meaning.unit]
    unit = entries.first("unit", translation.label)
    if unit and unit_of(plain(unit.peek_text())):
        return METRES_PER[unit_of(plain(unit.text()))]
    for baseline in entries.nearest("baseline", translation.label):
        for scale in METRES_PER.values() if baseline.meaning.unit else ():
            if math.isclose(length * scale, abs(baseline.seen[0]) * METRES_PER[baseline.meaning.unit], rel_tol=0.05):
                baseline.number()
                return scale
    return 1.0


def _in_metres(camera: UncheckedCalibration, stated_length: float, scale: float) -> UncheckedCalibration:
    """cv::stereoRectify leaves P's last column in T's unit."""
    if not camera.p or not math.isclose(math.hypot(*camera.p[3::4]), camera.p[0] * stated_length, rel_tol=0.1):
        return camera
    return replace(camera, p=flat(np.reshape(camera.p, (3, 4)) * (1, 1, 1, scale)))


def _checked_turn(camera: UncheckedCalibration) -> UncheckedCalibration:
    if camera.r and camera.r[0] < 0 and camera.r[4] < 0:
        return replace(camera, doubts=(*camera.doubts, ("upside down", _UPSIDE_DOWN)))
    return camera
