"""The pixels of a crop."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.crop import Crop
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.regions import colour_region, region


def cropped(frame: Frame, crop: Crop) -> Frame:
    """Without binning, the frame's own bytes. Bayer and YUV are binned as BGR, which keeps every colour in place."""
    if frame.encoding.family == "depth":
        return Frame(frame.encoding, _nearest_to_the_middles(region(frame, crop.box).pixels, crop))
    if crop.binning == (1, 1) and not any(crop.shift):
        return region(frame, crop.box)
    x, y, width, height = crop.box
    # A shift reads one pixel past the box, where there is one.
    colour = colour_region(frame, (x, y, min(width + 1, frame.size[0] - x), min(height + 1, frame.size[1] - y)))
    is_blendable = colour.encoding.dtype not in ("i1", "i4")  # by OpenCV
    pixels = colour.pixels if is_blendable else colour.pixels.astype(np.float64)
    if any(crop.shift):
        pixels = _shifted(pixels, crop.shift)
    means = cv2.resize(pixels[:height, :width], crop.size, interpolation=cv2.INTER_AREA)
    return Frame(colour.encoding, means if is_blendable else np.rint(means).astype(colour.encoding.dtype))


def _nearest_to_the_middles(depth: Array, crop: Crop) -> Array:
    left, top = (int(block / 2 + shift) for block, shift in zip(crop.binning, crop.shift, strict=True))
    return depth[top :: crop.binning[1], left :: crop.binning[0]]


def _shifted(pixels: Array, shift: tuple[float, float]) -> Array:
    """Each pixel becomes what lies `shift`, under one pixel, to its right and below it."""
    across, down = (np.array([0, 1 - part, part]) for part in shift)
    blended: Array = cv2.sepFilter2D(pixels, -1, across, down, borderType=cv2.BORDER_REPLICATE)
    return blended
