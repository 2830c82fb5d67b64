"""Applies one look-up table, with our C kernel where that fits and with OpenCV elsewhere."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.imaging import kernel
from camcal_ros.imaging.bands import in_bands

HAS_KERNEL = kernel.IS_BUILT

NEAREST, LINEAR, CUBIC, AREA, LANCZOS = range(5)
_OPENCV_METHOD = (cv2.INTER_NEAREST, cv2.INTER_LINEAR, cv2.INTER_CUBIC, cv2.INTER_LINEAR, cv2.INTER_LANCZOS4)

# Writes a warped source into the second array.
Warp = Callable[[Array, Array], None]


@dataclass(frozen=True)
class Layout:
    """The sources that a warp is made for. Their rows may be padded."""

    size: tuple[int, int]
    dtype: str
    channels: int


def engine() -> str:
    if HAS_KERNEL:
        return f"the C kernel ({kernel.instructions()})"
    return f"OpenCV {cv2.__version__}, as the C kernel was not built (install a compiler and python3-dev, then rebuild)"


def make_warp(map_x: Array, map_y: Array, source: Layout, interpolation: int, threads: int) -> Warp:
    """A position up to half a pixel outside takes the edge's value. Further out is border: 0, or NaN for floats."""
    if is_identity(map_x, map_y, source.size):
        return lambda pixels, out: np.copyto(out, pixels)
    if fits_kernel(map_x, source, interpolation):
        return kernel.KernelWarp(map_x, map_y, source.size, interpolation == NEAREST, threads)
    return _opencv_warp(map_x, map_y, source, interpolation, min(threads, len(map_x)))


def fits_kernel(map_x: Array, source: Layout, interpolation: int) -> bool:
    is_whole = source.dtype in ("u1", "u2") and interpolation in (NEAREST, LINEAR, AREA)
    is_depth = (source.dtype, source.channels, interpolation) == ("f4", 1, NEAREST)
    is_wide = min(source.size[0], map_x.shape[1]) >= kernel.MIN_WIDTH
    return HAS_KERNEL and (is_whole or is_depth) and is_wide and max(*source.size, *map_x.shape) <= kernel.MAX_SIDE


def is_identity(map_x: Array, map_y: Array, size: tuple[int, int]) -> bool:
    """Within float32's error, which is below what 8-bit weights resolve."""
    if map_x.shape[::-1] != size:
        return False
    u, v = np.arange(size[0], dtype=np.float32), np.arange(size[1], dtype=np.float32)[:, None]
    return all(
        np.abs(map_x[rows] - u).max() < 2e-3 and np.abs(map_y[rows] - v[rows]).max() < 2e-3
        for rows in (slice(1), slice(None))
    )


def _opencv_warp(map_x: Array, map_y: Array, source: Layout, interpolation: int, threads: int) -> Warp:
    width, height = source.size
    outside = ~inside(map_x, map_y, width, height)
    maps = [np.clip(map_x, 0, width - 1), np.clip(map_y, 0, height - 1)]
    # OpenCV's constant border would bleed into the picture through a wide kernel, or as NaN times zero.
    paints_border = source.dtype[0] == "f" or interpolation in (CUBIC, LANCZOS)
    for table in maps:
        table[outside] = 0 if paints_border else -16
        if interpolation == NEAREST:
            np.rint(table, out=table)
    if interpolation == NEAREST or cv2.__version__.startswith("4"):  # OpenCV 5 is faster on float maps
        maps = list(cv2.convertMaps(*maps, cv2.CV_16SC2, nninterpolation=interpolation == NEAREST))
    border = np.flatnonzero(outside) if paints_border else None
    mode = cv2.BORDER_REPLICATE if paints_border else cv2.BORDER_CONSTANT
    edges = np.linspace(0, len(map_x), threads + 1).astype(int)

    def warp(pixels: Array, out: Array) -> None:
        def warp_band(band: int) -> None:
            rows = slice(edges[band], edges[band + 1])
            second = None if interpolation == NEAREST else maps[1][rows]
            cv2.remap(pixels, maps[0][rows], second, _OPENCV_METHOD[interpolation], dst=out[rows], borderMode=mode)

        in_bands(warp_band, threads)
        if border is not None:
            out.reshape(outside.size, -1)[border] = np.nan if source.dtype[0] == "f" else 0

    return warp
