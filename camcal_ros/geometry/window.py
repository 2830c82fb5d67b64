"""How an image's pixels lie on a full-resolution picture: an ROI, then binning."""

import math
from dataclasses import dataclass, replace

import numpy as np

from camcal_ros.geometry.arrays import Array


@dataclass(frozen=True)
class Window:
    """An ROI in unbinned pixels, and the size of one image pixel in those.

    Image pixel u has its centre at x + (u + 0.5) * binning_x - 0.5 - skip_x. `skip_x` is 0 where pixels are averaged,
    and (binning - 1) / 2 where a driver keeps the first of each block. Binning is fractional for a rescaled image.
    """

    x: float
    y: float
    width: float
    height: float
    binning_x: float = 1
    binning_y: float = 1
    skip_x: float = 0
    skip_y: float = 0

    @property
    def size(self) -> tuple[int, int]:
        return math.floor(self.width / self.binning_x + 1e-9), math.floor(self.height / self.binning_y + 1e-9)

    @property
    def origin(self) -> tuple[float, float]:
        """The centre of image pixel (0, 0)."""
        return self.x + (self.binning_x - 1) / 2 - self.skip_x, self.y + (self.binning_y - 1) / 2 - self.skip_y

    def skipping(self) -> "Window":
        return replace(self, skip_x=(self.binning_x - 1) / 2, skip_y=(self.binning_y - 1) / 2)

    def binned(self, across: float, down: float) -> "Window":
        return replace(self, binning_x=self.binning_x * across, binning_y=self.binning_y * down)

    def to_full(self, pixels: Array) -> Array:
        """Image pixels (..., 2) -> where they lie on the full picture."""
        full: Array = pixels * (self.binning_x, self.binning_y) + self.origin
        return full

    def from_full(self, full: Array) -> Array:
        """The reverse of `to_full`."""
        pixels: Array = (full - self.origin) / (self.binning_x, self.binning_y)
        return pixels

    def fold(self, matrix: Array) -> Array:
        """K or P of the full picture -> of the image. Tx scales with fx, so it stays -fx * baseline."""
        x, y = self.origin
        return np.array(
            [(matrix[0] - x * matrix[2]) / self.binning_x, (matrix[1] - y * matrix[2]) / self.binning_y, matrix[2]]
        )
