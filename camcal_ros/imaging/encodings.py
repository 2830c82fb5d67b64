"""ROS's image encodings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from camcal_ros.common.errors import FrameError, did_you_mean, shown

Family = Literal["mono", "colour", "bayer", "yuv422", "planar", "depth", "plain"]


@dataclass(frozen=True)
class Encoding:
    """How the pixels of a sensor_msgs/Image are laid out, and what they mean."""

    name: str
    family: Family
    dtype: str
    channels: int

    @cached_property
    def bits(self) -> int:
        return np.dtype(self.dtype).itemsize * 8

    @cached_property
    def is_colour(self) -> bool:
        return self.as_grey != self.as_colour

    @cached_property
    def as_colour(self) -> "Encoding":
        """What the colour topics carry."""
        return ENCODINGS[f"bgr{self.bits}"] if self.family in ("bayer", "yuv422", "planar") else self

    @cached_property
    def as_grey(self) -> "Encoding":
        """What the mono topics carry. Channels that are not colours have no grey, and stay as they are."""
        colour = self.as_colour
        return ENCODINGS[f"mono{self.bits}"] if colour.channels > 2 and colour.dtype in ("u1", "u2") else self


def _all() -> list[Encoding]:
    found = [Encoding(name, "yuv422", "u1", 2) for name in ("yuv422", "uyvy", "yuv422_yuy2", "yuyv")]
    found += [Encoding(name, "planar", "u1", 1) for name in ("nv12", "nv21", "nv24")]
    for bits, dtype in ((8, "u1"), (16, "u2")):
        found.append(Encoding(f"mono{bits}", "mono", dtype, 1))
        found += [Encoding(f"{order}{bits}", "colour", dtype, len(order)) for order in ("rgb", "bgr", "rgba", "bgra")]
        found += [Encoding(f"bayer_{tile}{bits}", "bayer", dtype, 1) for tile in ("rggb", "bggr", "gbrg", "grbg")]
    for prefix, dtype in {
        "8U": "u1",
        "8S": "i1",
        "16U": "u2",
        "16S": "i2",
        "32S": "i4",
        "32F": "f4",
        "64F": "f8",
    }.items():
        for channels in range(1, 5):
            name = f"{prefix}C{channels}"
            found.append(Encoding(name, "depth" if name in ("16UC1", "32FC1") else "plain", dtype, channels))
    return found


ENCODINGS = {encoding.name: encoding for encoding in _all()}
_BY_LOWER_CASE = {name.lower(): encoding for name, encoding in ENCODINGS.items()}
# None of ROS's: it says that the bytes of a raw image are a JPEG file. No frame has it once it is decoded.
JPEG_AS_RAW = Encoding("jpeg", "colour", "u1", 3)


def means_jpeg(name: str) -> bool:
    return name.strip().lower() in ("jpeg", "jpg", "mjpeg", "mjpg")


def find_encoding(name: str) -> Encoding | None:
    return _BY_LOWER_CASE.get(name.strip().lower())


def encoding_named(name: str) -> Encoding:
    if encoding := JPEG_AS_RAW if means_jpeg(name) else find_encoding(name):
        return encoding
    raise FrameError(
        "unknown encoding",
        f"The image encoding {shown(name)} is unknown.{did_you_mean(name.lower(), ENCODINGS)} "
        "Set encoding to one of ROS's, such as mono8, bgr8, bayer_rggb8, yuyv, nv12 or 16UC1.",
    )
