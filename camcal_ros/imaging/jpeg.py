"""A JPEG that is decoded only when, and as far as, its pixels are needed."""

import struct
from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import ENCODINGS, Encoding
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.image_files import JPEG, damaged

# By how much libjpeg can shrink a picture as it decodes, and OpenCV's flag for each.
REDUCTIONS = {
    8: cv2.IMREAD_REDUCED_GRAYSCALE_8,
    4: cv2.IMREAD_REDUCED_GRAYSCALE_4,
    2: cv2.IMREAD_REDUCED_GRAYSCALE_2,
    1: cv2.IMREAD_GRAYSCALE,
}
_AS_RGB = getattr(cv2, "IMREAD_COLOR_RGB", None)  # from OpenCV 4.11 on

_BASELINE, _EXTENDED, _PROGRESSIVE = 0xC0, 0xC1, 0xC2
_START_OF_SCAN, _RESTART_INTERVAL, _END_OF_IMAGE = 0xDA, 0xDD, b"\xff\xd9"
_MAX_SEGMENTS = 1000
# Smoothing the colour planes looks into the next row of blocks, which is at most this high.
_BLOCK_ROWS = 32


@dataclass(frozen=True)
class JpegHeader:
    """What the segments of an ordinary 8-bit JPEG say."""

    size: tuple[int, int]
    channels: int
    # Where the height is written, if a decoder that is told a smaller one stops there without a complaint.
    height_at: int | None

    @staticmethod
    def read(data: bytes) -> "JpegHeader | None":
        """None for anything else, which is left to `codecs.decode`. Refuses a JPEG that is cut short or too large."""
        if not data.startswith(b"\xff\xd8\xff"):
            return None
        size, at, starts = JPEG.checked_size(data), 2, dict[int, int]()
        for _ in range(_MAX_SEGMENTS):
            if at + 10 > len(data) or data[at] != 0xFF or data[at + 1] == 0xFF:
                return None
            starts.setdefault(data[at + 1], at + 4)
            if _START_OF_SCAN in starts:
                break
            at += 2 + struct.unpack_from(">H", data, at + 2)[0]
        frames = [starts[kind] for kind in (_BASELINE, _EXTENDED, _PROGRESSIVE) if kind in starts]
        if len(frames) != 1 or _START_OF_SCAN not in starts:
            return None
        bits, height, width, channels = struct.unpack_from(">BHHB", data, frames[0])
        if bits != 8 or channels not in (1, 3) or (width, height) != size:
            return None
        is_one_run = data[starts[_START_OF_SCAN]] == channels and not {_PROGRESSIVE, _RESTART_INTERVAL} & set(starts)
        return JpegHeader(size, channels, frames[0] + 1 if is_one_run else None)

    @property
    def encoding(self) -> Encoding:
        return ENCODINGS["mono8" if self.channels == 1 else "bgr8"]


class JpegFrame(Frame):
    """A frame that knows its size and encoding from its header. Decoding raises FrameError where the rest is damaged.

    `encoding` has the JPEG's channels. Colours come out red first with `red_first`, and else as OpenCV has them.
    """

    def __init__(self, data: bytes, header: JpegHeader, encoding: Encoding, red_first: bool = False) -> None:
        object.__setattr__(self, "encoding", encoding)
        self._data, self._header, self._red_first = data, header, red_first
        # Not a cached_property, which before Python 3.12 lets only one frame of the process decode at a time.
        self._whole: Array | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self._header.size

    @property
    def pixels(self) -> Array:
        if self._whole is None:
            self._whole = self._decode(self._data, 1)
        return self._whole

    def luma(self) -> "JpegFrame":
        """The grey that a colour JPEG stores, which is cheaper to decode; the frame itself where there is none."""
        has_luma = self.encoding.channels == 3 and self._red_first == self.encoding.name.startswith("rgb")
        return JpegFrame(self._data, self._header, ENCODINGS["mono8"]) if has_luma else self

    def decoded(self, reduction: int, rows: int) -> Frame:
        """At least the first `rows` rows, shrunk by one of REDUCTIONS."""
        data = self._without_rows_from((rows // _BLOCK_ROWS + 2) * _BLOCK_ROWS)
        is_whole = reduction == 1 and (data is self._data or self._whole is not None)
        return Frame(self.encoding, self.pixels if is_whole else self._decode(data, reduction))

    def _without_rows_from(self, height: int) -> bytes:
        """With no end marker either, as libjpeg would print a warning on reaching it over rows that it left out."""
        at, data = self._header.height_at, memoryview(self._data)
        if at is None or height >= self.size[1]:
            return self._data
        end = self._data.rfind(_END_OF_IMAGE)
        return b"".join([data[:at], struct.pack(">H", height), data[at + 2 : end]])

    def _decode(self, data: bytes, reduction: int) -> Array:
        has_colour = self.encoding.channels == 3
        colour = _AS_RGB if self._red_first and _AS_RGB else cv2.IMREAD_COLOR
        flags = REDUCTIONS[reduction] | cv2.IMREAD_IGNORE_ORIENTATION | (colour if has_colour else 0)
        try:
            pixels: Array | None = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
        except cv2.error:
            pixels = None
        if pixels is None:
            raise damaged("JPEG")
        if has_colour and self._red_first and not _AS_RGB:
            cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB, pixels)
        return pixels
