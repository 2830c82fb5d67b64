"""The one path from a frame to its four images, live and offline."""

from collections.abc import Callable, Collection

import cv2
import numpy as np

from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification, for_image, stretch_warning
from camcal_ros.geometry.views import idle_settings
from camcal_ros.imaging.colour import debayer_warning, to_colour, to_grey
from camcal_ros.imaging.encodings import Encoding, encoding_named
from camcal_ros.imaging.frame import Frame, image_shape
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.resampler import Resampler

MONO, COLOUR, RECT, RECT_COLOUR = IMAGE_TOPICS = ("image_mono", "image_color", "image_rect", "image_rect_color")

# Gives the array that an output is written into: (topic, encoding, size) -> packed array.
Allocate = Callable[[str, Encoding, tuple[int, int]], Array]


def new_image(encoding: Encoding, size: tuple[int, int]) -> Array:
    return np.empty(image_shape(encoding, size), encoding.dtype)


class Pipeline:
    """Holds the table for the calibration in use, and builds another only when that changes. Thread-safe."""

    def __init__(self, options: ImageOptions, tables: int = 1) -> None:
        if options.encoding:
            encoding_named(options.encoding)
        self.options, self._tables = options, tables
        self._rectifications = LruCache[Rectification](8)
        self._resamplers = LruCache[Resampler](tables)

    def with_options(self, options: ImageOptions) -> "Pipeline":
        """A pipeline for other options, which takes over whatever this one has made that still holds."""
        return Pipeline(options, self._tables)

    @property
    def tables_built(self) -> int:
        return self._resamplers.makes

    def rectification(self, camera: Calibration, size: tuple[int, int] | None = None) -> Rectification:
        """The geometry for images of `size`, by default the size that the calibration describes. No table is built."""
        camera = for_image(camera, size or camera.window.size, self.options.rescale_calibration)
        return self._rectifications.get(camera, lambda: Rectification.of(camera, self.options))

    def warnings(
        self, camera: Calibration | None, size: tuple[int, int] | None, encoding: Encoding | None
    ) -> dict[str, str]:
        """Where the settings do not do to such frames what they seem to say, by kind."""
        options = self.options
        idle = idle_settings(camera, options) if camera else []
        found = {
            "idle settings": idle
            and f"The {options.view} view does not use {', '.join(idle)}. Set view, or leave that out.",
            "stretched image": options.rescale_calibration and camera and size and stretch_warning(camera, size),
            "debayer method": encoding and debayer_warning(encoding, options.debayer),
        }
        return {kind: text for kind, text in found.items() if text}

    def run(
        self, frame: Frame, rectification: Rectification | None, wanted: Collection[str], allocate: Allocate
    ) -> None:
        """Writes the wanted images; the rectified ones only if there is a rectification.

        Grey is always taken from the rectified colour, so no output's bytes depend on which others are wanted.
        """
        encoding, debayer = frame.encoding, self.options.debayer
        whole = None
        if MONO in wanted or COLOUR in wanted:
            whole = to_colour(frame, debayer, slice(0, frame.size[1]))
            if COLOUR in wanted:
                allocate(COLOUR, encoding.as_colour, frame.size)[...] = whole
            if MONO in wanted:
                to_grey(whole, encoding, allocate(MONO, encoding.as_grey, frame.size))
        if rectification is None or not (RECT in wanted or RECT_COLOUR in wanted):
            return
        resample = self._resamplers.get(
            (rectification.camera, encoding, frame.pixels.strides),
            lambda: Resampler(rectification, frame, self.options),
        )
        size = rectification.size
        first = RECT_COLOUR if RECT_COLOUR in wanted else None if encoding.is_colour else RECT
        rectified = allocate(first, encoding.as_colour, size) if first else new_image(encoding.as_colour, size)
        resample(to_colour(frame, debayer, resample.rows) if whole is None else whole[resample.rows], rectified)
        if RECT in wanted and first != RECT:
            to_grey(rectified, encoding, allocate(RECT, encoding.as_grey, size))

    def rectify(self, frame: Frame, rectification: Rectification) -> Array:
        """What image_rect_color carries, as a new array."""
        out = new_image(frame.encoding.as_colour, rectification.size)
        self.run(frame, rectification, (RECT_COLOUR,), lambda *_: out)
        return out

    def rectify_planar(self, frame: Frame, rectification: Rectification) -> Frame:
        """An nv12 frame -> a new, rectified one, whose size must be even."""
        (width, height), colour = rectification.size, self.rectify(frame, rectification)
        planes = cv2.cvtColor(colour, cv2.COLOR_BGR2YUV_I420)
        return Frame(frame.encoding, planes[:height], planes[height:].reshape(2, -1).T.reshape(height // 2, width))
