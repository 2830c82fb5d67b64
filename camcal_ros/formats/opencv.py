"""OpenCV's FileStorage, as YAML, XML or JSON: one camera, or a stereo pair."""

import re
from collections.abc import Sequence

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats import emit
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import Pose, rotation_about
from camcal_ros.geometry.stereo import right_from_left
from camcal_ros.geometry.unchecked import UncheckedCalibration

# FileStorage has no schema: these are the spellings of OpenCV's samples and of common tools.
_K = ("camera_matrix", "K", "M", "mtx", "intrinsic_matrix", "intrinsic", "intrinsics", "camera_mat")
D_KEYS = (
    "distortion_coefficients",
    "D",
    "dist_coeffs",
    "dist",
    "distortion",
    "distortion_coeffs",
    "dist_coeff",
    "dist_coefs",
)
_R = ("rectification_matrix", "R")
_P = ("projection_matrix", "P", "new_camera_matrix")
_MODEL = ("distortion_model",)
_WIDTH, _HEIGHT = ("image_width", "width"), ("image_height", "height")
_SIZE = ("image_size", "resolution", "img_size", "size", "camera_resolution", "DIM")
_ROTATION, _TRANSLATION = ("R", "rotation", "rotation_matrix"), ("T", "translation", "translation_vector")
_SIDES = {"left": "1", "right": "2"}


def _sided(keys: tuple[str, ...], side: str) -> tuple[str, ...]:
    if not side:
        return keys
    patterns = (f"{{}}{_SIDES[side]}", f"{{}}_{side}", f"{side}_{{}}", f"{{}}_{side[0]}")
    return tuple(pattern.format(key) for pattern in patterns for key in keys)


_KNOWN = (
    *(
        key
        for keys in (_K, D_KEYS, _R, _P, _WIDTH, _HEIGHT, _MODEL)
        for side in _SIDES
        for key in (*keys, *_sided(keys, side))
    ),
    *(*_SIZE, *_ROTATION, *_TRANSLATION, "fisheye_model", "camera_name", "camera_model"),
    *("project_matrix", "extrinsic", "extrinsics", "image_points", "board_width", "board_height"),
)


def recognises(document: Document) -> bool:
    fields = document.fields(_KNOWN)
    return fields.resembles(_K[0]) or fields.has(*_K, *_sided(_K, "left")) or (fields.has("R") and fields.has("T"))


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields(_KNOWN)
    if not fields.has(*_sided(_K, "left"), *_sided(_K, "right")):
        if fields.has("T") and not fields.resembles(*_K):
            raise CamcalError(
                "The file has stereo extrinsics (R and T) but no camera matrices. Give the intrinsics file as the "
                "calibration, and this one as extrinsics_url (--extrinsics-url)."
            )
        return [_camera(fields, "", None)]
    pose = _right_from_left(fields)
    return [_camera(fields, "left", pose and Pose()), _camera(fields, "right", pose and pose.inverse())]


def _camera(fields: Fields, side: str, first_from_camera: Pose | None) -> UncheckedCalibration:
    size = fields.whole(*_sided(_WIDTH, side), *_WIDTH), fields.whole(*_sided(_HEIGHT, side), *_HEIGHT)
    p = fields.optional(*_sided(_P, side))
    if p and len(p) == 9:
        p = flat(np.column_stack([np.reshape(p, (3, 3)), np.zeros(3)]))
    elif p:
        p = fields.numbers(*_sided(_P, side), count=12)
    is_fisheye = fields.has("fisheye_model") and fields.whole("fisheye_model")
    return UncheckedCalibration(
        *(size if any(size) else fields.size(*_SIZE)),
        fields.text(*_sided(_MODEL, side), *_MODEL) or ("equidistant" if is_fisheye else ""),
        fields.numbers(*_sided(D_KEYS, side)),
        fields.numbers(*_sided(_K, side), count=9),
        # Beside a lone camera with no P, R is the pose of a board rather than a rectification.
        fields.optional(*_sided(_R, side), count=9) if p else None,
        p,
        name=side or fields.text("camera_name"),
        first_from_camera=first_from_camera,
    )


def _right_from_left(fields: Fields) -> Pose | None:
    if not fields.resembles(*_ROTATION, *_TRANSLATION):
        return None
    rotation = fields.numbers(*_ROTATION)
    matrix = rotation_about(rotation) if len(rotation) == 3 else fields.numbers(*_ROTATION, count=9)
    return Pose.checked("R", matrix, fields.numbers(*_TRANSLATION, count=3))


def write(cameras: Sequence[Calibration]) -> bytes:
    text = f"%YAML:1.0\n---\nimage_width: {cameras[0].width}\nimage_height: {cameras[0].height}\n"
    if len(cameras) == 1:
        name = re.sub(r"[^\w/ .-]", "_", cameras[0].name, flags=re.ASCII)  # OpenCV knows few of YAML's escapes
        text += f'camera_name: "{name}"\n' if name else ""
    for index, camera in enumerate(cameras, 1):
        suffix = "" if len(cameras) == 1 else str(index)
        keys = [key + suffix for key in "MDRP"] if suffix else [_K[0], D_KEYS[0], _R[0], _P[0]]
        if (camera.width, camera.height) != (cameras[0].width, cameras[0].height):
            text += f"image_width{suffix}: {camera.width}\nimage_height{suffix}: {camera.height}\n"
        text += f"distortion_model{suffix}: {camera.lens.name}\n"
        for key, rows, values in zip(keys, (3, 1, 3, 3), (camera.k, camera.lens.d, camera.r, camera.p), strict=True):
            text += emit.matrix(key, rows, values, opencv=True)
    if len(cameras) == 2 and (pose := right_from_left(*cameras)):
        text += emit.matrix("R", 3, pose.r, opencv=True) + emit.matrix("T", 3, pose.t, opencv=True)
    return text.encode()
