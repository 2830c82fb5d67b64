"""sensor_msgs/CompressedImage, as image_transport's `compressed` and `compressedDepth` fill it."""

import struct

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.imaging import codecs
from camcal_ros.imaging.encodings import Encoding, find_encoding
from camcal_ros.imaging.frame import Frame, frame_from_array
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import Header

# The codec's number, and A and B of depth = A / (value - B).
_DEPTH_HEADER = struct.Struct("<iff")


def decode_compressed(data: bytes | memoryview, override: str = "") -> tuple[Header, Frame]:
    reader = Reader(data)
    return Header.read(reader), decompress(reader.text(), bytes(reader.blob()), override)


def decompress(label: str, data: bytes, override: str = "") -> Frame:
    """`label` is like "rgb8; jpeg compressed bgr8" (original encoding, codec, stored encoding), or only "jpeg"."""
    original, _, stored = label.lower().partition(";")
    if "compresseddepth" in stored:
        return _depth(override or original, stored, data)
    pixels = codecs.decode(data)
    if override:
        return frame_from_array(pixels, override)
    found, wanted = frame_from_array(pixels), find_encoding(original)
    if wanted is None or (wanted.dtype, wanted.channels) != (found.encoding.dtype, found.encoding.channels):
        return found
    if wanted.family == "colour" and wanted.name.startswith("rgb") != ("compressed rgb" in stored):
        pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB if wanted.channels == 3 else cv2.COLOR_BGRA2RGBA)
    return frame_from_array(pixels, wanted.name)


def _depth(original: str, stored: str, data: bytes) -> Frame:
    if "rvl" in stored:
        raise FrameError(
            "unknown codec", "The depth is compressed as RVL. Set the driver's compressedDepth format to png."
        )
    frame = frame_from_array(codecs.decode(data[_DEPTH_HEADER.size :]), "16UC1")
    if original.strip().lower() != "32fc1":
        return frame
    _, a, b = _DEPTH_HEADER.unpack_from(data)
    with np.errstate(all="ignore"):
        return frame_from_array(np.where(frame.pixels, a / (frame.pixels.astype("f4") - b), np.nan).astype("f4"))


def transport_for(encoding: Encoding) -> str | None:
    """The topic suffix under which such images travel compressed; None where no codec holds them."""
    if encoding.name == "16UC1":
        return "compressedDepth"
    return "compressed" if encoding.dtype in ("u1", "u2") and encoding.channels != 2 else None


def encode_compressed(header: Header, frame: Frame, codec: str) -> bytes:
    """Depth, 16 bits and alpha are always PNG, which holds them."""
    encoding, pixels = frame.encoding, frame.pixels
    if encoding.bits > 8 or encoding.channels == 4:
        codec = "png"
    if encoding.name.startswith("rgb"):
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR if encoding.channels == 3 else cv2.COLOR_RGBA2BGRA)
    data = codecs.encode(pixels, f".{codec}")
    if encoding.family == "depth":
        label, data = "16UC1; compressedDepth png", _DEPTH_HEADER.pack(0, 0, 0) + data
    else:
        label = f"{encoding.name}; {codec} compressed {frame_from_array(pixels[:1, :1]).encoding.name}"
    return bytes(header.writer().text(label).blob(data))
