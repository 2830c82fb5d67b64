"""Bayer and YUV to BGR, and colour to grey."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import ENCODINGS, Encoding
from camcal_ros.imaging.frame import Frame

# OpenCV names a pattern from its second row.
_BAYER = {"rggb": "BG", "bggr": "RG", "gbrg": "GR", "grbg": "GB"}
_DEBAYER = ("", "_EA", "_EA", "_VNG")
_VNG = 3
# Rows that a debayered row depends on, either way. Even, to keep the pattern.
_MARGIN = 8

# BT.601 with video range, as in OpenCV's own YUV conversions: (Y, U, V, 1) -> B, G, R.
_BT601 = np.array([[1.164, 2.018, 0.0], [1.164, -0.391, -0.813], [1.164, 0.0, 1.596]])
_BGR_FROM_YUV = np.column_stack([_BT601, -_BT601 @ (16, 128, 128)])
_GREY_FROM_LUMA = np.rint(_BT601[0, 0] * (np.arange(256) - 16)).clip(0, 255).astype(np.uint8)


def debayer_warning(encoding: Encoding, debayer: int) -> str | None:
    if encoding.family == "bayer" and encoding.bits == 16 and debayer == _VNG:
        return f"VNG takes 8 bits only, so {encoding.name} is debayered edge-aware. Set debayer to 1 to say so."
    return None


def to_colour(frame: Frame, debayer: int, rows: slice) -> Array:
    """These rows in `frame.encoding.as_colour`, the same as converting the whole frame would give."""
    if frame.encoding.as_colour == frame.encoding:
        return frame.pixels[rows]
    top = max(rows.start // 2 * 2 - _MARGIN, 0)
    bottom = min(rows.stop // 2 * 2 + _MARGIN, frame.size[1])
    return _convert(frame, debayer, top, bottom)[rows.start - top : rows.stop - top]


def write_colour(frame: Frame, debayer: int, out: Array) -> None:
    """The whole frame in `frame.encoding.as_colour`, with no copy on the way."""
    if frame.encoding.as_colour == frame.encoding:
        out[...] = frame.pixels
    else:
        _convert(frame, debayer, 0, frame.size[1], out)


def _convert(frame: Frame, debayer: int, top: int, bottom: int, out: Array | None = None) -> Array:
    name, pixels = frame.encoding.name, frame.pixels[top:bottom]
    colour: Array
    if frame.encoding.family == "bayer":
        method = _DEBAYER[1 if debayer_warning(frame.encoding, debayer) else debayer]
        colour = cv2.cvtColor(pixels, getattr(cv2, f"COLOR_Bayer{_BAYER[name[6:10]]}2BGR{method}"), out)
    elif frame.chroma is None:
        code = cv2.COLOR_YUV2BGR_UYVY if name in ("yuv422", "uyvy") else cv2.COLOR_YUV2BGR_YUY2
        colour = cv2.cvtColor(pixels, code, out)
    elif name == "nv24":
        planes = np.dstack([pixels, frame.chroma[top:bottom].reshape(len(pixels), -1, 2)])
        colour = cv2.transform(planes, _BGR_FROM_YUV, out)
    else:
        planes = np.vstack([pixels, frame.chroma[top // 2 : bottom // 2]])
        colour = cv2.cvtColor(planes, cv2.COLOR_YUV2BGR_NV12 if name == "nv12" else cv2.COLOR_YUV2BGR_NV21, out)
    return colour


def is_yuv(encoding: Encoding) -> bool:
    return encoding.family in ("yuv422", "planar")


def luma_as_grey(frame: Frame) -> Frame:
    """The grey of a YUV frame is its luma, stretched from video range to 0..255."""
    luma = frame.pixels
    if frame.encoding.family == "yuv422":
        luma = cv2.extractChannel(luma, int(frame.encoding.name in ("yuv422", "uyvy")))
    return Frame(ENCODINGS["mono8"], cv2.LUT(luma, _GREY_FROM_LUMA))


def to_grey(pixels: Array, encoding: Encoding, out: Array) -> None:
    """From `encoding.as_colour` to `encoding.as_grey`. Unnamed 8- and 16-bit channels are taken as BGR(A)."""
    if encoding.is_colour:
        order = ("RGB" if encoding.name.startswith("rgb") else "BGR") + "A" * (pixels.shape[2] == 4)
        cv2.cvtColor(pixels, getattr(cv2, f"COLOR_{order}2GRAY"), dst=out)
    else:
        out[...] = pixels
