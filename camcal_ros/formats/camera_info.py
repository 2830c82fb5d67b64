"""A CameraInfo or a Foxglove calibration as text: JSON, YAML, or pasted `rostopic`/`ros2 topic echo` output."""

import re
import textwrap

from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.tree import parse_yaml
from camcal_ros.geometry.unchecked import UncheckedCalibration

_MATRICES = {"K": 9, "R": 9, "P": 12}
TERM_COUNTS = (4, 5, 8, 12, 14)
WINDOW_KEYS = ("binning_x", "binning_y", "roi")
_KEYS = ("header", "timestamp", "frame_id", "width", "height", "distortion_model", "D", *_MATRICES, *WINDOW_KEYS)
_FIRST_KEY = re.compile(rf"^ *(?:{'|'.join(_KEYS)}) *:", re.IGNORECASE | re.MULTILINE)


def recognises(document: Document) -> bool:
    if document.language != "YAML":
        fields = document.fields(_KEYS)
        return fields.has("K") and fields.resembles("width", "height", "distortion_model") and not _is_opencv(document)
    has_size = document.has_line("(width|height) *:")
    return has_size and document.has_line("[kp] *:") and document.has_line("[kd] *:") and not _is_opencv(document)


def _is_opencv(document: Document) -> bool:
    return re.search("opencv[-_](matrix|storage)|image_width", document.text, re.IGNORECASE) is not None


def read(document: Document) -> list[UncheckedCalibration]:
    tree = document.tree if document.language != "YAML" else parse_yaml(_first_message(document.text))
    return [read_fields(Fields(tree, known=_KEYS))]


def _first_message(text: str) -> str:
    """Without the commands above it, the prompt and later messages below it, and the indentation of a forum post."""
    start = _FIRST_KEY.search(text)
    body = text[start.start() :] if start else text
    end = re.search(r"^ *(---|\^C|\S{0,200}[$] |[\w.-]{1,60}@\S{1,200}[$#])", body, re.MULTILINE)
    return textwrap.dedent(body[: end.start()] if end else body)


def read_fields(fields: Fields) -> UncheckedCalibration:
    for name, count in _MATRICES.items():
        fields.refuse_stand_in(name, count)
    fields.refuse_stand_in("D", *TERM_COUNTS)
    header = Fields(fields.get("header") or {}, "header")
    return UncheckedCalibration(
        fields.whole("width"),
        fields.whole("height"),
        fields.text("distortion_model"),
        fields.numbers("D"),
        fields.numbers("K", count=9),
        fields.optional("R", count=9),
        fields.optional("P", count=12),
        *read_window(fields),
        frame_id=header.text("frame_id") or fields.text("frame_id"),
    )


def read_window(fields: Fields) -> tuple[tuple[int, int], tuple[int, int, int, int]]:
    keys = ("x_offset", "y_offset", "width", "height")
    roi = Fields(fields.get("roi") or {}, "roi", keys)
    x, y, width, height = map(roi.whole, keys)
    return (fields.whole("binning_x"), fields.whole("binning_y")), (x, y, width, height)
