"""Sample cameras, and what OpenCV and the published formulas say of them."""

import json

import cv2
import numpy as np
import yaml

from camcal_ros import make_calibration

K = np.array([[410.0, 0, 322.5], [0, 405.0, 236.25], [0, 0, 1]])
FISHEYE_K = np.array([[190.0, 0, 318.5], [0, 191.0, 241.0], [0, 0, 1]])
P = np.array([[380.0, 0, 317.0, 0], [0, 380.0, 243.0, 0], [0, 0, 1, 0]])
D5 = [-0.28, 0.07, 0.0012, -0.0007, 1e-05]
D8 = [0.26, 0.2, -0.0004, 0.0002, 0.03, 0.63, 0.21, 0.1]
D14 = [*D8, 0.002, -0.0004, -0.001, 0.0003, 0.01, -0.008]
KB = [-0.04, 0.02, -0.006, 0.0007]

# name: model, K, D. Every lens needs one.
SAMPLES = {
    "plumb_bob": ("plumb_bob", K, D5),
    "rational8": ("rational_polynomial", K, D8),
    "rational12": ("rational_polynomial", K, D14[:12]),
    "rational14": ("rational_polynomial", K, D14),
    "equidistant": ("equidistant", FISHEYE_K, KB),
    "fisheye62": ("fisheye62", FISHEYE_K, [*KB, 0.002, -0.001]),
    "radial_poly": ("radial_poly", FISHEYE_K, [1.0, -0.09, 0.14, -0.02]),
    "omni": ("omni", FISHEYE_K * (2.2, 2.2, 1), [1.2, -0.1, 0.05, 0.001, -0.002]),
    "eucm": ("eucm", FISHEYE_K, [0.6, 1.05]),
    "ds": ("ds", FISHEYE_K * (0.8, 0.8, 1), [-0.2, 0.59]),
}


def sample(name, **matrices):
    return make_calibration(640, 480, *SAMPLES[name], **matrices)


def rotation(*vector):
    return cv2.Rodrigues(np.array(vector, float))[0]


def opencv_maps(model, k, d, r, p, size):
    library = cv2.fisheye if model == "equidistant" else cv2
    return library.initUndistortRectifyMap(k, np.array(d, float), r, p, size, cv2.CV_32FC1)


def opencv_project(model, k, d, points):
    library = cv2.fisheye if model in ("equidistant", "kannala_brandt") else cv2
    points, zero = np.array(points, float).reshape(-1, 1, 3), np.zeros(3)
    return library.projectPoints(points, zero, zero, np.reshape(k, (3, 3)), np.array(d, float))[0].reshape(-1, 2)


def opencv_rectify(image, d=D5, k=K, r=None, p=P, model="plumb_bob", method=cv2.INTER_LINEAR):
    return cv2.remap(image, *opencv_maps(model, k, d, np.eye(3) if r is None else r, p, image.shape[1::-1]), method)


def texture(seed=0, shape=(480, 640)):
    """Smooth enough to compare interpolations, and busy enough to show a shift of a quarter pixel."""
    coarse = np.random.default_rng(seed).integers(0, 256, (shape[0] // 6, shape[1] // 6, *shape[2:]), np.uint8)
    return cv2.resize(coarse, shape[1::-1], interpolation=cv2.INTER_CUBIC)


def difference(a, b):
    assert a.shape == b.shape
    return np.abs(a.astype(float) - b).mean()


def ros_yaml(path, d=D5, k=K, r=None, p=P, model="plumb_bob", size=(640, 480), name="cam"):
    def matrix(values):
        rows, cols = np.atleast_2d(values).shape
        return {"rows": rows, "cols": cols, "data": np.ravel(values).astype(float).tolist()}

    fields = {
        "image_width": size[0],
        "image_height": size[1],
        "camera_name": name,
        "camera_matrix": matrix(k),
        "distortion_model": model,
        "distortion_coefficients": matrix(d),
        "rectification_matrix": matrix(np.eye(3) if r is None else r),
        "projection_matrix": matrix(p),
    }
    path.write_text(yaml.safe_dump(fields, default_flow_style=None, sort_keys=False))
    return path


WOODSCAPE = {
    "name": "FV",
    "extrinsic": {"quaternion": [0.59, -0.58, 0.4, -0.394335], "translation": [3.7, 0.1, 0.7]},
    "intrinsic": {
        "model": "radial_poly",
        "poly_order": 4,
        "k1": 170.0,
        "k2": -15.0,
        "k3": 24.0,
        "k4": -3.5,
        "width": 640.0,
        "height": 480.0,
        "cx_offset": 2.0,
        "cy_offset": -1.5,
        "aspect_ratio": 1.02,
    },
}


def woodscape(path, name="FV"):
    path.write_text(json.dumps({**WOODSCAPE, "name": name}))
    return path


def woodscape_project(intrinsic, points):
    """The formula of WoodScape's specification."""
    x, y, z = np.moveaxis(points, -1, 0)
    chi = np.hypot(x, y)
    rho = sum(intrinsic[f"k{power}"] * np.arctan2(chi, z) ** power for power in (1, 2, 3, 4))
    chi = np.where(chi == 0, 1, chi)
    u = rho * x / chi + intrinsic["cx_offset"] + intrinsic["width"] / 2 - 0.5
    v = rho * y / chi * intrinsic["aspect_ratio"] + intrinsic["cy_offset"] + intrinsic["height"] / 2 - 0.5
    return np.stack([u, v], axis=-1)


def chessboard_corners(image):
    found, corners = cv2.findChessboardCorners(image, (9, 6))
    assert found
    reach = max(2, round(np.linalg.norm(corners[0] - corners[1]) / 5))
    corners = cv2.cornerSubPix(image, corners, (reach, reach), (-1, -1), (3, 100, 1e-4)).reshape(-1, 2)
    return corners if corners[0].sum() < corners[-1].sum() else corners[::-1]


def dot(size, centre, sigma):
    u, v = np.meshgrid(np.arange(size[0]), np.arange(size[1]))
    return 250 * np.exp(-((u - centre[0]) ** 2 + (v - centre[1]) ** 2) / (2 * sigma**2))


def centroid(image):
    moments = cv2.moments(image.astype(np.float64))
    return np.array([moments["m10"], moments["m01"]]) / moments["m00"]


def photograph(point, d=D5, k=K, size=(640, 480), sigma=5):
    """A point in the camera as a grey dot, where OpenCV projects it."""
    return np.rint(dot(size, opencv_project("plumb_bob", k, d, point)[0], sigma)).astype(np.uint8)


def projected(p, point):
    seen = np.reshape(p, (3, 4)) @ [*point, 1]
    return seen[:2] / seen[2]


def with_baseline(tx=0.0, ty=0.0):
    return np.add(P, [[0, 0, 0, tx], [0, 0, 0, ty], [0] * 4])
