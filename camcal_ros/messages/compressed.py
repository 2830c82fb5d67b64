"""sensor_msgs/CompressedImage, as image_transport's `compressed` and `compressedDepth` fill it."""

import struct
from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging import codecs
from camcal_ros.imaging.colour import to_colour
from camcal_ros.imaging.encodings import ENCODINGS, Encoding, find_encoding, means_jpeg
from camcal_ros.imaging.frame import Frame, JpegFrame, frame_from_array
from camcal_ros.imaging.image_files import JPEG, PNG, TIFF, format_of
from camcal_ros.imaging.jpeg import Jpeg
from camcal_ros.imaging.rvl import decode_rvl
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import Header

COMPRESSED, COMPRESSED_DEPTH = TRANSPORTS = ("compressed", "compressedDepth")

# The codec's number, and A and B of depth = A / (value - B).
_DEPTH_HEADER = struct.Struct("<iff")
# A nearer depth counts as none: it would take the 16 bits away from the rest of the picture.
_NEAREST_M = 0.01


@dataclass(frozen=True)
class _Label:
    """The `format` field in lower case, like "rgb8; jpeg compressed bgr8". Any part may be missing."""

    original: Encoding | None
    words: tuple[str, ...]

    @staticmethod
    def read(text: str) -> "_Label":
        words = tuple(text.lower().replace(";", " ").split())
        return _Label(find_encoding(text.partition(";")[0]), words)

    @property
    def stored(self) -> str:
        """The encoding that the picture was converted to before it was compressed."""
        return self.words[-1] if self.words[-2:-1] == ("compressed",) else ""


def decode_compressed(data: bytes | memoryview, override: str = "") -> tuple[Header, Frame]:
    reader = Reader(data)
    return Header.read(reader), decompress(reader.text(), bytes(reader.blob()), override)


def decompress(label: str, data: bytes, override: str = "") -> Frame:
    """`label` is like "rgb8; jpeg compressed bgr8" (original encoding, codec, stored encoding), or only "jpeg".

    An ordinary JPEG is checked here but decoded later, so `Pipeline.run` and `pixels` may raise FrameError too.
    """
    stated = _Label.read(label)
    # The oldest compressedDepth states the encoding alone.
    if "compresseddepth" in stated.words or (not format_of(data) and format_of(data[_DEPTH_HEADER.size :]) is PNG):
        return _decompress_depth(stated, data, override)
    override = "" if means_jpeg(override) else override
    if not override and (jpeg := Jpeg.read(data)):
        encoding = _encoding_of(jpeg.encoding, stated, is_jpeg=True)
        exchanged = encoding.family == "colour" and encoding.name.startswith("rgb") != stated.stored.startswith("rgb")
        if encoding.family != "planar":
            return JpegFrame(jpeg, encoding, red_first=exchanged)
    pixels = codecs.decode(data)
    if stated.original and stated.original.dtype == "i2" and pixels.dtype == np.uint16 and format_of(data) is TIFF:
        pixels = pixels.view(np.int16)  # OpenCV 4.5 reads the right bits, but as unsigned
    if override:
        return frame_from_array(pixels, override)
    encoding = _encoding_of(frame_from_array(pixels[:1, :1]).encoding, stated, is_jpeg=format_of(data) is JPEG)
    # The plugin converts to BGR before it compresses, but for TIFF.
    is_unconverted = format_of(data) is TIFF and not stated.stored
    holds_rgb = encoding.name.startswith("rgb") if is_unconverted else stated.stored.startswith("rgb")
    if encoding.family == "colour" and encoding.name.startswith("rgb") != holds_rgb:
        pixels = _red_and_blue_exchanged(pixels)
    return frame_from_array(pixels, encoding.name)


def _encoding_of(found: Encoding, label: _Label, is_jpeg: bool) -> Encoding:
    """The original encoding where the pixels still are of it; else that which they have become."""
    original = label.original
    if original is None or original.channels != found.channels:
        return found
    if original.family in ("bayer", "planar") and is_jpeg and label.stored == "mono8":
        return found  # ROS 2 makes a grey picture first, where ROS 1 compresses the mosaic and names nothing
    if original.family == "bayer":
        return ENCODINGS.get(f"{original.name[:10]}{found.bits}", found) if found.family == "mono" else found
    return original if original.dtype == found.dtype else found


