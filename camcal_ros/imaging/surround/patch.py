"""One camera's part of the surround picture."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.blocks import average
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.pipeline import new_image
from camcal_ros.imaging.surround.palette import converted
from camcal_ros.imaging.surround.runs import RUN, as_runs
from camcal_ros.imaging.surround.sight import Shot
from camcal_ros.imaging.warp import NEAREST, Layout, Warp, make_warp

# Lanczos reaches four pixels either way.
_KERNEL_REACH = 5
# Runs in a row of a table. OpenCV takes no more than 32767 rows.
_RUNS_A_ROW = 64
# Runs are sorted into bands of this many rows of the image, which then is read once from top to bottom.
_BAND = 16


class Patch:
    """Warps only the runs in which a camera has a share, packed one after another.

    Where the picture shrinks the image, a run comes from a halved copy of it, so that asphalt does not glitter.
    """

    def __init__(self, example: Shot, weight: Array, compared: Array, encoding: Encoding, options: ImageOptions):
        """`compared` are flat indices of the pixels for `sample`. Frames must have the example's size and encoding."""
        sight, frame = example.sight, example.frame
        self._source, self._encoding = frame.encoding.as_colour, encoding
        painted = as_runs(weight > 0)
        runs = np.flatnonzero(painted.any(axis=1))
        unpainted = ~painted[runs]
        x, y = (np.where(unpainted, np.float32("nan"), as_runs(table)[runs]) for table in (sight.map_x, sight.map_y))
        levels = np.where(unpainted, 255, as_runs(sight.levels)[runs]).min(axis=1) * (options.interpolation != NEAREST)

        sample_x, sample_y = (table.ravel()[compared].astype(np.intp) for table in (sight.map_x, sight.map_y))
        self._top_level = int(levels.max())
        # Of a frame, only these rows are needed in colour, and only this part of them halved.
        self.rows = _span(np.concatenate([y.ravel(), sample_y]), self._top_level, frame.size[1])
        y -= self.rows.start
        self._samples = sample_y - self.rows.start, sample_x
        size = frame.size[0], self.rows.stop - self.rows.start
        shrunk = levels > 0 if self._top_level else slice(None)
        self._halved = _span(y[shrunk], self._top_level, size[1]), _span(x[shrunk], self._top_level, size[0])

        self._layers: dict[int, tuple[slice, Warp]] = {}
        order = np.empty(0, np.intp)
        for level in np.unique(levels).tolist():
            own = np.flatnonzero(levels == level)
            own = own[np.argsort(np.nanmin(y[own], axis=1) // _BAND, kind="stable")]
            own = np.pad(own, (0, -len(own) % _RUNS_A_ROW), "edge")
            *tables, level_size = self._in_halved(x[own], y[own], level) if level else (x[own], y[own], size)
            layout = Layout(level_size, self._source.dtype, self._source.channels)
            map_x, map_y = (np.reshape(table, (-1, _RUNS_A_ROW * RUN)) for table in tables)
            place = slice(len(order) // _RUNS_A_ROW, (len(order) + len(own)) // _RUNS_A_ROW)
            self._layers[level] = place, make_warp(map_x, map_y, layout, options.interpolation, options.threads)
            order = np.concatenate([order, own])
        # Which run of the picture each of `warp`'s is. Some are there twice, to fill a table's last row.
        self.runs = runs[order]
        self._packed_size = _RUNS_A_ROW * RUN, len(order) // _RUNS_A_ROW

    def sample(self, rows: Array) -> Array:
        """The colours (1 or 3, n) at the compared pixels, as shares of full scale."""
        found = rows[self._samples][None]
        if self._source.channels > 1 and found.size:
            found = converted(found, self._source, self._encoding)[0].T
        shares: Array = found.astype(np.float32, order="C") / np.float32(np.iinfo(found.dtype).max)
        return shares

    def warp(self, rows: Array, gains: Array | None) -> Array:
        """The samples of each of `runs`, in the picture's encoding."""
        source, packed = rows, new_image(self._source, self._packed_size)
        for level in range(self._top_level + 1):
            if level:
                source = average(source if level > 1 else rows[self._halved], 2, 2)
            if level in self._layers:
                place, warp = self._layers[level]
                warp(source, packed[place])
        pixels = converted(packed, self._source, self._encoding)
        if gains is not None:
            cv2.transform(pixels, np.diag(gains[: self._encoding.channels]), dst=pixels)
        return pixels.reshape(len(self.runs), -1)

    def _in_halved(self, x: Array, y: Array, level: int) -> tuple[Array, Array, tuple[int, int]]:
        """The same places in the copy that is halved `level` times, and its size."""
        rows, columns = self._halved
        width, height = (columns.stop - columns.start) >> level, (rows.stop - rows.start) >> level
        x = np.clip((x - columns.start + 0.5) / 2**level - 0.5, 0, width - 1)
        y = np.clip((y - rows.start + 0.5) / 2**level - 0.5, 0, height - 1)
        return x, y, (width, height)


def _span(places: Array, level: int, side: int) -> slice:
    """The rows or columns that samples at these places read, in an image that is halved up to `level` times."""
    first, last = (int(extreme(places)) >> level for extreme in (np.nanmin, np.nanmax))
    return slice(max(first - _KERNEL_REACH, 0) << level, min((last + _KERNEL_REACH + 1) << level, side))
