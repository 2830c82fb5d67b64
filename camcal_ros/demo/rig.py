"""A car park with a metre grid and poles, seen by four fisheyes on a car."""

import json
import math
from collections.abc import Mapping

import cv2
import numpy as np

from camcal_ros.demo.rendering import captioned, near_multiple, paint, render
from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import Pose, rotation_about

# name: position in metres, heading to the left and tilt down in degrees
_MOUNTS = {
    "FV": ((3.7, 0.0, 0.7), 0, 22),
    "MVL": ((2.0, 1.0, 1.0), 90, 50),
    "MVR": ((2.0, -1.0, 1.0), -90, 50),
    "RV": ((-1.0, 0.0, 0.9), 180, 35),
}
_GAINS = {"FV": (1.0, 1.0, 1.0), "MVL": (0.8, 0.85, 0.92), "MVR": (1.1, 1.06, 1.0), "RV": (0.9, 0.9, 0.9)}
_RIM_COSINE = math.cos(math.radians(97))
# What the demo gives to `camcal surround` for each of its pictures.
SURROUND_FLAGS = {
    "ground": ("--ground-extent=-3.4,6.4,-4.7,4.7", "--ground-resolution=0.0125"),
    "cylindrical": ("--view=cylindrical", "--view-width=1920", "--view-height=200"),
}
_POLES_M = [(x, y) for x in (-6, -2, 1.5, 5, 9) for y in (-6, -2.5, 2.5, 6) if x in (-6, 9) or abs(y) == 6]


def calibration_files(width: int = 768, height: int = 576) -> dict[str, bytes]:
    """The rig in WoodScape's format, by file name."""
    files = {}
    terms = {name: term * width / 768 for name, term in {"k1": 205, "k2": -14, "k3": 22, "k4": -3}.items()}
    lens = {"model": "radial_poly", "poly_order": 4, **terms}
    sensor = {"width": width, "height": height, "cx_offset": 1.5, "cy_offset": -1.0, "aspect_ratio": 1.0}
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


def photograph(camera: Calibration) -> Array:
    """What this camera of the rig sees, with its own exposure and white balance, and a fisheye's black rim."""
    pose = camera.mounting("The demo")

    def shade(rays: Array) -> Array:
        colours: Array = _shade(pose, rays) * _GAINS[camera.name] * (rays[..., 2:] > _RIM_COSINE)
        return colours

    return render(camera, shade)


def rig_picture(raw: Mapping[str, Array], ground: Array, cylindrical: Array) -> Array:
    """The four images and the ground view side by side, over the panorama."""
    tiles = [captioned(picture, f"{name}: image_raw", 300) for name, picture in raw.items()]
    cameras = np.vstack([np.hstack(tiles[:2]), np.hstack(tiles[2:])])
    top = np.hstack([cameras, captioned(ground, "camcal surround", len(cameras) - 40)])
    height = round(len(cylindrical) * (top.shape[1] - 12) / cylindrical.shape[1])
    panorama = cv2.resize(cylindrical, (top.shape[1] - 12, height), interpolation=cv2.INTER_AREA)
    return np.vstack([top, captioned(panorama, "camcal surround --view cylindrical", height)])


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
