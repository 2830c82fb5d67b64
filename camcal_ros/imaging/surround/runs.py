"""A picture as runs of pixels in reading order. Whole runs are cheap to pick out, to warp and to put back."""

import numpy as np

from camcal_ros.geometry.arrays import Array

RUN = 16


def as_runs(picture: Array) -> Array:
    """(height, width) -> (runs, RUN), with zeros after the last pixel."""
    flat = picture.ravel()
    return (np.pad(flat, (0, -len(flat) % RUN)) if len(flat) % RUN else flat).reshape(-1, RUN)


def put_runs(picture: Array, places: Array, runs: Array) -> None:
    """picture[places] = runs, which numpy does several times faster when a run is one item."""
    whole = np.dtype((np.void, picture.strides[0]))
    picture.view(whole)[:, 0][places] = runs.view(whole)[:, 0]
