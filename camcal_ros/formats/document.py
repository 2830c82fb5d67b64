"""A calibration file's content, in the forms that the formats look at."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.limits import MAX_FILE_BYTES
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.text import decode_text
from camcal_ros.formats.tree import language_of, parse_tree


class Document:
    def __init__(self, data: bytes) -> None:
        if len(data) > MAX_FILE_BYTES:
            raise CamcalError(
                f"The file is over {MAX_FILE_BYTES >> 20} MiB, which is our limit. Keep only the calibration in it."
            )
        self.data = data
        text = decode_text(data)
        self.is_binary = text is None
        self.text = text or ""
        self.language = language_of(self.text)

    @staticmethod
    def read(path: Path) -> "Document":
        if path.is_dir():
            raise CamcalError("This is a folder. Give the calibration file itself.")
        try:
            with path.open("rb") as file:
                return Document(file.read(MAX_FILE_BYTES + 1))
        except OSError as error:
            raise CamcalError(f"{error.strerror}. Check the path.") from error

    def has_line(self, pattern: str) -> bool:
        return re.search(rf"^ *(?:{pattern})", self.text, re.IGNORECASE | re.MULTILINE) is not None

    @cached_property
    def tree(self) -> dict[str, Any]:
        tree = parse_tree(self.text)
        return tree if isinstance(tree, dict) else {}

    def fields(self, known: Iterable[str] = ()) -> Fields:
        return Fields(self.tree, known=known)
