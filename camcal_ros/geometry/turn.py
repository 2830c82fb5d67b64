"""Quarter turns of a finished picture, for a camera on its side or upside down."""

import math
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array

_COSINE_AND_SINE = {0: (1, 0), 90: (0, 1), 180: (-1, 0), 270: (0, -1)}
QUARTER_TURNS_DEG = tuple(_COSINE_AND_SINE)


def quarter_rotation(degrees: int) -> Array:
    """turned_from_unturned, for the axes of a camera whose picture is turned clockwise."""
    cosine, sine = _COSINE_AND_SINE[degrees]
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]], float)


@dataclass(frozen=True)
class Turn:
    """A picture of `unturned_size`, turned clockwise by `degrees`. Every pixel lands on a pixel."""

    unturned_size: tuple[int, int]
    degrees: int

    @property
    def size(self) -> tuple[int, int]:
        width, height = self.unturned_size
        return (height, width) if self.degrees % 180 else (width, height)

    @property
    def matrix(self) -> Array:
        """Takes a pixel (u, v, 1) to the turned picture; the middle stays the middle."""
        matrix = quarter_rotation(self.degrees)
        matrix[:2, 2] = (np.subtract(self.size, 1) - matrix[:2, :2] @ np.subtract(self.unturned_size, 1)) / 2
        return matrix

    def columns_and_rows(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        """From one value a column and one a row, the same for the turned picture."""
        for _ in range(self.degrees // 90):
            columns, rows = rows[::-1], columns
        return columns, rows

    def camera(self, projection: Array) -> tuple[Array, Array]:
        """P of the unturned picture -> P of the turned one, and the rotation turned_from_unturned.

        K must keep a zero below its diagonal. So where P has skew, the axes turn by slightly more or less than pixels.
        """
        turned = self.matrix @ projection
        focal = math.hypot(*turned[1, :2])
        sine, cosine = turned[1, :2] / focal
        rotation = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
        turned[:, :3] = turned[:, :3] @ rotation.T
        turned[1, :2] = 0, focal
        return turned, rotation
