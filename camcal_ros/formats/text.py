"""The one place where a file's bytes become text, and text becomes numbers."""

import codecs
import math
import re
import unicodedata

from camcal_ros.common.errors import CamcalError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What editors, terminals and web pages put into pasted text.
_LOOKALIKES = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""})
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def decode_text(data: bytes) -> str | None:
    """With \\n for line ends and no tabs; None for a binary file.

    What is not Unicode is read as Windows-1252. Keys and numbers are ASCII, so a wrong guess can touch only a name.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    for zeros, name in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if encoding == "utf-8" and zeros.count(0) > 0.9 * len(zeros):
            encoding = name
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return None
        # In East Asian code pages a backslash may be a character's second byte.
        text = re.sub(rb"(?<=[\x80-\xff])\\", b"?", data).decode("cp1252", errors="replace")
    text = re.sub(r"\r\r?\n|\r", "\n", unicodedata.normalize("NFC", text).translate(_LOOKALIKES))
    text = re.sub(
        r"\x1b\[[\d;]*[mK]|(?m:^ *```\w* *$)", "", text
    ).expandtabs()  # a terminal's colours, Markdown's fences
    return None if re.search(r"[\x00-\x08\x0e-\x1f]", text) else text


def content_lines(text: str) -> list[str]:
    """Stripped, without blank lines and comments."""
    return [line for raw in text.split("\n") if (line := re.split(r"#|(?:^|\s);", raw, maxsplit=1)[0].strip())]


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number(what: str, value: object) -> float:
    if isinstance(value, str) and is_number(value.strip()) and math.isfinite(float(value)):
        return float(value)
    parts = value.split() if isinstance(value, str) else []
    if len(parts) > 1 and all(map(is_number, parts)):
        fix = "A comma is missing between the numbers."
    else:
        fix = "Write a finite one, with a decimal point, such as 0.5 or 1e-05."
    raise CamcalError(f"{what} holds {shown(value)}, which is not a number. {fix}")


def whole_number(what: str, value: float) -> int:
    if value < 0 or value != int(value):
        raise CamcalError(f"{what} is {value:g}. It must be a whole number, 0 or more.")
    return int(value)


def spelt(value: float) -> str:
    """The shortest text that reads back exactly, in a form that YAML 1.1 takes for a float: 1.0e-05, not 1e-05."""
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
