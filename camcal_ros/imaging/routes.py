"""The two ways from a frame's pixels to warped ones: one pass through the kernel, or one step after another."""

from dataclasses import replace

import numpy as np

from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.imaging import kernel
from camcal_ros.imaging.antialias import make_smooth_warp, shrinks
from camcal_ros.imaging.blocks import Blocks, average
from camcal_ros.imaging.colour import is_yuv, luma_as_grey, to_colour, to_grey
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.tables import Table
from camcal_ros.imaging.warp import AREA, NEAREST, Layout, fits_kernel, is_identity, make_warp

# Lanczos reaches four rows either way.
_REACH = 5


class OnePass:
    """The kernel converts, bins, warps and makes grey while each row is in the cache."""

    def __init__(self, table: Table, picture: Layout, interpolation: int, options: ImageOptions) -> None:
        self._warp = kernel.KernelWarp(*table, picture.size, interpolation == NEAREST, options.threads)
        self._debayer = options.debayer
        first, last = self._warp.rows_read
        self.rows_read = first, max(last, 1)

    def __call__(self, frame: Frame, blocks: Blocks, colour: Array | None, grey: Array | None) -> None:
        if kernel.converts(frame, self._debayer):
            self._warp.of_frame(frame, blocks, colour, grey)
            return
        if grey is not None and is_yuv(frame.encoding):
            self._warp.of_frame(luma_as_grey(frame), blocks, grey, None)
            grey = None
        if colour is not None or grey is not None:
            rows = blocks.rows(*self.rows_read)
            converted = Frame(frame.encoding.as_colour, to_colour(frame, self._debayer, rows))
            self._warp.of_frame(converted, blocks._replace(top=blocks.top - rows.start), colour, grey)


class StepByStep:
    """OpenCV converts and bins the rows that are read, and then any warp takes them."""

    def __init__(self, table: Table, picture: Layout, interpolation: int, options: ImageOptions, smooth: bool) -> None:
        self._debayer = options.debayer
        self._as_float = interpolation != NEAREST and picture.dtype in ("i1", "i4")  # which OpenCV cannot blend
        (map_x, map_y), (width, height) = table, picture.size
        first, last = _rows_read(table, picture.size) if any(options.roi) and not smooth else (0, height)
        self.rows_read, self._width = (first, last), width
        part = replace(picture, size=(width, last - first), dtype="f8" if self._as_float else picture.dtype)
        make = make_smooth_warp if smooth else make_warp
        self._warp = make(map_x, map_y - first if first else map_y, part, interpolation, options.threads)

    def __call__(self, frame: Frame, blocks: Blocks, colour: Array | None, grey: Array | None) -> None:
        if grey is not None and is_yuv(frame.encoding):
            self._resample(luma_as_grey(frame), blocks, grey)
            grey = None
        if colour is None and grey is not None:
            colour = np.empty((*grey.shape, frame.encoding.as_colour.channels), grey.dtype)
        if colour is not None:
            self._resample(frame, blocks, colour)
            if grey is not None:
                to_grey(colour, frame.encoding, grey)

    def _resample(self, frame: Frame, blocks: Blocks, out: Array) -> None:
        rows = to_colour(frame, self._debayer, blocks.rows(*self.rows_read))[:, blocks.left :]
        if self._as_float:
            rows = rows.astype(np.float64)
        if blocks.area > 1:
            rows = average(rows, blocks.across, blocks.down)
        rows = rows[:, : self._width]
        if self._as_float:
            blended, limits = np.empty(out.shape), np.iinfo(out.dtype)
            self._warp(rows, blended)
            out[...] = np.clip(np.rint(np.nan_to_num(blended)), limits.min, limits.max)
        else:
            self._warp(rows, out)


def make_route(
    table: Table, picture: Layout, blocks: Blocks, interpolation: int, options: ImageOptions
) -> OnePass | StepByStep:
    """The table leads into `picture`, which is the means of `blocks` of a frame, in colour."""
    may_smooth = interpolation == AREA or (interpolation != NEAREST and _is_free_view(options))
    smooth = may_smooth and shrinks(*table, picture.size)
    is_copy = blocks.area == 1 and is_identity(*table, picture.size)
    if smooth or is_copy or blocks.area > kernel.MAX_BLOCK or not fits_kernel(table[0], picture, interpolation):
        return StepByStep(table, picture, interpolation, options, smooth)
    return OnePass(table, picture, interpolation, options)


def _is_free_view(options: ImageOptions) -> bool:
    """The calibrated view at its own size is sampled as image_proc samples it, shrunk or not."""
    return options.view != "calibrated" or bool(options.view_width or options.view_height)


def _rows_read(table: Table, size: tuple[int, int]) -> tuple[int, int]:
    read = table[1][inside(*table, *size)]
    if not read.size:
        return 0, size[1]
    return max(int(read.min()) - _REACH, 0), min(int(read.max()) + _REACH + 1, size[1])
