"""The size that an image file states, read from its header alone, for every format that we let OpenCV decode."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from mmap import mmap

from camcal_ros.common.errors import FrameError
from camcal_ros.common.limits import check_size

Size = tuple[int, int]
Contents = bytes | mmap

# A header of more parts or more text than this is taken as damaged, so that refusing it is quick.
_MAX_PARTS = 10_000
_MAX_TEXT_BYTES = 2**16

_START_OF_FRAME = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_START_OF_SCAN = 0xDA
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_TILE_WIDTH, _TIFF_TILE_HEIGHT = _TIFF_SIZE_TAGS = 256, 257, 322, 323
_TIFF_INTEGERS = {1: "B", 3: "H", 4: "I", 16: "Q", 6: "b", 8: "h", 9: "i", 17: "q"}


@dataclass(frozen=True)
class FileFormat:
    """A kind of image file: how it starts, and how to read the sizes that it states, the picture's own first."""

    name: str
    signature: bytes
    sizes: Callable[[Contents], list[Size]]

    def checked_size(self, data: Contents) -> Size:
        """Refuses a file that is past the limits, or whose size cannot be read."""
        try:
            sizes = self.sizes(data)
        except (struct.error, ValueError, LookupError, OverflowError):
            sizes = []
        if not sizes:
            raise damaged(self.name)
        for size in sizes:
            check_size(f"The {self.name}", *size)
        return sizes[0]


def format_of(data: Contents) -> FileFormat | None:
    return next((kind for kind in FORMATS if re.match(kind.signature, data, re.DOTALL)), None)


def damaged(what: str) -> FrameError:
    return FrameError("damaged image", f"The {what} is cut short or damaged, and cannot be decoded. Check its source.")


def starts_as_jpeg(data: bytes | memoryview) -> bool:
    """Whether segments follow one another with no gap from the first byte to a frame header, as pixels never do."""
    if bytes(data[:3]) != b"\xff\xd8\xff":
        return False
    at = 2
    for _ in range(_MAX_PARTS):
        if at + 10 > len(data):
            break
        mark, marker, length, _, _, _, components = struct.unpack_from(">BBHBHHB", data, at)
        if mark != 0xFF or marker < 0xC0:
            break
        if marker in _START_OF_FRAME:
            return bool(1 <= components <= 4 and length == 8 + 3 * components)
        at += 1 if marker == 0xFF else 2 + length
    return False


def _jpeg(data: Contents) -> list[Size]:
    """libjpeg fills a cut picture up with grey and calls it whole, so the end marker is looked for here."""
    at, sizes = 2, []
    for _ in range(_MAX_PARTS):
        at = data.find(b"\xff", at)
        if at < 0:
            break
        marker, length, _, height, width = struct.unpack_from(">BHBHH", data, at + 1)
        if marker in _START_OF_FRAME:
            sizes.append((width, height))
        if marker == _START_OF_SCAN:
            return sizes if data.rfind(b"\xff\xd9") > at else []
        stands_alone = marker in (0x00, 0x01, 0xFF) or 0xD0 <= marker <= 0xD9
        at += 1 if stands_alone else 2 + length
    return []


def _png(data: Contents) -> list[Size]:
    return [struct.unpack_from(">II", data, 16)] if data[12:16] == b"IHDR" and data.rfind(b"IEND") > 0 else []


def _tiff(data: Contents) -> list[Size]:
    """Of the first page, and of its tiles, for which the decoder makes room too. BigTIFF has wider fields."""
    order = "<" if data[:2] == b"II" else ">"
    start, offset, count = (8, "Q", "Q") if b"+" in data[2:4] else (4, "I", "H")
    (at,) = struct.unpack_from(order + offset, data, start)
    (entries,) = struct.unpack_from(order + count, data, at)
    if entries > _MAX_PARTS:
        return []
    entry, tags = struct.Struct(f"{order}HH{offset}{start}s"), dict[int, int]()
    for index in range(entries):
        tag, kind, _, value = entry.unpack_from(data, at + struct.calcsize(order + count) + index * entry.size)
        if tag in _TIFF_SIZE_TAGS:
            tags.setdefault(tag, struct.unpack_from(order + _TIFF_INTEGERS[kind], value)[0])
    return [(tags[_TIFF_WIDTH], tags[_TIFF_HEIGHT]), (tags.get(_TIFF_TILE_WIDTH, 1), tags.get(_TIFF_TILE_HEIGHT, 1))]


def _bmp(data: Contents) -> list[Size]:
    """The oldest header has 16-bit sides. A negative height says that the top row comes first."""
    width, height = struct.unpack_from("<HH" if data[14:18] == b"\x0c\0\0\0" else "<ii", data, 18)
    return [(width, abs(height))]


