"""The calib.txt of KITTI's object, tracking and odometry sets, whose images are rectified already.

A lidar point x appears in image i at Pi R0_rect Tr_velo_to_cam x. The lidar's frame stands for the vehicle's.
"""

import re

import numpy as np

from camcal_ros.formats.branch import Branch
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields, pose_of
from camcal_ros.formats.text import content_lines
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

_ROTATION = ("R0_rect", "R_rect")
_LIDAR = ("Tr_velo_to_cam", "Tr_velo_cam", "Tr")


def recognises(document: Document) -> bool:
    has_projection = document.has_line(r"p\d *:? *[-+.\d]\S{0,40}( {1,9}[-+.\d]\S{0,40}){5}")
    return has_projection and not document.has_line(r"([kmd]_?\d?|\w{0,30}(matrix|mtx|dist)\w{0,30}) *[:=]")


def read(document: Document) -> list[UncheckedCalibration]:
    # The tracking set has no colon after some keys.
    rows = [line.replace(":", " ", 1).split() for line in content_lines(document.text)]
    entries = Branch((row[0], " ".join(row[1:])) for row in rows if row)
    fields = Fields(entries, known=entries)
    rectified_from_lidar = None
    if any(lidar := fields.optional(*_LIDAR, count=12) or ()):
        rectified_from_lidar = pose_of(_LIDAR[0], lidar)
        if rotation := fields.optional(*_ROTATION, count=9):
            rectified_from_lidar = Pose.checked(_ROTATION[0], rotation, (0, 0, 0)) @ rectified_from_lidar
    names = sorted(key.upper() for key in entries if re.fullmatch(r"[Pp]\d", key))
    # Sets that borrow the format fill the cameras that they lack with zeros.
    projections = {name: p for name in names if any(p := fields.numbers(name, count=12))}
    return [_camera(name, p, rectified_from_lidar) for name, p in projections.items()]


def _camera(name: str, p: tuple[float, ...], first_from_lidar: Pose | None) -> UncheckedCalibration:
    fx, skew, cx, tx, _, fy, cy, ty, *_, tz = p
    y = (ty - cy * tz) / (fy or 1)
    x = (tx - skew * y - cx * tz) / (fx or 1)
    first_from_camera = Pose.checked(name, np.eye(3), (-x, -y, -tz))
    return UncheckedCalibration(
        *(0, 0, "plumb_bob", ()),
        flat(np.reshape(p, (3, 4))[:, :3]),
        p=p,
        name=name,
        first_from_camera=first_from_camera,
        vehicle_from_camera=first_from_lidar and first_from_lidar.inverse() @ first_from_camera,
    )
