"""A calibration file's content, in the forms that the formats look at."""

import io
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.limits import MAX_FILE_BYTES
from camcal_ros.formats import archives
from camcal_ros.formats.branch import Branch, KeyAccount, account_of, branches
from camcal_ros.formats.fields import Fields, plain
from camcal_ros.formats.text import decode_text
from camcal_ros.formats.tree import language_of, parse_tree

# What camera_calibration puts into its archive beside the images.
_CALIBRATOR_FILES = ("left.yaml", "right.yaml", "ost.yaml", "ost.txt")


class Document:
    """One file: its bytes, its text and its tree of keys. An .npz has only `arrays`, and a tar only `members`."""

    def __init__(self, data: bytes, arrays: Branch | None = None, members: dict[str, bytes] | None = None) -> None:
        if len(data) > MAX_FILE_BYTES:
            raise CamcalError(
                f"The file is over {MAX_FILE_BYTES >> 20} MiB, which is our limit. Keep only the calibration in it."
            )
        self.data, self.members = data, members
        text = decode_text(data)
        self.is_binary = text is None
        self._text_with_tabs = text or ""
        self.text = self._text_with_tabs.expandtabs()
        self.language = language_of(self.text)
        self._root: Any = arrays

    @staticmethod
    def read(path: Path) -> "Document":
        try:
            if path.is_dir():
                raise CamcalError("This is a folder. Give the calibration file itself.")
            with path.open("rb") as file:
                start = file.read(MAX_FILE_BYTES + 1)
                return _unpacked(start, file if len(start) > MAX_FILE_BYTES else io.BytesIO(start))
        except OSError as error:
            raise CamcalError(f"{error.strerror or error}. Check the path.") from error

    def has_line(self, pattern: str) -> bool:
        return re.search(rf"^ *(?:{pattern})", self.text, re.IGNORECASE | re.MULTILINE) is not None

    @property
    def root(self) -> Any:
        """A mapping or a list. It is parsed when first asked for, as some formats are no tree."""
        if self._root is None:
            parsed = parse_tree(self._text_with_tabs)
            self._root = parsed if isinstance(parsed, (dict, list)) else Branch()
        return self._root

    @property
    def tree(self) -> Branch:
        return self.root if isinstance(self.root, Branch) else Branch()

    def fields(self, known: Iterable[str] = ()) -> Fields:
        return Fields(self.tree, known=known)

    def holders(self, key: str) -> list[Branch]:
        """The mappings at any depth that have this key, the shallow ones first."""
        return self._holders.get(plain(key), [])

    @cached_property
    def _holders(self) -> dict[str, list[Branch]]:
        found: dict[str, list[Branch]] = {}
        for _, branch in branches(self.root):
            for key in branch:
                found.setdefault(plain(key), []).append(branch)
        return found

    def key_account(self) -> KeyAccount:
        """Of what has been read so far."""
        return account_of(self._root)


def _unpacked(start: bytes, file: IO[bytes]) -> Document:
    """An archive may be far larger than a calibration, so it is read from `file` piece by piece."""
    gzipped = archives.is_gzip(start)
    if gzipped:
        file.seek(0)
        content = archives.gunzipped_start(file)
        if not archives.is_tar(content):
            return Document(content)  # OpenCV compresses a file whose name ends in .gz
    if gzipped or (archives.is_tar(start) and b"\0" in start[:100]):
        file.seek(0)
        return Document(start[:512], members=archives.tar_members(file, _CALIBRATOR_FILES, gzipped))
    if archives.is_zip(start):
        return Document(start[:4], arrays=archives.npz_tree(file))
    return Document(start)
