"""Image files through OpenCV, with their headers checked before a decoder sees them."""

import mmap
from pathlib import Path

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.image_files import FORMATS, JPEG, PNG, TIFF, Contents, damaged, format_of

DEFAULT_JPEG_QUALITY = 95


def checked_size(data: Contents, other_formats: bool = False) -> tuple[int, int]:
    """Width and height, without decoding. Topics carry JPEG, PNG and TIFF; files may be of `other_formats`."""
    kind = format_of(data)
    if kind and (other_formats or kind in (JPEG, PNG, TIFF)):
        return kind.checked_size(data)
    if not data:
        raise FrameError("damaged image", "The image has no bytes. Check that its source can compress this encoding.")
    if other_formats:
        names = ", ".join(dict.fromkeys(known.name for known in FORMATS))
        raise FrameError("unknown codec", f"The file cannot be decoded, as it is none of {names}. Save it as PNG.")
    raise FrameError(
        "unknown codec", "The compressed image is neither JPEG nor PNG nor TIFF. Have the driver send one of them."
    )


def decode(data: bytes, other_formats: bool = False) -> Array:
    """The pixels as stored: grey, BGR or BGRA, with their own bit depth and no EXIF turn."""
    checked_size(data, other_formats)
    try:
        pixels: Array | None = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise damaged("image")
    return pixels


def decode_file(path: Path) -> Array:
    """As `decode`, in any format. A picture that is too large is refused before its bytes are read."""
    with path.open("rb") as file:
        try:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (OSError, ValueError):  # a pipe, or an empty file
            pass
        else:
            with mapped:
                checked_size(mapped, other_formats=True)
        return decode(file.read(), other_formats=True)


def encode(pixels: Array, suffix: str, jpeg_quality: int = DEFAULT_JPEG_QUALITY) -> bytes:
    parameters = [cv2.IMWRITE_JPEG_QUALITY, jpeg_quality] if suffix.lower() in (".jpg", ".jpeg") else []
    try:
        done, data = cv2.imencode(suffix, pixels, parameters)
    except cv2.error:
        done = False
    if not done:
        raise FrameError("not encodable", f"This image cannot be saved as {suffix!r}. Use .png, .jpg or .tiff.")
    return bytes(data)
