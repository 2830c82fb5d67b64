"""One camera from the entries under its label."""

import re

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.dump.entries import Entries, Entry, Label
from camcal_ros.formats.dump.lens import lens_of
from camcal_ros.formats.dump.names import Numbers
from camcal_ros.formats.fields import Fields, plain
from camcal_ros.formats.text import whole_number
from camcal_ros.formats.window import read_window
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix

_NO_TERMS = (
    "The file states no distortion terms for this camera, so none are applied. "
    "Add distortion_coefficients, as zeros if the images are undistorted already."
)


def camera_at(entries: Entries, label: Label) -> UncheckedCalibration:
    k, source = _camera_matrix(entries, label)
    lens = lens_of(entries, label)
    # Four numbers by name are a whole pinhole camera, but a camera matrix comes with its terms.
    expects_terms = source.meaning.spellings.role == "camera_matrix" or entries.labels("distortion_coefficients")
    size, is_ordered = _size(entries, label, k)
    r, p = _rectification(entries, label)
    frame_id = entries.first("frame_id", label)
    return UncheckedCalibration(
        *size,
        *(lens or ("", ())),
        k,
        r,
        p,
        *_window(entries, label, source),
        frame_id=frame_id.text() if frame_id else "",
        size_may_be_swapped=not is_ordered,
        doubts=(("no terms", _NO_TERMS),) if expects_terms and not lens else (),
    )


def _window(entries: Entries, label: Label, source: Entry) -> tuple[tuple[int, int], tuple[int, int, int, int]]:
    """Of a CameraInfo inside a larger file."""
    beside = source.leaf.branch if entries.at("window", label) else {}
    return read_window(Fields(beside, known=beside))


def _camera_matrix(entries: Entries, label: Label) -> tuple[Numbers, Entry]:
    """K, and the entry that it, or its first number, comes from."""
    if entries.at("camera_matrix", label) and (matrix := entries.agreed("camera_matrix", label)):
        if len(matrix.seen) == 4:
            fx, fy, cx, cy = matrix.numbers(4)
            if not 0.8 * fx < fy < 1.25 * fx:
                raise CamcalError(f"{matrix.leaf.spelt} is not fx, fy, cx, cy. Give it so, or as a 3x3 matrix.")
            return camera_matrix(fx, fy, cx, cy), matrix
        if len(matrix.seen) == 16 and matrix.seen[3::4] == (0, 0, 0, 1):
            return flat(np.reshape(matrix.numbers(16), (4, 4))[:3, :3]), matrix
        return matrix.numbers(9), matrix
    (fx, fy), source = _two(entries, label, "fx", "fy", "focal_length")
    cx, cy = _two(entries, label, "cx", "cy", "principal_point")[0]
    aspect, skew = entries.first("aspect_ratio", label), entries.first("skew", label)
    if aspect and source.meaning.spellings.role == "focal_length" and len(source.seen) == 1 and aspect.number() != 1:
        raise CamcalError(f"{aspect.leaf.spelt} may mean fx / fy or fy / fx. Give fx and fy in its place.")
    return (fx, skew.number() if skew else 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0), source


def _two(entries: Entries, label: Label, x_role: str, y_role: str, both_role: str) -> tuple[Numbers, Entry]:
    x, y, both = (entries.agreed(role, label) for role in (x_role, y_role, both_role))
    source = x if x and y else both
    if source is None:
        raise CamcalError(f"The file has no {y_role if x else x_role}. Add it, or give the whole camera_matrix.")
    if source.meaning.unit:
        raise CamcalError(f"{source.leaf.spelt} is a length on the sensor. Give {x_role} and {y_role} in pixels.")
    values = (x.number(), y.number()) if x and y else source.numbers()
    return (values[0], values[-1]), source


def _size(entries: Entries, label: Label, k: Numbers) -> tuple[tuple[int, int], bool]:
    """Zeros where there is none, and whether the file says which number is the width."""
    elsewhere = [
        other
        for role in ("image_width", "image_size")
        for other in entries.labels(role)[:20]
        if _is_size_of_all(entries.at(role, other)[0])
    ]
    for place in (*(label[:length] for length in range(len(label), -1, -1)), *elsewhere[: len(elsewhere) == 1]):
        width, height, size, shape = (
            next((entry for entry in entries.at(role, place) if not entry.meaning.unit), None)
            for role in ("image_width", "image_height", "image_size", "image_shape")
        )
        if width and height and (width.number() or height.number()):
            return (_side(width, width.number()), _side(height, height.number())), True
        if size:
            a, b = size.numbers(3 if size.seen[2:] in ((1,), (3,)) else 2)[:2]
            return (_side(size, a), _side(size, b)), False
        if shape:
            # numpy's shape has the height first, but as many scripts store shape[::-1] under that name.
            a, b = sorted((_side(shape, side) for side in shape.numbers()[:2]), reverse=k[2] >= k[5])
            return (a, b), True
    return (0, 0), True


def _is_size_of_all(entry: Entry) -> bool:
    """A key such as capture.image_size, in a section that is no camera's."""
    is_named = plain(entry.leaf.path[-1]).startswith(("image", "img", "frame")) and not entry.meaning.tag
    return is_named and not any(re.search(r"left|right|\d|depth|out|disp|view|rect|undist", tag) for tag in entry.label)


def _side(entry: Entry, value: float) -> int:
    return whole_number(entry.leaf.spelt, value)


def _rectification(entries: Entries, label: Label) -> tuple[Numbers | None, Numbers | None]:
    """Beside a camera with no P, R is its pose or a board's. Beside T, so is a P that holds a rotation."""
    r, p = (next(iter(entries.at(role, label)), None) for role in ("rectification_matrix", "projection_matrix"))
    if r and not p and "rect" in plain(r.leaf.key) and not entries.labels("T"):
        return r.numbers(9), None
    if not p or (entries.at("T", label) and len(p.seen) == 12 and any(p.seen[8:10])):
        return None, None
    values = p.numbers(9 if len(p.seen) == 9 else 12)
    if len(values) == 9:
        values = flat(np.column_stack([np.reshape(values, (3, 3)), np.zeros(3)]))
    is_pose = r and plain(r.leaf.key) == "r" and len(p.seen) == 9 and entries.at("T", label)
    return r.numbers(9) if r and not is_pose else None, values
