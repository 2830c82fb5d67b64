"""The fields of serialized ROS messages: CDR (ROS 2, OMG IDL), and ROS 1's plainer form."""

import struct
from collections.abc import Sequence
from typing import Any

from camcal_ros.common.errors import FrameError

_CDR_LITTLE_ENDIAN, _CDR_BIG_ENDIAN = b"\x00\x01", b"\x00\x00"
_MAX_TEXT_BYTES = 4096
_MAX_NUMBERS = 1024
_SIZES = {code: struct.calcsize(f"<{code}") for code in "?bBhHiIqQfd"}


class Reader:
    """Raises FrameError, and nothing else, on bytes that do not hold what is asked for."""

    def __init__(self, data: bytes | memoryview, ros1: bool = False) -> None:
        self._data, self._ros1 = memoryview(data), ros1
        kind = bytes(self._data[:2])
        if not ros1 and kind not in (_CDR_LITTLE_ENDIAN, _CDR_BIG_ENDIAN):
            raise _malformed("does not start as plain CDR")
        self._order = ">" if not ros1 and kind == _CDR_BIG_ENDIAN else "<"
        self._at = 0 if ros1 else 4

    @property
    def remaining(self) -> int:
        return len(self._data) - self._at

    def numbers(self, code: str, count: int) -> tuple[Any, ...]:
        size = _SIZES[code]
        if count and not self._ros1:
            self._at += -(self._at - 4) % size
        return struct.unpack_from(f"{self._order}{count}{code}", self._data, self._skip(size * count))

    def uint32(self) -> int:
        if not self._ros1:
            self._at += -self._at % 4
        return int(struct.unpack_from(self._order + "I", self._data, self._skip(4))[0])

    def stamp_ns(self, signed: bool = True) -> int:
        return int(self.numbers("i" if signed else "I", 1)[0]) * 10**9 + self.uint32()

    def blob(self) -> memoryview:
        start = self._skip(self.uint32())
        return self._data[start : self._at]

    def text(self) -> str:
        raw = self.blob()
        if len(raw) > _MAX_TEXT_BYTES:
            raise _malformed(f"has a name of over {_MAX_TEXT_BYTES} bytes")
        return bytes(raw).partition(b"\0")[0].decode(errors="replace")

    def doubles(self) -> tuple[float, ...]:
        count = self.uint32()
        if count > _MAX_NUMBERS:
            raise _malformed(f"has {count} distortion terms")
        return self.numbers("d", count)

    def _skip(self, size: int) -> int:
        """Returns where those bytes start."""
        start = self._at
        if start + size > len(self._data):
            raise _malformed("ends before its last field")
        self._at = start + size
        return start


def _malformed(how: str) -> FrameError:
    return FrameError("malformed message", f"A message {how}. Check its publisher, and that the topic has this type.")


class Writer:
    """Little-endian. Each method returns the writer."""

    def __init__(self, ros1: bool = False) -> None:
        self._ros1 = ros1
        self._data = bytearray(b"" if ros1 else _CDR_LITTLE_ENDIAN + b"\0\0")

    def __bytes__(self) -> bytes:
        return bytes(self._data)

    def numbers(self, code: str, values: Sequence[float]) -> "Writer":
        if values and not self._ros1:
            self._data += bytes(-(len(self._data) - 4) % _SIZES[code])
        self._data += struct.pack(f"<{len(values)}{code}", *values)
        return self

    def uint32(self, *values: int) -> "Writer":
        return self.numbers("I", values)

    def stamp(self, stamp_ns: int) -> "Writer":
        seconds, nanoseconds = divmod(stamp_ns, 10**9)
        return self.uint32(seconds % 2**32, nanoseconds)

    def blob(self, data: bytes | memoryview) -> "Writer":
        self.uint32(len(data))
        self._data += data
        return self

    def text(self, value: str) -> "Writer":
        return self.blob(value.encode(errors="replace") + (b"" if self._ros1 else b"\0"))

    def doubles(self, values: Sequence[float]) -> "Writer":
        return self.uint32(len(values)).numbers("d", values)
