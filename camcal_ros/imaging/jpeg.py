"""Decodes as little of a JPEG as a job needs."""

import math
import struct
from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import ENCODINGS, Encoding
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


@dataclass(frozen=True, eq=False, repr=False)
class Jpeg:
    """An ordinary 8-bit JPEG file, and what its header says."""

    data: bytes
    size: tuple[int, int]
    encoding: Encoding
    # Where the height is written and where the pixels start, if a decoder that is told a smaller height stops there.
    height_and_scan_at: tuple[int, int] | None

    @staticmethod
    def read(data: bytes) -> "Jpeg | None":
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
        scan = starts[_START_OF_SCAN]
        is_one_run = data[scan] == channels and not {_PROGRESSIVE, _RESTART_INTERVAL} & set(starts)
        encoding = ENCODINGS["mono8" if channels == 1 else "bgr8"]
        return Jpeg(data, size, encoding, (frames[0] + 1, scan) if is_one_run else None)

    def first_rows(self, rows: int) -> "Jpeg":
        """A file whose first `rows` rows decode the same, and which ends soon after them where that can be done."""
        height = (rows // _BLOCK_ROWS + 2) * _BLOCK_ROWS
        if self.height_and_scan_at is None or height >= self.size[1]:
            return self
        (at, scan), data = self.height_and_scan_at, memoryview(self.data)
        # libjpeg would print a warning on finding the end marker after unread rows. It reads a few bytes ahead.
        parts = data[:at], struct.pack(">H", height), data[at + 2 : self.data.find(_END_OF_IMAGE, scan)], bytes(64)
        return Jpeg(b"".join(parts), (self.size[0], height), self.encoding, None)

    def decode(self, in_colour: bool, red_first: bool, reduction: int) -> Array:
        """The luma or the colours, shrunk by one of REDUCTIONS, with no EXIF turn."""
        colour = _AS_RGB if red_first and _AS_RGB else cv2.IMREAD_COLOR
        flags = REDUCTIONS[reduction] | cv2.IMREAD_IGNORE_ORIENTATION | (colour if in_colour else 0)
        try:
            pixels: Array | None = cv2.imdecode(np.frombuffer(self.data, np.uint8), flags)
        except cv2.error:
            pixels = None
        if pixels is None or pixels.shape[1::-1] != tuple(math.ceil(side / reduction) for side in self.size):
            raise damaged("JPEG")
        if in_colour and red_first and not _AS_RGB:
            cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB, pixels)
        return pixels
