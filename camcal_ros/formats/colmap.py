"""COLMAP's cameras.txt. Its pixel centres are at 0.5; the shift is made in decimals, so that it loses no digit."""

from collections.abc import Sequence
from decimal import Context, Decimal

from camcal_ros.common.errors import CamcalError, did_you_mean, shown
from camcal_ros.formats.document import Document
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
_EXACT = Context(prec=60)


def recognises(document: Document) -> bool:
    return document.has_line(r"\d+ +[a-z_]+ +\d+ +\d+ +[-+.\d]")


def read(document: Document) -> list[UncheckedCalibration]:
    return [_camera(line) for line in content_lines(document.text)]


def _camera(line: str) -> UncheckedCalibration:
    words = line.split()
    if len(words) < 5:
        raise CamcalError(f"The line {shown(line)} is not CAMERA_ID MODEL WIDTH HEIGHT PARAMS. Mend or remove it.")
    name, model, parameters = words[0], words[1].upper(), words[4:]
    if model not in _MODELS:
        raise CamcalError(
            f"COLMAP's model {shown(model)} is not supported.{did_you_mean(model, _MODELS, 0.8)} "
            f"Calibrate with one of {', '.join(_MODELS)}."
        )
    lens, focals, terms = _MODELS[model]
    width, height, *values = (number(f"Camera {name}", word) for word in words[2:])
    if len(values) != focals + 2 + terms:
        raise CamcalError(
            f"Camera {name} has {len(values)} parameters, but {model} takes {focals + 2 + terms}. Mend its line."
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
