"""Everything between a frame and its rectified images: decoding, colour, binning, the warp, and depth's own rules."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging.blocks import Blocks, blocks_for
from camcal_ros.imaging.encodings import ENCODINGS, Encoding
from camcal_ros.imaging.frame import Frame, JpegFrame
from camcal_ros.imaging.jpeg import REDUCTIONS
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.routes import make_route
from camcal_ros.imaging.tables import Table, WholeTables
from camcal_ros.imaging.warp import NEAREST, Layout

_LUMA, _CHROMA = ENCODINGS["mono8"], ENCODINGS["8UC2"]
# Black, in video range.
_BLACK_LUMA, _BLACK_CHROMA = 16, 128


class Resampler:
    """For frames of one size and one type of sample. It may be called from several threads."""

    def __init__(
        self, rectification: Rectification, example: Frame, options: ImageOptions, wholes: WholeTables | None = None
    ) -> None:
        encoding = example.encoding.as_colour
        is_depth = encoding.family == "depth"
        interpolation = NEAREST if is_depth else options.interpolation
        self._depth_gain = rectification.depth_gain() if is_depth else None
        if self._depth_gain is not None and encoding.dtype == "u2":
            np.nan_to_num(self._depth_gain, copy=False)
        self._blocks, size, table = _binned_table(rectification, example.size, interpolation, options, wholes)
        self._route = make_route(table, _layout(size, encoding), self._blocks, interpolation, options)

    def __call__(self, frame: Frame, colour: Array | None, grey: Array | None = None) -> None:
        """Writes the rectified frame as `encoding.as_colour`, and for a frame of colours, as `encoding.as_grey`."""
        blocks = self._blocks
        if isinstance(frame, JpegFrame):
            # A mosaic must be debayered before it shrinks.
            fitting = (1,) if frame.encoding.family == "bayer" else REDUCTIONS
            reduction = next(by for by in fitting if not any(number % by for number in blocks))
            frame = frame.decoded(reduction, blocks.rows(*self._route.rows_read).stop)
            blocks = Blocks(*(number // reduction for number in blocks))
        self._route(frame, blocks, colour, grey)
        if self._depth_gain is not None and colour is not None:
            _scale_depth(colour, self._depth_gain)


class PlanarResampler:
    """For nv12 frames of one size, plane by plane. It may be called from several threads.

    As in H.264, a chroma sample lies on the left column of its four pixels, half-way between their two rows.
    """

    def __init__(
        self, rectification: Rectification, example: Frame, options: ImageOptions, wholes: WholeTables | None = None
    ) -> None:
        interpolation = options.interpolation
        blocks, size, table = _binned_table(rectification, example.size, interpolation, options, wholes)
        self._blocks, self._chroma_blocks = blocks, Blocks(blocks.across, blocks.down)
        self._luma = make_route(table, _layout(size, _LUMA), blocks, interpolation, options)
        self._luma_border = _border(inside(*table, *size), _BLACK_LUMA)

        x, y = ((values[::2, ::2] + values[1::2, ::2]) / 2 for values in table)
        seen = inside(x, y, *size)
        width, height = example.size[0] // 2 // blocks.across, example.size[1] // 2 // blocks.down
        x = _chroma_position(x, blocks.left, blocks.across, 0, width)
        y = _chroma_position(y, blocks.top, blocks.down, 0.5, height)
        x[~seen] = np.nan
        self._chroma = make_route(
            (x, y), _layout((width, height), _CHROMA), self._chroma_blocks, interpolation, options
        )
        self._chroma_border = _border(seen.repeat(2, axis=1), _BLACK_CHROMA)
        self._size = rectification.size

    def __call__(self, frame: Frame) -> Frame:
        assert frame.chroma is not None
        width, height = self._size
        planes = np.empty((height + height // 2, width), np.uint8)
        luma, chroma = planes[:height], planes[height:]
        self._luma(Frame(_LUMA, frame.pixels), self._blocks, luma, None)
        self._chroma(Frame(_CHROMA, _in_pairs(frame.chroma)), self._chroma_blocks, _in_pairs(chroma), None)
        for plane, border in ((luma, self._luma_border), (chroma, self._chroma_border)):
            if border is not None:
                plane |= border
        return Frame(frame.encoding, luma, chroma)


def _binned_table(
    rectification: Rectification,
    size: tuple[int, int],
    interpolation: int,
    options: ImageOptions,
    wholes: WholeTables | None,
) -> tuple[Blocks, tuple[int, int], Table]:
    """The blocks of a frame of `size`, the size of the picture of their means, and the table into that."""
    binning = (1, 1) if interpolation == NEAREST else (options.binning_x, options.binning_y)
    blocks, source = blocks_for(rectification, size, binning)
    return blocks, source.size, wholes.table(rectification, source) if wholes else rectification.table(source)


def _layout(size: tuple[int, int], encoding: Encoding) -> Layout:
    return Layout(size, encoding.dtype, encoding.channels)


def _chroma_position(binned_luma: Array, start: int, block: int, siting: float, count: int) -> Array:
    """Along one axis: from among the luma's blocks, which begin at `start`, to among the chroma's `count` blocks."""
    middle = (block - 1) / 2
    position: Array = np.clip(((binned_luma * block + start + middle - siting) / 2 - middle) / block, 0, count - 1)
    return position


def _border(seen: Array, value: int) -> Array | None:
    """What to add to a warped plane, whose border is 0; None where it has no border."""
    return None if seen.all() else (~seen).view(np.uint8) * np.uint8(value)


def _in_pairs(chroma: Array) -> Array:
    return chroma.reshape(len(chroma), -1, 2)


def _scale_depth(depth: Array, gain: Array) -> None:
    with np.errstate(all="ignore"):
        if depth.dtype.kind == "f":
            depth *= gain
        else:
            scaled = depth * gain
            cv2.threshold(scaled, 65_535, 0, cv2.THRESH_TOZERO_INV, scaled)
            np.rint(scaled, out=depth, casting="unsafe")
