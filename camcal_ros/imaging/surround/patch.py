"""One camera's part of the surround picture."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.antialias import make_smooth_warp
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.frame import image_shape
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.surround.palette import converted
from camcal_ros.imaging.surround.sight import Shot
from camcal_ros.imaging.warp import NEAREST, Layout, make_warp

# Rows that are read beyond those which the table names: for Lanczos, and for the halved copies that smooth the warp.
_MARGIN = 32


class Patch:
    """Warps only the pixels in which a camera has a share. It needs only `rows` of a frame like the example's."""

    def __init__(
        self, example: Shot, weight: Array, seam: Array, compared: Array, encoding: Encoding, options: ImageOptions
    ) -> None:
        """`seam` and `compared` are flat indices: of the pixels that cameras share, and of those that `sample` gets."""
        sight, frame, source = example.sight, example.frame, example.frame.encoding.as_colour
        self._sight, self._source, self._encoding = sight, source, encoding
        painted = weight > 0
        left, top, width, height = cv2.boundingRect(painted.view(np.uint8))
        self._box = box = slice(top, top + height), slice(left, left + width)
        self._painted = painted[box].astype(np.uint8)
        self._warped = np.empty(image_shape(source, (width, height)), source.dtype)

        self._seam_places = np.flatnonzero(painted.ravel()[seam])
        rows, columns = np.divmod(seam[self._seam_places], weight.shape[1])
        self._seam_pixels = (rows - top) * width + columns - left
        self._seam_weights = weight[rows, columns][:, None].repeat(encoding.channels, axis=1)

        read = np.concatenate([sight.map_y[painted], sight.map_y.ravel()[compared]])
        first = max(int(read.min()) // _MARGIN - 1, 0) * _MARGIN
        self.rows = slice(first, min(int(read.max()) + 2 * _MARGIN, frame.size[1]))
        stride = frame.pixels.strides[0] if source == frame.encoding else 0
        layout = Layout((frame.size[0], self.rows.stop - first), source.dtype, source.channels, stride)
        map_x = np.where(painted[box], sight.map_x[box], np.float32("nan"))
        make = make_warp if options.interpolation == NEAREST else make_smooth_warp
        self._warp = make(map_x, sight.map_y[box] - first, layout, options.interpolation, options.threads)

    def sample(self, rows: Array, places: Array) -> Array:
        """The colours (1 or 3, n) at these flat indices of the picture, as shares of full scale."""
        x, y = (table.ravel()[places].astype(np.intp) for table in (self._sight.map_x, self._sight.map_y))
        found = rows[y - self.rows.start, x][None]
        colours = found if self._source.channels == 1 else converted(found, self._source, self._encoding)[0].T
        return colours.astype(np.float32, order="C") / np.float32(np.iinfo(colours.dtype).max)

    def paint(self, rows: Array, gains: Array | None, out: Array, seam_sums: Array) -> None:
        """Copies its pixels to `out`, and adds its share of the seam's to `seam_sums` (n, channels)."""
        self._warp(rows, self._warped)
        pixels, channels = converted(self._warped, self._source, self._encoding), self._encoding.channels
        if gains is not None:
            cv2.transform(pixels, np.diag(gains[:channels]), dst=pixels)
        cv2.copyTo(pixels, self._painted, out[self._box])
        shared = pixels.reshape(-1, channels).take(self._seam_pixels, axis=0) * self._seam_weights
        for channel in range(channels):  # several times faster than all channels at once
            seam_sums[:, channel][self._seam_places] += shared[:, channel]
