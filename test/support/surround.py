"""A car's four fisheyes over a floor, rendered from WoodScape's published formula and none of our geometry."""

import json
from functools import cache

import cv2
import numpy as np

from support.outside import data

NAMES = {"FV": "front", "MVL": "mirror_left", "MVR": "mirror_right", "RV": "rear"}
CAR_M = (-1.07, 3.75, -0.96, 0.96)
EXTENT_M, STEP_M = (-6.0, 9.0, -6.0, 6.0), 0.02
# Each camera has a blue of its own, so a picture tells who painted each pixel.
BLUES = {"FV": 40, "MVL": 100, "MVR": 160, "RV": 220}
RIM_DEG = 93


@cache
def files(shrink=1):
    """The real calibrations, for images that are `shrink` times smaller."""
    found = {name: json.loads(data(f"woodscape/original_{name}.json").read_text()) for name in NAMES}
    for file in found.values():
        lens = file["intrinsic"]
        lens.update({key: lens[key] / shrink for key in ("k1", "k2", "k3", "k4", "cx_offset", "cy_offset")})
        lens.update({key: lens[key] // shrink for key in ("width", "height")})
    return found


def save_calibrations(folder, shrink=1, poses=True):
    folder.mkdir(exist_ok=True)
    for name, file in files(shrink).items():
        kept = {key: value for key, value in file.items() if poses or key != "extrinsic"}
        (folder / f"{name}.json").write_text(json.dumps(kept))
    return folder


def save_images(folder, images):
    folder.mkdir(exist_ok=True)
    for name, pixels in images.items():
        cv2.imwrite(str(folder / f"0007_{name}.png"), pixels)
    return [folder / f"0007_{name}.png" for name in images]


def rotation(xyzw):
    vector = np.array(xyzw[:3])
    return cv2.Rodrigues(vector / np.linalg.norm(vector) * 2 * np.arctan2(np.linalg.norm(vector), xyzw[3]))[0]


@cache
def rays(name, shrink):
    """Each pixel's direction in the vehicle frame, and whether it lies inside the black rim."""
    lens, pose = files(shrink)[name]["intrinsic"], files(shrink)[name]["extrinsic"]
    u = (np.arange(lens["width"]) + 0.5 - lens["width"] / 2 - lens["cx_offset"]).astype("f4")
    v = (np.arange(lens["height"]) + 0.5 - lens["height"] / 2 - lens["cy_offset"]).astype("f4")[:, None]
    angles, rho = np.linspace(0, 2.2, 2000), np.sqrt(u * u + v * v)
    theta = np.interp(rho, sum(lens[f"k{power}"] * angles**power for power in (1, 2, 3, 4)), angles).astype("f4")
    scale = np.sin(theta) / rho
    in_camera = np.dstack([u * scale, v * scale, np.cos(theta)])
    return cv2.transform(in_camera, rotation(pose["quaternion"])), theta < np.radians(RIM_DEG)


def on_floor(name, shrink):
    """Each pixel's x and y on the floor, and whether it shows the floor."""
    (directions, lit), (x, y, z) = rays(name, shrink), files(shrink)[name]["extrinsic"]["translation"]
    reach = z / np.maximum(-directions[..., 2], 1e-3)
    return x + reach * directions[..., 0], y + reach * directions[..., 1], lit & (directions[..., 2] < -1e-3)


@cache
def marked_floor(shrink=1):
    """BGR images with a soft green mark on every whole metre."""
    images = {}
    for name in NAMES:
        x, y, is_floor = on_floor(name, shrink)
        green = 240 * np.exp(((x - np.rint(x)) ** 2 + (y - np.rint(y)) ** 2) / (-2 * 0.12**2))
        planes = [is_floor * plane for plane in (np.uint8(BLUES[name]), (green + 0.5).astype("u1"), np.uint8(90))]
        images[name] = np.dstack(planes)
    return images


def even_floor(shrink, gains=None, colour=(120, 140, 160)):
    """A floor of one colour, and a red body that rises from the car's rectangle."""
    images = {}
    for name in NAMES:
        x, y, is_floor = on_floor(name, shrink)
        clear = {"FV": x > 3.74, "RV": x < -1.06, "MVL": y > 0.95, "MVR": y < -0.95}[name]
        pixels = np.where(clear[..., None], np.multiply(colour, (gains or {}).get(name, 1)), (0, 0, 255))
        images[name] = np.rint(pixels * is_floor[..., None]).astype("u1")
    return images


def places(picture, extent=EXTENT_M):
    """Each pixel's x and y: forward is up, and left is left."""
    step = (extent[1] - extent[0]) / len(picture)
    v, u = np.indices(picture.shape[:2])
    return extent[1] - (v + 0.5) * step, extent[3] - (u + 0.5) * step


def beyond_the_car_m(x, y):
    return np.maximum.reduce([CAR_M[0] - x, x - CAR_M[1], CAR_M[2] - y, y - CAR_M[3]])


def mark_errors_m(picture):
    """For each mark out to 4 m from the car, how far its centre is off; and how many of them a seam runs through."""
    (xs, ys), errors, on_seams = places(picture), [], 0
    for x in range(-5, 8):
        for y in range(-5, 6):
            if 0.5 < beyond_the_car_m(x, y) < 4.1:
                v, u = round((EXTENT_M[1] - x) / STEP_M), round((EXTENT_M[3] - y) / STEP_M)
                box = slice(v - 25, v + 25), slice(u - 25, u + 25)
                green = picture[box][..., 1].astype(float)
                errors.append(np.hypot(np.average(xs[box] - x, weights=green), np.average(ys[box] - y, weights=green)))
                on_seams += np.ptp(picture[v - 8 : v + 8, u - 8 : u + 8, 0]) > 20
    return np.array(errors), on_seams
