"""The transforms.json of nerfstudio and Instant NGP. Pixel centres are at 0.5. The frames' poses are no mounting."""

import math

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import fisheye_terms, pinhole_terms, unsupported
from camcal_ros.formats.text import whole_number
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix

_MODELS = ("OPENCV", "OPENCV_FISHEYE", "PINHOLE", "SIMPLE_PINHOLE", "SIMPLE_RADIAL", "RADIAL")
_TERMS = ("k1", "k2", "k3", "k4", "p1", "p2")
_NUMBERS = ("w", "h", "fl_x", "fl_y", "cx", "cy", "camera_angle_x", *_TERMS, "k5", "k6")
_MAX_FRAMES = 10_000
_OTHER_LENSES = ("ftheta_p0", "latlong", "equirectangular", "orthographic")


def recognises(document: Document) -> bool:
    has_focal_length = document.holders("fl_x") or document.holders("camera_angle_x")
    return bool(has_focal_length) and document.fields().has("frames", "fl_x", "camera_angle_x")


def read(document: Document) -> list[UncheckedCalibration]:
    """A frame may have numbers of its own. Frames with the same numbers are one camera."""
    shared = document.fields(document.tree)
    listed = shared.items("frames") if shared.has("frames") else []
    if len(listed) > _MAX_FRAMES:
        raise CamcalError(f"There are over {_MAX_FRAMES} frames, which is our limit. Keep one for each camera.")
    frames = (Fields(frame, "A frame", _NUMBERS) for frame in listed)
    common = _numbers(shared)
    model = _model(shared, "OPENCV")
    own = [(_model(frame, model), _numbers(frame)) for frame in frames] or [(model, {})]
    distinct = dict.fromkeys((model, tuple(values.items())) for model, values in own)
    return list(dict.fromkeys(_camera(model, common | dict(values)) for model, values in distinct))


def _numbers(fields: Fields) -> dict[str, float]:
    found = fields.named(*_NUMBERS)
    if fields.has("distortion_params"):
        found |= dict(zip(_TERMS, fields.numbers("distortion_params", count=6), strict=True))
    return found


def _model(fields: Fields, otherwise: str) -> str:
    stated = fields.text("camera_model").upper() if fields.has("camera_model") else otherwise
    model = next((key for key in _OTHER_LENSES if fields.has(key) and fields.peek(key) is not False), stated)
    if model not in _MODELS:
        raise unsupported("nerfstudio", model, _MODELS[:2])
    is_fisheye = fields.has("is_fisheye") and str(fields.get("is_fisheye")).lower() in ("true", "1")
    return "OPENCV_FISHEYE" if is_fisheye else model


def _camera(model: str, values: dict[str, float]) -> UncheckedCalibration:
    width, height = (whole_number(key, values.get(key, 0)) for key in "wh")
    if not (width and height) and not values.keys() >= {"fl_x", "cx", "cy"}:
        raise CamcalError(
            "This transforms.json leaves the image size to its images, and its focal length or principal point "
            'follows from that size. Add "w" and "h" to it.'
        )
    if "fl_x" not in values and not 0.001 < values.get("camera_angle_x", 0) < math.pi:
        raise CamcalError("A frame has neither fl_x nor a camera_angle_x in radians. Add one, or remove the frame.")
    fx = values["fl_x"] if "fl_x" in values else width / 2 / math.tan(values["camera_angle_x"] / 2)
    k = camera_matrix(fx, values.get("fl_y", fx), values.get("cx", width / 2) - 0.5, values.get("cy", height / 2) - 0.5)
    named = dict.fromkeys(_TERMS, 0.0) | {key: values[key] for key in (*_TERMS, "k5", "k6") if key in values}
    return UncheckedCalibration(width, height, *(fisheye_terms if "FISHEYE" in model else pinhole_terms)(named), k)
