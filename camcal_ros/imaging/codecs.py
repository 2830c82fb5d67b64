"""JPEG and PNG, with their headers checked before a decoder sees them."""

import struct

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array

_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
_START_OF_FRAME = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_START_OF_SCAN = 0xDA


def decode(data: bytes, other_formats: bool = False) -> Array:
    """The pixels as stored: grey, BGR or BGRA, with their own bit depth and no EXIF turn."""
    if data.startswith(_PNG):
        _check_png(data)
    elif data.startswith(_JPEG):
        _check_jpeg(data)
    elif not other_formats:
        raise FrameError(
            "unknown codec", "The compressed image is neither JPEG nor PNG. Have the driver send one of them."
        )
    try:
        pixels: Array | None = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise _damaged("image")
    return pixels


def encode(pixels: Array, suffix: str) -> bytes:
    try:
        done, data = cv2.imencode(suffix, pixels)
    except cv2.error:
        done = False
    if not done:
        raise FrameError("not encodable", f"This image cannot be saved as {suffix!r}. Use .png, .jpg or .tiff.")
    return bytes(data)


def _damaged(what: str) -> FrameError:
    return FrameError("damaged image", f"The {what} is cut short or damaged, and cannot be decoded. Check its source.")


def _check_png(data: bytes) -> None:
    if len(data) < 24 or data[12:16] != b"IHDR":
        raise _damaged("PNG")
    check_size("The PNG", *struct.unpack_from(">II", data, 16))
    if data.rfind(b"IEND") < 0:
        raise _damaged("PNG")


def _check_jpeg(data: bytes) -> None:
    """libjpeg fills a cut picture up with grey and calls it whole, so the end marker is looked for here."""
    at = 2
    for _ in range(10_000):
        at = data.find(b"\xff", at)
        if not 0 <= at <= len(data) - 9:
            break
        marker, length, _, height, width = struct.unpack_from(">BHBHH", data, at + 1)
        if marker in _START_OF_FRAME:
            check_size("The JPEG", width, height)
        if marker == _START_OF_SCAN:
            if data.rfind(b"\xff\xd9") > at:
                return
            break
        stands_alone = marker in (0x00, 0x01, 0xFF) or 0xD0 <= marker <= 0xD9
        at += 1 if stands_alone else 2 + length
    raise _damaged("JPEG")
