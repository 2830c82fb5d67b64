"""Any frame as the 8-bit grey picture that OpenCV's detectors take."""

import cv2
import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging import codecs
from camcal_ros.imaging.colour import to_colour, to_grey
from camcal_ros.imaging.frame import Frame


def grey_of(frame: Frame) -> Array:
    """Deeper pixels are stretched, as sensors put 10 or 12 bits at either end of 16."""
    encoding, (width, height) = frame.encoding, frame.size
    if encoding.as_grey.channels != 1:
        raise FrameError(
            "wrong encoding",
            f"An image in {encoding.name} has no brightness to look at. Give grey, colour, Bayer or YUV pictures.",
        )
    grey: Array = np.empty((height, width), encoding.as_grey.dtype)
    to_grey(to_colour(frame, 0, slice(0, height)), encoding, grey)
    if grey.dtype == np.uint8:
        return grey
    if grey.dtype.kind == "f":
        grey = np.nan_to_num(grey, posinf=0, neginf=0)
    low, high = np.percentile(grey[::7, ::7], (0.1, 99.9)).tolist()
    gain = 255 / ((high - low) or 1)
    stretched: Array = cv2.addWeighted(grey, gain, grey, 0, -low * gain, dtype=cv2.CV_8U)
    return stretched


def reduced(grey: Array, factor: int) -> Array:
    """Each block of `factor` by `factor` pixels averaged, as binning does."""
    if factor == 1:
        return grey
    height, width = (max(side // factor, 1) for side in grey.shape)
    small: Array = cv2.resize(grey[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    return small


def thumbnail(grey: Array) -> bytes:
    """A JPEG that is small enough to keep of every frame, for the plot."""
    small = reduced(grey, min(max(grey.shape) // 800 + 1, *grey.shape))
    return codecs.encode(np.ascontiguousarray(small), ".jpg")
