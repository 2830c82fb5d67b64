"""Array helpers that the geometry shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from camcal_ros.common.errors import CamcalError

Array = NDArray[Any]


def flat(values: ArrayLike) -> tuple[float, ...]:
    """The numbers of a matrix as a tuple, which a frozen value can hold, compare and hash."""
    return tuple(np.asarray(values, dtype=float).ravel().tolist())


def vectors(values: ArrayLike, length: int, what: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape[-1:] != (length,):
        raise CamcalError(f"The {what} have shape {array.shape}. Give an array of shape (..., {length}).")
    return array


def pixel_grid(width: int, height: int, columns: int, rows: int) -> Array:
    """Pixels (rows * columns, 2) spread evenly over a picture, its corners included."""
    u, v = np.meshgrid(np.linspace(0, width - 1, columns), np.linspace(0, height - 1, rows))
    return np.stack([u.ravel(), v.ravel()], axis=-1)


def pixel_border(width: int, height: int, per_side: int = 65) -> Array:
    """Pixels (n, 2) along the four edges of a picture."""
    return np.concatenate([pixel_grid(width, height, per_side, 2), pixel_grid(width, height, 2, per_side)])


def inside(u: Array, v: Array, width: int, height: int) -> Array:
    """Which positions fall on a pixel of the picture. NaN does not."""
    return (u >= -0.5) & (u <= width - 0.5) & (v >= -0.5) & (v <= height - 0.5)
