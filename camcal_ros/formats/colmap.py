"""COLMAP's cameras.txt and cameras.bin. Pixel centres are at 0.5, and are shifted in decimals, which loses no digit."""

import struct
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal

from camcal_ros.common.errors import CamcalError, counted, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.terms import unsupported
from camcal_ros.formats.text import content_lines, number, spelt, whole_number
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix

# COLMAP's model: our lens, how many focal lengths, how many terms. Terms that it lacks are zero.
_MODELS = {
    "PINHOLE": ("plumb_bob", 2, 0),
    "OPENCV": ("plumb_bob", 2, 4),
    "FULL_OPENCV": ("rational_polynomial", 2, 8),
    "OPENCV_FISHEYE": ("equidistant", 2, 4),
    "SIMPLE_PINHOLE": ("plumb_bob", 1, 0),
    "SIMPLE_RADIAL": ("plumb_bob", 1, 1),
    "RADIAL": ("plumb_bob", 1, 2),
    "SIMPLE_RADIAL_FISHEYE": ("equidistant", 1, 1),
    "RADIAL_FISHEYE": ("equidistant", 1, 2),
    "SIMPLE_FISHEYE": ("equidistant", 1, 0),
    "FISHEYE": ("equidistant", 2, 0),
    "EUCM": ("eucm", 2, 2),
}
# In cameras.bin a model is its place in this list.
_MODEL_IDS = (
    *("SIMPLE_PINHOLE", "PINHOLE", "SIMPLE_RADIAL", "RADIAL", "OPENCV", "OPENCV_FISHEYE", "FULL_OPENCV", "FOV"),
    *("SIMPLE_RADIAL_FISHEYE", "RADIAL_FISHEYE", "THIN_PRISM_FISHEYE", "RAD_TAN_THIN_PRISM_FISHEYE"),
    *("SIMPLE_DIVISION", "DIVISION", "SIMPLE_FISHEYE", "FISHEYE", "EUCM", "EQUIRECTANGULAR"),
)
# The count of cameras, and then for each its id, model, width and height before its parameters.
_COUNT, _HEAD = struct.Struct("<Q"), struct.Struct("<IiQQ")
_EXACT = Context(prec=60)


def recognises(document: Document) -> bool:
    if not document.is_binary or len(document.data) < _COUNT.size + _HEAD.size:
        return document.has_line(r"\d+ +[a-z_]+ +\d+ +\d+ +[-+.\d]")
    (count,), (_, model, *size) = _COUNT.unpack_from(document.data), _HEAD.unpack_from(document.data, _COUNT.size)
    return 0 < count < 2**24 and 0 <= model < 64 and all(0 < side < 2**24 for side in size)


def read(document: Document) -> list[UncheckedCalibration]:
    return [_camera(line) for line in (_lines(document.data) if document.is_binary else content_lines(document.text))]


def _lines(data: bytes) -> Iterator[str]:
    """cameras.bin as the lines of cameras.txt."""
    (count,), offset = _COUNT.unpack_from(data), _COUNT.size
    try:
        for _ in range(count):
            name, model_id, width, height = _HEAD.unpack_from(data, offset)
            model = _MODEL_IDS[model_id] if 0 <= model_id < len(_MODEL_IDS) else f"number {model_id}"
            if model not in _MODELS:
                raise unsupported("COLMAP", model, _MODELS)
            parameters = struct.Struct(f"<{_MODELS[model][1] + 2 + _MODELS[model][2]}d")
            values = parameters.unpack_from(data, offset + _HEAD.size)
            offset += _HEAD.size + parameters.size
            yield f"{name} {model} {width} {height} {' '.join(map(repr, values))}"
    except struct.error:
        raise CamcalError(f"COLMAP's file ends before its camera {count} does. Copy or export it again.") from None
    if offset != len(data):
        raise CamcalError("COLMAP's file goes on after its last camera. Copy or export it again.")


def _camera(line: str) -> UncheckedCalibration:
    words = line.split()
    if len(words) < 5:
        raise CamcalError(f"The line {shown(line)} is not CAMERA_ID MODEL WIDTH HEIGHT PARAMS. Mend or remove it.")
    name, model, parameters = words[0], words[1].upper(), words[4:]
    if model not in _MODELS:
        raise unsupported("COLMAP", model, _MODELS)
    lens, focals, terms = _MODELS[model]
    width, height, *values = (number(f"Camera {name}", word) for word in words[2:])
    if len(values) != focals + 2 + terms:
        raise CamcalError(
            f"Camera {name} has {counted(len(values), 'parameter')}, but {model} takes {focals + 2 + terms}. "
            "Mend its line."
        )
    cx, cy = (float(_EXACT.subtract(Decimal(word), Decimal("0.5"))) for word in parameters[focals : focals + 2])
    d = (*values[focals + 2 :], *[0.0] * (4 - terms))
    k = camera_matrix(values[0], values[focals - 1], cx, cy)
    return UncheckedCalibration(whole_number("WIDTH", width), whole_number("HEIGHT", height), lens, d, k, name=name)


def write(cameras: Sequence[Calibration]) -> bytes:
    lines = ["# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]"]
    keeps_ids = all(camera.name.isdecimal() and not camera.name.startswith("0") for camera in cameras)
    for index, camera in enumerate(cameras, 1):
        (fx, _, cx, _, fy, cy), d = camera.k[:6], camera.lens.d
        model = (
            "OPENCV_FISHEYE"
            if camera.lens.fisheye
            else "FULL_OPENCV"
            if any(d[4:])
            else "OPENCV"
            if any(d)
            else "PINHOLE"
        )
        centre = (str(_EXACT.add(Decimal(repr(value)), Decimal("0.5"))) for value in (cx, cy))
        parameters = (spelt(fx), spelt(fy), *centre, *map(spelt, (*d, 0, 0, 0)[: _MODELS[model][2]]))
        lines.append(
            f"{camera.name if keeps_ids else index} {model} {camera.width} {camera.height} {' '.join(parameters)}"
        )
    return "\n".join([*lines, ""]).encode()
