"""Image files through OpenCV, with their headers checked before a decoder sees them."""

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.image_files import FORMATS, JPEG, PNG, TIFF, damaged, format_of

DEFAULT_JPEG_QUALITY = 95


def checked_size(data: bytes, other_formats: bool = False) -> tuple[int, int]:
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


def encode(pixels: Array, suffix: str, jpeg_quality: int = DEFAULT_JPEG_QUALITY) -> bytes:
    parameters = [cv2.IMWRITE_JPEG_QUALITY, jpeg_quality] if suffix.lower() in (".jpg", ".jpeg") else []
    try:
        done, data = cv2.imencode(suffix, pixels, parameters)
    except cv2.error:
        done = False
    if not done:
        raise FrameError("not encodable", f"This image cannot be saved as {suffix!r}. Use .png, .jpg or .tiff.")
    return bytes(data)
