"""The one encoding that cameras of different encodings are joined in."""

from collections.abc import Collection

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import ENCODINGS, Encoding


def check_joinable(encoding: Encoding) -> None:
    colour = encoding.as_colour
    if colour.family == "depth" or colour.dtype not in ("u1", "u2") or colour.channels == 2:
        raise FrameError(
            "wrong encoding",
            f"Its images are {encoding.name}, but only grey and colour of 8 or 16 bits can be joined. "
            "Set encoding if the label is wrong, or leave the camera out.",
        )


def common_encoding(encodings: Collection[Encoding]) -> Encoding:
    """Colour if any camera has it, RGB if all of those do, and 16 bits if all cameras have them."""
    colours = [encoding.as_colour for encoding in encodings if encoding.as_colour.channels > 1]
    order = "mono" if not colours else "rgb" if all(map(_is_rgb, colours)) else "bgr"
    return ENCODINGS[f"{order}{min(encoding.bits for encoding in encodings)}"]


def converted(pixels: Array, source: Encoding, target: Encoding) -> Array:
    """From a camera's `as_colour` to a `common_encoding`. Pixels that need no change are not copied."""
    if source.bits > target.bits:
        pixels = (pixels >> 8).astype(np.uint8)
    swaps = _is_rgb(source) != _is_rgb(target)
    if source.channels == 4:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGBA2BGR if swaps else cv2.COLOR_BGRA2BGR)
    elif source.channels < target.channels:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
    elif swaps:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR)
    return pixels


def _is_rgb(encoding: Encoding) -> bool:
    return encoding.name.startswith("rgb")
