"""A CameraInfo or a Foxglove calibration as text: JSON, YAML, or pasted `rostopic`/`ros2 topic echo` output."""

import re
import textwrap

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.document import Document
from camcal_ros.formats.dump.lens import has_lens_key
from camcal_ros.formats.dump.names import spellings_of
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import TERM_COUNTS
from camcal_ros.formats.tree import parse_yaml
from camcal_ros.formats.window import WINDOW_KEYS, read_window
from camcal_ros.geometry.unchecked import UncheckedCalibration

_MATRICES = {"K": 9, "R": 9, "P": 12}
_KEYS = ("header", "timestamp", "frame_id", "width", "height", "distortion_model", "D", *_MATRICES, *WINDOW_KEYS)
_FIRST_KEY = re.compile(rf"^ *(?:{'|'.join(_KEYS)}) *:", re.IGNORECASE | re.MULTILINE)


def recognises(document: Document) -> bool:
    if re.search("opencv[-_](matrix|storage)|image_width", document.text, re.IGNORECASE):
        return False
    if document.language != "YAML":
        fields = document.fields(_KEYS)
        return fields.has("K") and fields.resembles("width", "height", "distortion_model") and not _is_dump(document)
    has_size = document.has_line("(width|height) *:")
    return has_size and document.has_line("[kp] *:") and document.has_line("[kd] *:") and not _is_dump(document)


def _is_dump(document: Document) -> bool:
    """Whether a script borrowed the message's keys for more, or less, than one message."""
    try:
        fields = document.fields(_KEYS)
    except CamcalError:  # what was pasted around a message is no YAML
        return False
    if not document.holders("K"):
        return False
    has_other_terms = not fields.has("D") and fields.has(*spellings_of("distortion_coefficients", "k1"))
    has_other_size = not fields.resembles("width") and (fields.has(*spellings_of("image_size", "image_width")))
    is_posed = fields.has(*spellings_of("T")) and not fields.has("P")
    is_bare = not fields.has("D", "P", "distortion_model")
    return not fields.has("K") or has_other_terms or has_other_size or is_posed or is_bare or has_lens_key(fields)


def read(document: Document) -> list[UncheckedCalibration]:
    message = _first_message(document.text)
    is_whole = document.language != "YAML" or message == document.text
    return [read_fields(Fields(document.tree if is_whole else parse_yaml(message), known=_KEYS))]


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
