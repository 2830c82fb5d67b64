"""Binning: the blocks of a frame whose means are warped. That is cheaper than warping first, at full size."""

from dataclasses import replace
from typing import NamedTuple

import cv2

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.window import Window


class Blocks(NamedTuple):
    """The size of the blocks, and the pixel at which the first one starts."""

    across: int = 1
    down: int = 1
    left: int = 0
    top: int = 0

    @property
    def area(self) -> int:
        return self.across * self.down

    def rows(self, first: int, last: int) -> slice:
        """The rows of the frame that these rows of blocks cover."""
        return slice(self.top + first * self.down, self.top + last * self.down)


def blocks_for(rectification: Rectification, size: tuple[int, int], binning: tuple[int, int]) -> tuple[Blocks, Window]:
    """Blocks of a frame of `size` that line up with the output's, and their window on the sensor."""
    across, down = (max(1, min(factor, side // 2)) for factor, side in zip(binning, size, strict=True))
    source, output = rectification.camera.window, rectification.window
    left = round((output.x - source.x) / source.binning_x) % across
    top = round((output.y - source.y) / source.binning_y) % down
    x, y = left * source.binning_x, top * source.binning_y
    shifted = replace(source, x=source.x + x, y=source.y + y, width=source.width - x, height=source.height - y)
    return Blocks(across, down, left, top), shifted.binned(across, down)


def average(pixels: Array, across: int, down: int) -> Array:
    """The means of whole blocks; what is left over at the right and the bottom is dropped."""
    height, width = len(pixels) // down, pixels.shape[1] // across
    means: Array = cv2.resize(pixels[: height * down, : width * across], (width, height), interpolation=cv2.INTER_AREA)
    return means
