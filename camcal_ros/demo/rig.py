"""A car park with a metre grid and poles, seen by four fisheyes on a car."""

import json
import math
from functools import partial

import numpy as np

from camcal_ros.demo.rendering import captioned, near_multiple, paint, render
from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import Pose, rotation_about
from camcal_ros.rectifier import Rectifier

# name: position in metres, heading to the left and tilt down in degrees
_MOUNTS = {
    "FV": ((3.7, 0.0, 0.7), 0, 22),
    "MVL": ((2.0, 1.0, 1.0), 90, 50),
    "MVR": ((2.0, -1.0, 1.0), -90, 50),
    "RV": ((-1.0, 0.0, 0.9), 180, 35),
}
_CAR_M = (-1.0, 3.7, -1.0, 1.0)
_EXTENT_M = (-5.0, 8.0, -5.0, 5.0)
_POLES_M = [(x, y) for x in (-6, -2, 1.5, 5, 9) for y in (-6, -2.5, 2.5, 6) if x in (-6, 9) or abs(y) == 6]


def calibration_files() -> dict[str, bytes]:
    """The rig in WoodScape's format, by file name."""
    files = {}
    lens = {"model": "radial_poly", "poly_order": 4, "k1": 205.0, "k2": -14.0, "k3": 22.0, "k4": -3.0}
    sensor = {"width": 768, "height": 576, "cx_offset": 1.5, "cy_offset": -1.0, "aspect_ratio": 1.0}
    looking_forward = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    for name, (position, heading, tilt) in _MOUNTS.items():
        turn = (
            rotation_about((0, 0, math.radians(heading))) @ rotation_about((0, math.radians(tilt), 0)) @ looking_forward
        )
        extrinsic = {"quaternion": Pose(flat(turn)).quaternion, "translation": position}
        files[f"{name}.json"] = json.dumps(
            {"name": name, "intrinsic": lens | sensor, "extrinsic": extrinsic}, indent=2
        ).encode()
    return files


def rig_picture(cameras: list[Calibration]) -> Array:
    """A row for each camera (raw, cylindrical, ground), and beside them the four ground views joined."""
    rows, grounds = [], []
    for camera in cameras:
        raw = render(camera, partial(_shade, camera.mounting("The demo")))
        cylinder = Rectifier(
            camera, view="cylindrical", level_horizon=True, view_fov_deg=180, view_width=768, view_height=420
        )
        grounds.append(Rectifier(camera, view="ground", ground_extent=_EXTENT_M, ground_resolution=0.0125).rectify(raw))
        views = {f"{camera.name} raw": raw, "cylindrical, levelled": cylinder.rectify(raw), "ground": grounds[-1]}
        rows.append(np.hstack([captioned(picture, caption, 230) for caption, picture in views.items()]))
    left = np.vstack(rows)
    return np.hstack([left, captioned(_joined(grounds), "the four ground views, joined", len(left) - 40)])


def _joined(grounds: list[Array]) -> Array:
    """Each point of the ground is taken from the camera on that side of the car."""
    height, width = grounds[0].shape[:2]
    x, y = np.linspace(_EXTENT_M[1], _EXTENT_M[0], height)[:, None], np.linspace(_EXTENT_M[3], _EXTENT_M[2], width)
    beyond = np.stack(np.broadcast_arrays(x - _CAR_M[1], y - _CAR_M[3], _CAR_M[2] - y, _CAR_M[0] - x))
    joined = np.choose(beyond.argmax(axis=0)[..., None], grounds)
    return np.where(beyond.max(axis=0)[..., None] > 0, joined, 30).astype(np.uint8)


def _shade(vehicle_from_camera: Pose, rays: Array) -> Array:
    east, north, up = np.moveaxis(rays @ vehicle_from_camera.rotation.T, -1, 0)
    x0, y0, z0 = vehicle_from_camera.t
    reach = np.where(up < 0, -z0 / up, np.inf)
    x, y, near = x0 + reach * east, y0 + reach * north, reach < 14
    poles, level = np.zeros(up.shape, bool), np.hypot(east, north)
    for pole_x, pole_y in _POLES_M:
        along = ((pole_x - x0) * east + (pole_y - y0) * north) / level**2
        aside = np.abs((pole_x - x0) * north - (pole_y - y0) * east) / level
        poles |= (aside < 0.08) & (along > 0) & (along < reach) & (z0 + along * up < 3.5)
    ring = np.hypot(x - 1.5, y)
    return paint(
        (235, 205, 160),
        (up < 0, (112, 108, 105)),
        (near & ((np.floor(x) + np.floor(y)) % 2 == 0), (90, 86, 84)),
        (near & (near_multiple(x, 1, 0.05) | near_multiple(y, 1, 0.05)), (240, 240, 240)),
        (near & (np.abs(ring - 4.2) < 0.1), (40, 200, 250)),
        (poles, (50, 60, 215)),
    )