def _decompress_depth(label: _Label, data: bytes, override: str) -> Frame:
    is_rvl = "rvl" in label.words
    has_header = is_rvl or format_of(data) is not PNG
    packed = data[_DEPTH_HEADER.size :] if has_header else data
    frame = frame_from_array(decode_rvl(packed) if is_rvl else codecs.decode(packed), "16UC1")
    original = label.original or find_encoding(override)
    if original and original.name == "32FC1":
        a, b = _DEPTH_HEADER.unpack_from(data)[1:] if has_header else (0, 0)
        if not (0 < a < np.inf and np.isfinite(b)):
            raise FrameError(
                "damaged image", "The 32FC1 depth lacks the two numbers that turn it into metres. Check its source."
            )
        with np.errstate(all="ignore"):
            metres = np.float32(a) / (frame.pixels.astype(np.float32) - np.float32(b))
        metres[frame.pixels == 0] = np.nan
        frame = frame_from_array(metres)
    elif original and original.family == "bayer":
        frame = frame_from_array(frame.pixels, original.name)
    return frame_from_array(frame.pixels, override) if override and not means_jpeg(override) else frame


@dataclass(frozen=True)
class Transports:
    """The topic suffixes under which images of one encoding can travel compressed, the usual one first."""

    names: tuple[str, ...]
    # Why there are none.
    reason: str = ""
    # True where even PNG rounds the values.
    rounds: bool = False


def transports_for(encoding: Encoding) -> Transports:
    if encoding.name == "32FC1":
        return Transports((COMPRESSED_DEPTH,), rounds=True)
    if encoding.name == "16UC1":
        return Transports((COMPRESSED_DEPTH, COMPRESSED))
    if encoding.name == "mono16":
        return Transports((COMPRESSED, COMPRESSED_DEPTH))
    if encoding.family == "plain" and (encoding.dtype not in ("u1", "u2") or encoding.channels == 2):
        return Transports((), f"Neither JPEG nor PNG holds {encoding.name}. Read the uncompressed topic.")
    return Transports((COMPRESSED,))


def transport_for(encoding: Encoding) -> str | None:
    """The usual suffix, where PNG under it loses nothing."""
    transports = transports_for(encoding)
    return transports.names[0] if transports.names and not transports.rounds else None


def encode_compressed(
    header: Header,
    frame: Frame,
    codec: str = "jpeg",
    jpeg_quality: int = codecs.DEFAULT_JPEG_QUALITY,
    transport: str = "",
) -> bytes:
    """`codec` is jpeg or png; what JPEG would spoil is PNG in any case. `transport` is by default the usual one."""
    transports = transports_for(frame.encoding)
    if not transports.names:
        raise FrameError("not encodable", transports.reason)
    if transport and transport not in transports.names:
        raise FrameError(
            "not encodable", f"{transport} cannot carry {frame.encoding.name}. Read {transports.names[0]} instead."
        )
    is_depth = (transport or transports.names[0]) == COMPRESSED_DEPTH
    label, data = _compress_depth(frame) if is_depth else _compress(frame, codec, jpeg_quality)
    return bytes(header.writer().text(label).blob(data))


def _compress(frame: Frame, codec: str, jpeg_quality: int) -> tuple[str, bytes]:
    encoding, pixels = frame.encoding, frame.pixels
    if encoding.family in ("yuv422", "planar"):
        encoding, pixels = encoding.as_colour, to_colour(frame, 0, slice(0, frame.size[1]))
    # 16-bit colour is a picture to look at, where other 16-bit values are measurements.
    is_picture = encoding.family == "colour" or (encoding.bits == 8 and encoding.family != "bayer")
    if not is_picture or encoding.channels == 4:
        codec = "png"
    if codec == "jpeg" and encoding.bits == 16:
        # Named as what it has become: ROS 1's plugin does not widen the pixels again.
        encoding, pixels = ENCODINGS[f"{encoding.name[:3]}8"], cv2.convertScaleAbs(pixels, alpha=255 / 65535)
    if encoding.name.startswith("rgb"):
        pixels = _red_and_blue_exchanged(pixels)
    stored = frame_from_array(pixels[:1, :1]).encoding.name if codec == "jpeg" or encoding.family == "colour" else ""
    return f"{encoding.name}; {codec} compressed {stored}", codecs.encode(pixels, f".{codec}", jpeg_quality)


def _compress_depth(frame: Frame) -> tuple[str, bytes]:
    a, values = _inverse_depth(frame.pixels) if frame.encoding.name == "32FC1" else (0.0, frame.pixels)
    return f"{frame.encoding.name}; compressedDepth png", _DEPTH_HEADER.pack(0, a, 0) + codecs.encode(values, ".png")


def _inverse_depth(metres: Array) -> tuple[float, Array]:
    """A, and A / depth in 16 bits. A fits each frame's nearest point, so that no range is cut off."""
    with np.errstate(all="ignore"):
        is_known = metres >= _NEAREST_M
        a = 65_535 * metres.min(initial=np.float32(1e6), where=is_known).item()
        values = np.rint(np.float32(a) / metres)
    return a, np.where(is_known, values, 0).astype(np.uint16)


def _red_and_blue_exchanged(pixels: Array) -> Array:
    exchanged: Array = cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB if pixels.shape[2] == 3 else cv2.COLOR_BGRA2RGBA)
    return exchanged
