"""Between PyAV's pictures and our frames."""

from typing import Any

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError, require
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.colour import to_colour
from camcal_ros.imaging.encodings import ENCODINGS, Encoding, encoding_named
from camcal_ros.imaging.frame import Frame, frame_from_array

# FFmpeg's numbers for a matrix and a range. A stream that states neither is BT.601 with video range.
BT601, VIDEO_RANGE = 6, 1
_BT709, _FULL_RANGE = 1, 2
_LIKE_BT601 = (2, 5, BT601)

# BT.709 as BT.601, both with video range: what (U - 128, V - 128) adds to Y, and what it makes of U and V.
_FROM_709 = (0.09931, 0.19170), (0.98985, -0.11065), (-0.07245, 0.98340)


def frame_of(picture: Any, encoding: str = "") -> Frame:
    """nv12 where the picture is 8-bit 4:2:0 with video range, which spares a conversion; else bgr8 or mono8.

    `encoding` says that it is something else: mono8, or a Bayer mosaic, which travels as luma.
    """
    name = picture.format.name
    if encoding:
        stated = encoding_named(encoding)
        if stated.family == "bayer" and name in ("gray", "yuv420p", "yuvj420p", "yuv444p", "yuvj444p"):
            return luma_of(picture, encoding)
        return frame_from_array(_converted(picture, "gray" if stated.channels == 1 else "bgr24"), encoding)
    if name.startswith("gray"):
        return frame_from_array(_converted(picture, "gray"))
    if name != "yuv420p" or picture.color_range == _FULL_RANGE or picture.colorspace not in (*_LIKE_BT601, _BT709):
        return frame_from_array(_converted(picture, "bgr24"))
    luma, u, v = (_plane(picture, index) for index in range(3))
    if picture.colorspace == _BT709:
        luma, u, v = _as_bt601(luma, u, v)
    return Frame(ENCODINGS["nv12"], luma, _interleaved(u, v))


def luma_of(picture: Any, encoding: str) -> Frame:
    """The first plane as it is, for a stream that carries one channel there."""
    return frame_from_array(_plane(picture, 0), encoding)


def _plane(picture: Any, index: int) -> Array:
    plane = picture.planes[index]
    rows: Array = np.frombuffer(plane, np.uint8).reshape(plane.height, plane.line_size)[:, : plane.width]
    rows.flags.writeable = False  # the decoder predicts later frames from it
    return rows


def _converted(picture: Any, pixel_format: str) -> Array:
    """By the matrix that the picture states."""
    converted = picture.reformat(
        format=pixel_format,
        src_color_range=_FULL_RANGE if picture.color_range == _FULL_RANGE else VIDEO_RANGE,
        dst_color_range=_FULL_RANGE,
        threads=1,
    )
    return np.asarray(converted.to_ndarray())


def _interleaved(even: Array, odd: Array) -> Array:
    return np.asarray(cv2.merge([even, odd])).reshape(len(even), -1)


def _as_bt601(luma: Array, u: Array, v: Array) -> tuple[Array, Array, Array]:
    shift, new_u, new_v = (cv2.addWeighted(u, a, v, b, 128 * (1 - a - b)) for a, b in _FROM_709)
    shift_of_row, new_luma = _interleaved(shift, shift), np.empty(luma.shape, np.uint8)
    for first in (0, 1):  # two rows share their colour
        cv2.addWeighted(luma[first::2], 1, shift_of_row, 1, -128, dst=new_luma[first::2])
    return new_luma, new_u, new_v


def fits_video(encoding: Encoding) -> bool:
    """Whether such images are pictures. Depth and other measurements would not survive."""
    return encoding.family != "depth" and encoding.dtype in ("u1", "u2") and encoding.as_colour.channels != 2


def check_fits_video(encoding: Encoding) -> None:
    if not fits_video(encoding):
        raise FrameError(
            "not encodable", f"H.264 holds pictures, and would spoil {encoding.name}. Use PNG or raw images."
        )


def picture_of(frame: Frame) -> Any:
    """BT.601 with video range. 4:2:0 cannot hold an odd size, so that is 4:4:4, and keeps its size to the pixel."""
    check_fits_video(frame.encoding)
    av, (width, height) = require("av", "video"), frame.size
    if frame.encoding.name == "nv12" and frame.chroma is not None:
        picture = av.VideoFrame(width, height, "nv12")
        for plane, rows in zip(picture.planes, (frame.pixels, frame.chroma), strict=True):
            np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)[:, :width] = rows
        return picture
    pixels = to_colour(frame, 0, slice(0, height))
    if pixels.dtype != np.uint8:
        pixels = (pixels >> 8).astype(np.uint8)
    order = "rgb" if frame.encoding.name.startswith("rgb") else "bgr"
    layout = "gray" if pixels.ndim == 2 else f"{order}24" if pixels.shape[2] == 3 else f"{order}a"
    return av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(pixels), layout).reformat(
        format="yuv444p" if width % 2 or height % 2 else "nv12",
        dst_colorspace="ITU601",
        src_color_range=_FULL_RANGE,
        dst_color_range=VIDEO_RANGE,
        threads=1,
    )
