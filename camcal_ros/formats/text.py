"""The one place where a file's bytes become text, and text becomes numbers."""

import codecs
import math
import re
import unicodedata

from camcal_ros.common.errors import CamcalError, counted, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What editors, terminals and web pages put into pasted text.
_LOOKALIKES = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""})
_MAX_NUMBERS = 100
_BRACKETS = str.maketrans("[]();", "     ")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def decode_text(data: bytes) -> str | None:
    """With \\n for line ends; None for a binary file.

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
    text = re.sub(r"\x1b\[[\d;]*[mK]|(?m:^ *```\w* *$)", "", text)  # a terminal's colours, Markdown's fences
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


def words_in(value: object) -> list[object] | None:
    """What stands where numbers are expected, row by row, however it is nested. None if it is too much for a matrix."""
    level = [value.get("data", value.get("DATA", value)) if isinstance(value, dict) else value]
    if isinstance(level[0], str):
        level = _split(level[0])
        return level if len(level) <= _MAX_NUMBERS else None
    for depth in range(3):
        if sum(len(item) for item in level if isinstance(item, list)) > _MAX_NUMBERS:
            return None if depth < 2 else level
        level = [word for item in level for word in _opened(item)]
    return level


def _opened(item: object) -> list[object]:
    if not isinstance(item, list):
        return [item]
    # A list with no comma at all is one long word to YAML. One that lacks only some is a mistake, and stays one.
    return _split(item[0]) if len(item) == 1 and isinstance(item[0], str) else item


def _split(text: str) -> list[object]:
    """A matrix as one text, such as "1 0 0" or what Python and numpy print."""
    if len(text) > 40 * _MAX_NUMBERS:
        return [text]
    bare = re.sub(r"(?i)^\s*(?:np\.|numpy\.)?array", "", text).translate(_BRACKETS)
    return [word for part in bare.split("," if "," in bare else None, 2 * _MAX_NUMBERS) if (word := part.strip())]


def numbers(what: str, value: object, count: int | None = None) -> tuple[float, ...]:
    words = words_in(value)
    if words is None:
        raise CamcalError(f"{what} has over {_MAX_NUMBERS} numbers, which no calibration has. Check the file.")
    found = tuple(number(what, word) for word in words)
    if count not in (None, len(found)):
        raise CamcalError(
            f"{what} has {counted(len(found), 'number')} where {count} are expected. Look for a lost one or a comma."
        )
    return found


def numbers_or_nothing(value: object) -> tuple[float, ...]:
    """For telling what a value is by its shape."""
    words = words_in(value) or []
    if len(words) > _MAX_NUMBERS:
        return ()
    found = tuple(float(word) for word in words if isinstance(word, str) and len(word) < 99 and is_number(word))
    return found if len(found) == len(words) else ()


def whole_number(what: str, value: float) -> int:
    if value < 0 or value != int(value):
        raise CamcalError(f"{what} is {value:g}. It must be a whole number, 0 or more.")
    return int(value)


def spelt(value: float) -> str:
    """The shortest text that reads back exactly, in a form that YAML 1.1 takes for a float: 1.0e-05, not 1e-05."""
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
