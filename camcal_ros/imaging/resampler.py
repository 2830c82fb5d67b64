"""Everything between converted source rows and a rectified image: binning, the warp, and depth's own rules."""

from dataclasses import replace

import numpy as np

from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.window import Window
from camcal_ros.imaging.antialias import average, make_smooth_warp
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.warp import AREA, NEAREST, Layout, make_warp

# Lanczos reaches four rows either way.
_KERNEL_REACH = 5


class Resampler:
    """For frames laid out like `example`. It reads only `rows` of them, and may be called from several threads."""

    def __init__(self, rectification: Rectification, example: Frame, options: ImageOptions) -> None:
        encoding = example.encoding.as_colour
        is_depth = encoding.family == "depth"
        interpolation = NEAREST if is_depth else options.interpolation
        self._depth_gain = rectification.depth_gain() if is_depth else None
        self._as_float = interpolation != NEAREST and encoding.dtype in ("i1", "i4")  # which OpenCV cannot blend

        # Averaging first and warping the smaller image is cheaper than full size, where the reverse is dearer.
        wanted = (1, 1) if interpolation == NEAREST else (options.binning_x, options.binning_y)
        across, down = (max(1, min(factor, side // 2)) for factor, side in zip(wanted, example.size, strict=True))
        self._binning = across, down
        self._left, top, source = _binned_source(rectification, across, down)
        map_x, map_y = rectification.table(source)

        smooth = interpolation == AREA or (interpolation != NEAREST and _is_free_view(options))
        first, last = 0, source.size[1]
        if any(options.roi) and not smooth:
            first, last = _rows_read(map_x, map_y, source.size)
            map_y -= first
        self.rows = slice(top + first * down, top + last * down)

        in_place = encoding == example.encoding and self._binning == (1, 1) and not self._as_float
        layout = Layout(
            (source.size[0], last - first),
            "f8" if self._as_float else encoding.dtype,
            encoding.channels,
            example.pixels.strides[0] if in_place else 0,
        )
        self._warp = (make_smooth_warp if smooth else make_warp)(map_x, map_y, layout, interpolation, options.threads)

    def __call__(self, rows: Array, out: Array) -> None:
        if self._as_float:
            rows = rows.astype(np.float64)
        if self._binning != (1, 1):
            rows = average(rows[:, self._left :], *self._binning)
        if self._as_float:
            blended, limits = np.empty(out.shape), np.iinfo(out.dtype)
            self._warp(rows, blended)
            out[...] = np.clip(np.rint(np.nan_to_num(blended)), limits.min, limits.max)
        else:
            self._warp(rows, out)
        if self._depth_gain is not None:
            _scale_depth(out, self._depth_gain)


def _is_free_view(options: ImageOptions) -> bool:
    """The calibrated view at its own size is sampled as image_proc samples it, shrunk or not."""
    return options.view != "calibrated" or bool(options.view_width or options.view_height)


def _binned_source(rectification: Rectification, across: int, down: int) -> tuple[int, int, Window]:
    """Where in the input the blocks start, so that they line up with the output's; and their window on the sensor."""
    source, output = rectification.camera.window, rectification.window
    left = round((output.x - source.x) / source.binning_x) % across
    top = round((output.y - source.y) / source.binning_y) % down
    x, y = left * source.binning_x, top * source.binning_y
    shifted = replace(source, x=source.x + x, y=source.y + y, width=source.width - x, height=source.height - y)
    return left, top, shifted.binned(across, down)


def _rows_read(map_x: Array, map_y: Array, size: tuple[int, int]) -> tuple[int, int]:
    read = map_y[inside(map_x, map_y, *size)]
    if not read.size:
        return 0, size[1]
    return max(int(read.min()) - _KERNEL_REACH, 0), min(int(read.max()) + _KERNEL_REACH + 1, size[1])


def _scale_depth(depth: Array, gain: Array) -> None:
    with np.errstate(all="ignore"):
        scaled = depth * gain
        depth[...] = scaled if depth.dtype.kind == "f" else np.where(scaled <= 65535, np.rint(scaled), 0)
