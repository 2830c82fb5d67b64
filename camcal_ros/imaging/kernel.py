"""Our C kernel (native/kernel.h), which converts, bins, warps and makes grey in one pass, without the GIL."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.bands import in_bands
from camcal_ros.imaging.blocks import Blocks
from camcal_ros.imaging.frame import Frame

try:
    from camcal_ros.imaging import _bilinear

    IS_BUILT = True
except ImportError:
    IS_BUILT = False

# As in native/kernel.h.
MIN_WIDTH, MAX_SIDE, MAX_BLOCK = 16, 32_767, 256
_PACKED = 0
_FORMATS = {
    **{
        f"bayer_{tile}{bits}": number
        for number, tile in enumerate(("rggb", "grbg", "gbrg", "bggr"), 1)
        for bits in (8, 16)
    },
    "yuyv": 5,
    "yuv422_yuy2": 5,
    "uyvy": 6,
    "yuv422": 6,
    "nv12": 7,
    "nv21": 8,
}
_NO_BINNING = Blocks()


def instructions() -> str:
    return _bilinear.instructions()


def converts(frame: Frame, debayer: int) -> bool:
    """Whether the kernel takes this frame as it is, where others need `to_colour` first."""
    encoding = frame.encoding
    if encoding.family == "bayer":
        return debayer == 0 and frame.size[1] > 2
    return encoding.name in _FORMATS or encoding.as_colour == encoding


class KernelWarp:
    """One table, prepared for pictures of `size`. It may be called from several threads."""

    def __init__(self, map_x: Array, map_y: Array, size: tuple[int, int], nearest: bool, threads: int) -> None:
        # Reading down columns misses the cache on every load, so such a table is run upright and its result turned.
        self._turn, undo = _quarter_turn(map_y)
        x, y = (_with_packed_rows(table) if undo is None else cv2.rotate(table, undo) for table in (map_x, map_y))
        self._plan = _bilinear.plan(x, y, size, nearest)
        self._threads = threads
        self.rows_read = _bilinear.rows_read(self._plan)

    def __call__(self, pixels: Array, out: Array) -> None:
        self._apply((_PACKED, _with_packed_rows(pixels), None), _NO_BINNING, out, None, False)

    def of_frame(self, frame: Frame, blocks: Blocks, colour: Array | None, grey: Array | None) -> None:
        """The picture is the frame's blocks. `blocks.top` is negative where the frame lacks its first rows."""
        name = frame.encoding.name
        source = _FORMATS.get(name, _PACKED), _with_packed_rows(frame.pixels), frame.chroma
        self._apply(source, blocks, colour, grey, name.startswith("rgb"))

    def _apply(
        self,
        source: tuple[int, Array, Array | None],
        blocks: Blocks,
        colour: Array | None,
        grey: Array | None,
        red_first: bool,
    ) -> None:
        target = self._upright(colour), self._upright(grey), red_first
        in_bands(lambda band: _bilinear.apply(self._plan, source, blocks, target, band, self._threads), self._threads)
        for upright, out in ((target[0], colour), (target[1], grey)):
            if self._turn is not None and upright is not None:
                cv2.rotate(upright, self._turn, out)

    def _upright(self, out: Array | None) -> Array | None:
        return out if out is None or self._turn is None else np.empty(out.swapaxes(0, 1).shape, out.dtype)


def _with_packed_rows(image: Array) -> Array:
    return image if image[0].flags.c_contiguous and image.flags.aligned else np.array(image, order="C")


def _quarter_turn(map_y: Array) -> tuple[int | None, int | None]:
    """Where the table's lines mostly run up or down the picture: the turn that it makes, and the opposite one."""
    height, width = map_y.shape
    if height < MIN_WIDTH:
        return None, None
    v, u = np.ogrid[: height - 1 : height // 16, : width - 1 : width // 16]
    with np.errstate(all="ignore"):
        along, across = map_y[v, u + 1] - map_y[v, u], map_y[v + 1, u] - map_y[v, u]
        is_steep = np.abs(along) > np.abs(across)
        if is_steep.sum() <= 4 * (np.abs(along) < np.abs(across)).sum():
            return None, None
    turns = cv2.ROTATE_90_CLOCKWISE, cv2.ROTATE_90_COUNTERCLOCKWISE
    return turns if np.sign(along[is_steep]).sum() < 0 else turns[::-1]
