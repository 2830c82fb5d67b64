"""KITTI's calib_cam_to_cam.txt, and KITTI-360's perspective.txt, which has the same keys."""

import re

import numpy as np

from camcal_ros.common.errors import CamcalError, did_you_mean, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.text import content_lines
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

_KEYS = ("S", "K", "D", "R", "T", "S_rect", "R_rect", "P_rect")


def recognises(document: Document) -> bool:
    return document.has_line(r"(p_rect|k)_\d\d *: *[-+.\d]")


def read(document: Document) -> list[UncheckedCalibration]:
    entries: dict[str, list[str]] = {}
    for line in content_lines(document.text):
        key, _, values = (part.strip() for part in line.partition(":"))
        if match := re.fullmatch(r"(\w+)_(\d\d)", key):
            spellings = {name.lower(): f"{name}_{match[2]}" for name in _KEYS}
            if match[1].lower() not in spellings:
                raise CamcalError(f"The key {shown(key)} is unknown.{did_you_mean(key, spellings.values(), 0.3)}")
            if key.lower() in entries:
                raise CamcalError(f"The key {shown(key)} stands twice. Keep the right one.")
            entries[key.lower()] = values.split()
    fields = Fields(entries, known=entries)
    return [_camera(fields, name) for name in sorted({key[-2:] for key in entries})]


def _camera(fields: Fields, name: str) -> UncheckedCalibration:
    size, rectified_size = fields.size(f"S_{name}"), fields.size(f"S_rect_{name}")
    if not fields.has(f"K_{name}", f"D_{name}"):  # P alone describes images that are rectified already
        p = fields.numbers(f"P_rect_{name}", count=12)
        return UncheckedCalibration(
            *rectified_size, "plumb_bob", (), flat(np.reshape(p, (3, 4))[:, :3]), p=p, name=name
        )
    pose = None
    if fields.has(f"R_{name}", f"T_{name}"):
        pose = Pose.checked(f"R_{name}", fields.numbers(f"R_{name}", count=9), fields.numbers(f"T_{name}", count=3))
    return UncheckedCalibration(
        *size,
        "plumb_bob",
        fields.numbers(f"D_{name}", count=5),
        fields.numbers(f"K_{name}", count=9),
        fields.optional(f"R_rect_{name}", count=9),
        fields.optional(f"P_rect_{name}", count=12),
        name=name,
        first_from_camera=pose and pose.inverse(),
        rectified_size=rectified_size if any(rectified_size) and rectified_size != size else None,
    )
