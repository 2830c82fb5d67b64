"""A warp that takes each output pixel from a copy of the source which is halved as often as the view shrinks there."""

from dataclasses import replace

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.imaging.blocks import average
from camcal_ros.imaging.warp import Layout, Warp, make_warp

# Source pixels an output pixel, past which the next smaller copy is used.
_MAX_STRETCH = 1.4
_BLOCK = 8


def shrinks(map_x: Array, map_y: Array, size: tuple[int, int]) -> bool:
    """Whether a smooth warp would differ from a plain one."""
    return bool(_levels(map_x, map_y, size).any())


def make_smooth_warp(map_x: Array, map_y: Array, source: Layout, interpolation: int, threads: int) -> Warp:
    blocks = _levels(map_x, map_y, source.size)
    seen = inside(map_x, map_y, *source.size)
    levels = blocks.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[: len(seen), : seen.shape[1]]
    used = [level for level in np.unique(blocks).tolist() if (seen & (levels == level)).any()]
    if used in ([], [0]):
        return make_warp(map_x, map_y, source, interpolation, threads)

    layers = {}
    for level in used:
        # The finest level paints everything, the border too. Coarser ones paint over their own parts.
        mask = seen & (levels == level)
        x, y, width, height = cv2.boundingRect(mask.view(np.uint8)) if level > used[0] else (0, 0, *seen.shape[::-1])
        box = slice(y, y + height), slice(x, x + width)
        size = source.size[0] >> level, source.size[1] >> level
        level_x, level_y = (
            np.where(seen[box], np.clip((table[box] + 0.5) / 2**level - 0.5, 0, side - 1), np.float32("nan"))
            for table, side in zip((map_x, map_y), size, strict=True)
        )
        layout = replace(source, size=size)
        layers[level] = box, mask[box].astype(np.uint8), make_warp(level_x, level_y, layout, interpolation, threads)

    def warp(pixels: Array, out: Array) -> None:
        for level in range(used[-1] + 1):
            pixels = average(pixels, 2, 2) if level else pixels
            if level == used[0]:
                layers[level][2](pixels, out)
            elif level in layers:
                box, mask, warp_layer = layers[level]
                patch = np.empty(out[box].shape, out.dtype)
                warp_layer(pixels, patch)
                cv2.copyTo(patch, mask, out[box])

    return warp


def _levels(map_x: Array, map_y: Array, size: tuple[int, int]) -> Array:
    """How often to halve for each block of the output, judged from the longer of its two steps in the source."""
    height, width = map_x.shape
    v = np.minimum(np.arange(0, height, _BLOCK) + _BLOCK // 2, max(height - 2, 0))[:, None]
    u = np.minimum(np.arange(0, width, _BLOCK) + _BLOCK // 2, max(width - 2, 0))
    below, right = np.minimum(v + 1, height - 1), np.minimum(u + 1, width - 1)
    with np.errstate(all="ignore"):
        steps = [np.hypot(map_x[at] - map_x[v, u], map_y[at] - map_y[v, u]) for at in ((v, right), (below, u))]
        level = np.clip(np.nan_to_num(np.ceil(np.log2(np.fmax(*steps) / _MAX_STRETCH))), 0, 8)
    seen = inside(map_x[v, u], map_y[v, u], *size)
    known = np.where(seen, np.minimum(level, max(min(size).bit_length() - 2, 0)), 0).astype(np.uint8)
    return np.where(seen, known, cv2.dilate(known, None))
