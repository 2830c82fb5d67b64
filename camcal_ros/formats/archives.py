"""The small members of a .tar.gz or an .npz, read in memory. Nothing is unpacked to disk, and nothing is unpickled."""

import gzip
import io
import math
import tarfile
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES, MAX_KEYS
from camcal_ros.formats.branch import Branch, check_limits

# What stands in the tree for an array that is not read.
PICKLED = "pickled objects, which are never loaded"
_TOO_LARGE = "a large array"
_MAX_ARRAY_BYTES = 2**14
_BLOCK = 512
# The standard library and numpy report damaged bytes in all these ways.
_DAMAGE = (
    *(OSError, EOFError, ValueError, TypeError, OverflowError, RuntimeError, SyntaxError, LookupError),
    *(zlib.error, zipfile.BadZipFile, tarfile.TarError, tokenize.TokenError),
)


def is_gzip(start: bytes) -> bool:
    return start.startswith(b"\x1f\x8b")


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def is_zip(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except CamcalError:
        raise
    except _DAMAGE as error:
        raise CamcalError(f"The archive is damaged or cut short ({str(error)[:80]}). Copy or save it again.") from error


def _check_archive(size: int, members: int, max_members: int) -> None:
    if size > MAX_ARCHIVE_BYTES or members > max_members:
        raise CamcalError(
            f"The archive holds over {MAX_ARCHIVE_BYTES >> 30} GiB or {max_members} files, which is our limit. "
            "Unpack it, and give the calibration file itself."
        )


def gunzipped_start(file: IO[bytes]) -> bytes:
    """One byte more than a calibration file may have, if there is that much."""
    with _refusing_damage():
        return gzip.GzipFile(fileobj=file).read(MAX_FILE_BYTES + 1)


def tar_members(file: IO[bytes], names: tuple[str, ...], gzipped: bool) -> dict[str, bytes]:
    """The files of these names, in whichever folder. Headers are walked here, as tarfile's walk has no limits."""
    found: dict[str, bytes] = {}
    with _refusing_damage():
        stream = gzip.GzipFile(fileobj=file) if gzipped else file
        count = 0
        while any(block := stream.read(_BLOCK)):
            member = tarfile.TarInfo.frombuf(block, "utf-8", "replace")
            end = stream.tell() + math.ceil(max(member.size, 0) / _BLOCK) * _BLOCK
            count += 1
            _check_archive(end, count, MAX_ARCHIVE_MEMBERS)
            name = member.name.rpartition("/")[2].lower()
            if member.isfile() and name in names:
                if name in found:
                    raise CamcalError(f"The archive holds {name} twice. Unpack it, and give the right one.")
                found[name] = stream.read(min(max(member.size, 0), MAX_FILE_BYTES + 1))
            stream.seek(end)
        if not block:
            raise EOFError("it has no end mark")
        stream.read(MAX_FILE_BYTES)  # gzip compares its checksum only at the end
    return found


class _SmallReads(io.RawIOBase):
    """A file that refuses a large read: zipfile would take in a table of contents of any size."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        if size > MAX_FILE_BYTES // 4:
            _check_archive(0, MAX_KEYS + 1, MAX_KEYS)
        return self._file.read(size if size >= 0 else MAX_FILE_BYTES)


def npz_tree(file: IO[bytes]) -> Branch:
    """Each array under its name, as nested lists of text like any other file's."""
    with _refusing_damage(), zipfile.ZipFile(_SmallReads(file)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise CamcalError("This is a zip archive with no numpy array in it. Unpack it, and give the calibration.")
        _check_archive(0, len(members), MAX_KEYS)
        check_limits(0, sum(member.file_size for member in members if member.file_size <= _MAX_ARRAY_BYTES) // 8)
        return Branch((member.filename.removesuffix(".npy"), _array(archive, member)) for member in members)


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    if member.file_size > _MAX_ARRAY_BYTES:
        return _TOO_LARGE
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("numpy does not compress in this way")
    with archive.open(member) as opened, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a header that Python 2 wrote
        data = io.BytesIO(opened.read(_MAX_ARRAY_BYTES + 1))
        is_first_version = np.lib.format.read_magic(data)[0] == 1
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, by_column, kind = read_header(data)
    if kind.hasobject:
        return PICKLED
    if kind.kind not in "fiubUS" or 0 in shape or not kind.itemsize:
        return []
    raw = data.read()
    if kind.kind == "U":
        raw.decode("utf-32-be" if kind.byteorder == ">" else "utf-32-le")  # numpy would make a broken str of damage
    array = np.frombuffer(raw, kind).reshape(shape, order="F" if by_column else "C")
    if array.size > 1000 or array.ndim > 4:
        return _TOO_LARGE
    with np.errstate(all="ignore"):
        return (array.astype(float) if kind.kind == "f" else array).astype(str).tolist()
