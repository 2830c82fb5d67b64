"""Pictures with known geometry: a textured room and boards, traced through any lens; and faults to put in a file."""

import math
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from camcal_ros import make_calibration
from support.cameras import SAMPLES, K, rotation

BASELINE_M = 0.1
SQUARE_M = 0.04
# rectified_from_camera of each side
TURNS = rotation(0.01, -0.015, 0.006), rotation(-0.008, 0.01, -0.012)
_ROOM_M = np.array([2.0, 1.3, 2.4], np.float32)


def quick_or_slow(lens):
    return lens if lens in ("plumb_bob", "equidistant") else pytest.param(lens, marks=pytest.mark.slow)


@cache
def pair(lens="plumb_bob", vertical=False):
    """Two slightly different cameras. The second lies to the right of the first, or under it."""
    model, k, d = SAMPLES[lens]
    focal = 400.0 if k is K else 190.0
    cameras = []
    for side, turn in enumerate(TURNS):
        own = k + side * np.array([[2, 0, -6], [0, 2, 5], [0, 0, 0]])
        p = np.array([[focal, 0, 320, 0], [0, focal, 240, 0], [0, 0, 1, 0]])
        p[int(vertical), 3] = -focal * BASELINE_M * side
        cameras.append(make_calibration(640, 480, model, own, d, R=turn, P=p))
    return tuple(cameras)


@cache
def _rays(camera):
    """In the rectified frame."""
    pixels = np.stack(np.meshgrid(*map(np.arange, camera.window.size)), axis=-1)
    return np.nan_to_num(camera.unproject(pixels)[0] @ camera.R.T, nan=1e-9).astype(np.float32)


@cache
def _wallpaper():
    random = np.random.default_rng(0)
    paper = np.full((1024, 1024), 128, np.uint8)
    for _ in range(5000):
        corners = random.integers(0, 1024, 2) + random.integers(-22, 22, (3, 2))
        cv2.fillPoly(paper, [corners.astype(np.int32)], int(random.integers(20, 235)), cv2.LINE_AA)
    return cv2.GaussianBlur(paper, (0, 0), 1.2)


def room(camera, seed=0):
    """From a place and a heading that the seed chooses."""
    random = np.random.default_rng(seed)
    heading = rotation(*random.uniform(-0.4, 0.4, 3)).astype(np.float32)
    origin = (random.uniform(-0.5, 0.5, 3) - heading @ camera.offset_m).astype(np.float32)
    rays = cv2.split(cv2.transform(_rays(camera), heading))
    with np.errstate(divide="ignore"):
        reach = np.min([(np.copysign(w, r) - o) / r for w, r, o in zip(_ROOM_M, rays, origin, strict=True)], axis=0)
    x, y, z = (start + reach * ray for start, ray in zip(origin, rays, strict=True))
    u, v = (x + 0.7 * z) * 130 + 512, (y + 0.6 * z) * 130 + 512
    return cv2.remap(_wallpaper(), u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


def chessboard(corners=(9, 6)):
    """40 pixels a square, with a margin of one square."""
    squares = np.indices((corners[1] + 1, corners[0] + 1)).sum(axis=0) % 2 * 255
    return np.pad(np.kron(squares, np.ones((40, 40))), 40, constant_values=255).astype(np.uint8)


def board(camera, seed=0, pattern=None, distance_m=None):
    """A board of SQUARE_M squares that fills a good part of the picture, before a grey wall."""
    random = np.random.default_rng(seed)
    pattern = chessboard() if pattern is None else pattern
    distance_m = distance_m or (0.3 if camera.lens.fisheye else 0.55)
    turn = rotation(*random.uniform(-0.3, 0.3, 3))
    centre = np.array([*random.uniform(-0.05, 0.05, 2), distance_m]) + np.array([BASELINE_M / 2, 0, 0])
    origin = (turn.T @ (-camera.offset_m - centre)).astype(np.float32)
    x, y, z = cv2.split(cv2.transform(_rays(camera), turn.T.astype(np.float32)))
    reach = np.where(z > 1e-3, -origin[2] / np.maximum(z, 1e-3), np.float32(1e3))
    u, v = (
        (origin[axis] + reach * ray) * (40 / SQUARE_M) + (pattern.shape[1 - axis] - 1) / 2
        for axis, ray in enumerate((x, y))
    )
    soft = cv2.GaussianBlur(pattern // 4 * 3 + 30, (0, 0), 1.0)
    return cv2.remap(soft, u.astype(np.float32), v.astype(np.float32), cv2.INTER_LINEAR, borderValue=140)


def spoilt(picture, random):
    """With blur of up to 1.2 px, another exposure, noise of up to 5 grey levels and JPEG of quality 60 to 95."""
    blurred = cv2.GaussianBlur(picture.astype(np.float32), (0, 0), random.uniform(0.3, 1.2))
    noise = random.standard_normal(picture.shape, np.float32) * random.uniform(1, 5)
    noisy = np.clip(blurred * random.uniform(0.8, 1.1) + noise, 0, 255).astype(np.uint8)
    data = cv2.imencode(".jpg", noisy, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(60, 96))])[1]
    return cv2.imdecode(data, cv2.IMREAD_UNCHANGED)


def turned(camera, pitch_deg=0.0, yaw_deg=0.0, roll_deg=0.0):
    turn = rotation(*map(math.radians, (pitch_deg, yaw_deg, roll_deg)))
    return replace(camera, r=tuple((turn @ camera.R).ravel().tolist()))


def refocused(camera, factor):
    return replace(camera, k=tuple((camera.K * [[factor, 1, 1], [1, factor, 1], [1, 1, 1]]).ravel().tolist()))