def _webp(data: Contents) -> list[Size]:
    if data[12:16] == b"VP8X":
        width, height = (int.from_bytes(side, "little") + 1 for side in struct.unpack_from("3s3s", data, 24))
        return [(width, height)]
    if data[12:16] == b"VP8L":
        (bits,) = struct.unpack_from("<I", data, 21)
        return [((bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1)]
    width, height = struct.unpack_from("<HH", data, 26)
    return [(width & 0x3FFF, height & 0x3FFF)] if data[12:16] == b"VP8 " else []


def _pnm(data: Contents) -> list[Size]:
    width, height, _ = re.sub(rb"#[^\r\n]*", b" ", data[2:_MAX_TEXT_BYTES]).split(maxsplit=2)
    return [(int(width[:20]), int(height[:20]))]


def _pam(data: Contents) -> list[Size]:
    text = data[:_MAX_TEXT_BYTES]
    lines = [line.split() for line in text[: text.index(b"\nENDHDR")].splitlines()]
    (width,), (height,) = ([int(line[1][:20]) for line in lines if line[:1] == [key]] for key in (b"WIDTH", b"HEIGHT"))
    return [(width, height)]


def _hdr(data: Contents) -> list[Size]:
    found = re.findall(rb"\n-Y\s*(\d{1,20})\s*\+X\s*(\d{1,20})", data[:_MAX_TEXT_BYTES])
    return [(int(width), int(height)) for height, width in found]


def _exr(data: Contents) -> list[Size]:
    at, sizes = 8, list[Size]()
    for _ in range(_MAX_PARTS):
        if data[at] == 0:
            return sizes
        name, kind, _ = data[at : at + 520].split(b"\0", 2)
        at += len(name) + len(kind) + 2
        if name == b"dataWindow":
            left, top, right, bottom = struct.unpack_from("<4i", data, at + 4)
            sizes.append((right - left + 1, bottom - top + 1))
        at += 4 + struct.unpack_from("<I", data, at)[0]
    return []


def _boxes(data: memoryview, name: bytes) -> Iterator[memoryview]:
    """The contents of the boxes of one name, in the container that JPEG 2000 and AVIF share."""
    for _ in range(_MAX_PARTS):
        if len(data) < 8:
            return
        length, found = struct.unpack_from(">I4s", data)
        start, end = (16, struct.unpack_from(">Q", data, 8)[0]) if length == 1 else (8, length or len(data))
        if found == name:
            yield data[start:end]
        data = data[end:]
    raise ValueError


def _codestream(data: Contents | memoryview) -> list[Size]:
    right, bottom, left, top = struct.unpack_from(">4I", data, 8)
    return [(right - left, bottom - top)]


def _jp2(data: Contents) -> list[Size]:
    return [size for box in islice(_boxes(memoryview(data), b"jp2c"), 1) for size in _codestream(box)]


def _avif(data: Contents) -> list[Size]:
    """Of every still picture in the file, and of every track."""
    whole = memoryview(data)
    (meta,) = _boxes(whole, b"meta")
    (properties,) = _boxes(meta[4:], b"iprp")
    (container,) = _boxes(properties, b"ipco")
    sizes: list[Size] = [struct.unpack_from(">II", box, 4) for box in _boxes(container, b"ispe")]
    for track in (track for movie in _boxes(whole, b"moov") for track in _boxes(movie, b"trak")):
        sizes += [struct.unpack(">H2xH2x", box[-8:]) for box in _boxes(track, b"tkhd")]
    return sizes


JPEG = FileFormat("JPEG", rb"\xff\xd8", _jpeg)
PNG = FileFormat("PNG", rb"\x89PNG\r\n\x1a\n", _png)
TIFF = FileFormat("TIFF", rb"II[*+]\0|MM\0[*+]", _tiff)
FORMATS = (
    JPEG,
    PNG,
    TIFF,
    FileFormat("BMP", rb"BM", _bmp),
    FileFormat("WebP", rb"RIFF....WEBP", _webp),
    FileFormat("PNM", rb"P[1-6Ff]\s", _pnm),
    FileFormat("PAM", rb"P7\s", _pam),
    FileFormat("JPEG 2000", rb"\0\0\0\x0cjP  \r\n\x87\n", _jp2),
    FileFormat("JPEG 2000", rb"\xff\x4f\xff\x51", _codestream),
    FileFormat("Sun raster", rb"\x59\xa6\x6a\x95", lambda data: [struct.unpack_from(">II", data, 4)]),
    FileFormat("EXR", rb"\x76\x2f\x31\x01", _exr),
    FileFormat("HDR", rb"#\?(RGBE|RADIANCE)", _hdr),
    FileFormat("GIF", rb"GIF8[79]a", lambda data: [struct.unpack_from("<HH", data, 6)]),
    FileFormat("AVIF", rb"....ftyp", _avif),
)
