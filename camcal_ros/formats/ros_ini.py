"""ROS's INI, which the calibrator saves as ost.txt: one camera, or two after one another."""

import re
from collections.abc import Sequence
from typing import Any

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.text import content_lines, spelt, whole_number
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration

_KEYS = ("width", "height", "camera matrix", "distortion", "rectification", "projection")


def recognises(document: Document) -> bool:
    return document.has_line(r"\[ *image *\]|camera matrix *$")


def read(document: Document) -> list[UncheckedCalibration]:
    cameras, size = [], (0, 0)
    for name, section in _sections(document.text):
        fields = Fields(section, f"[{name}]", _KEYS)
        if name.lower() == "image" or fields.has("width", "height"):
            width, height = (whole_number(key, *fields.numbers(key, count=1)) for key in ("width", "height"))
            size = width, height
        elif name.lower() != "externals":
            k, d = fields.numbers("camera matrix", count=9), fields.numbers("distortion")
            r, p = fields.optional("rectification", count=9), fields.optional("projection", count=12)
            cameras.append(UncheckedCalibration(*size, "", d, k, r, p, name=name))
    return cameras


def _sections(text: str) -> list[tuple[str, dict[str, Any]]]:
    """Each key stands before its numbers, which run on over any number of lines."""
    sections: list[tuple[str, dict[str, Any]]] = []
    values: list[str] | None = None
    for line in content_lines(text):
        if line.startswith("[") and line.endswith("]"):
            sections.append((line[1:-1].strip(), {}))
            values = None
        elif sections and (key := re.match(r"(?!nan|inf)[a-z][a-z _]*=?", line, re.IGNORECASE)):
            name = key.group().strip(" =")
            if name in sections[-1][1]:
                raise CamcalError(f"[{sections[-1][0]}] has {shown(name)} twice. Keep the right one.")
            values = sections[-1][1][name] = line[key.end() :].split()
        elif values is not None:
            values += line.split()
        elif sections:
            raise CamcalError(f"{shown(line)} stands before any key of [{sections[-1][0]}]. Put its key above it.")
    return sections


def write(cameras: Sequence[Calibration]) -> bytes:
    parts = []
    for index, camera in enumerate(cameras):
        name = re.sub(r"[^\w/.-]", "_", camera.name, flags=re.ASCII)
        if name.lower() in ("", "image", "externals"):
            name = f"camera{index}"
        parts += [
            "# oST version 5.0 parameters",
            "[image]",
            f"width\n{camera.width}",
            f"height\n{camera.height}",
            f"[{name}]",
        ]
        for key, rows in zip(_KEYS[2:], (camera.K, camera.D[None], camera.R, camera.P), strict=True):
            parts.append("\n".join([key, *(" ".join(map(spelt, row)) for row in rows)]))
    return ("\n\n".join(parts) + "\n").encode()
