"""Image files in and out, for the commands that take them."""

from pathlib import Path

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging import codecs
from camcal_ros.imaging.encodings import find_encoding
from camcal_ros.imaging.frame import Frame, frame_from_array

# The pixel types that each kind of file holds. OpenCV would cut others down to 8 bits without a word.
_HOLDS = {
    ".png": "u1 u2",
    ".pgm": "u1 u2",
    ".ppm": "u1 u2",
    ".tif": "u1 i1 u2 i2 i4 f4 f8",
    ".tiff": "u1 i1 u2 i2 i4 f4 f8",
}


def read_frame(path: Path, encoding_name: str) -> Frame:
    try:
        pixels = codecs.decode_file(path)
    except OSError as error:
        raise CamcalError(f"{error.strerror}. Check the path.") from error
    encoding = find_encoding(encoding_name)
    if encoding and encoding.channels == 1 and pixels.ndim == 3 and (pixels[..., :1] == pixels[..., 1:3]).all():
        pixels = pixels[..., 0]  # a mosaic that an editor saved as grey RGB
    return frame_from_array(pixels, encoding_name)


def file_bytes(pixels: Array, suffix: str) -> bytes:
    if pixels.dtype.str[1:] not in _HOLDS.get(suffix.lower(), "u1"):
        raise CamcalError(f"A {suffix} file cannot hold {pixels.dtype} pixels. Use .tiff, or .png for 16 bits.")
    return codecs.encode(pixels, suffix.lower())
