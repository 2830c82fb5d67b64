"""Where tables come from: the lens model, or for a moving roi, a table of the whole picture."""

from dataclasses import replace

import numpy as np

from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.geometry.window import Window

Table = tuple[Array, Array]

# A smaller table takes two milliseconds to work out; a larger whole is not worth its 8 bytes a pixel.
_MIN_CUT_PIXELS, _MAX_WHOLE_PIXELS = 2**18, 2**24


class WholeTables:
    """Cuts the table of an roi from that of the whole picture, to the same values as working it out would give.

    With binning there is a whole table for each place in a block at which an roi can start. They are smaller by as
    much, so together they still have a value for each unbinned pixel.
    """

    def __init__(self, cameras: int) -> None:
        self._cameras = LruCache[dict[tuple[Window, Window], Table]](cameras)

    def table(self, rectification: Rectification, source: Window) -> Table:
        part, (full_width, full_height) = rectification.window, rectification.view.size
        width, height = part.size
        is_worth_it = width * height >= _MIN_CUT_PIXELS and full_width * full_height <= _MAX_WHOLE_PIXELS
        if not is_worth_it or part.binning_x % 1 or part.binning_y % 1:
            return rectification.table(source)
        (left, x), (top, y) = divmod(part.x, part.binning_x), divmod(part.y, part.binning_y)
        whole = replace(part, x=x, y=y, width=full_width - x, height=full_height - y)
        tables = self._cameras.get(rectification.camera, dict)
        if (whole, source) not in tables:
            tables[whole, source] = replace(rectification, window=whole).table(source)
        box = slice(int(top), int(top) + height), slice(int(left), int(left) + width)
        quarters = rectification.options.rotate_deg // 90
        map_x, map_y = (np.rot90(np.rot90(table, quarters)[box], -quarters) for table in tables[whole, source])
        return map_x, map_y
