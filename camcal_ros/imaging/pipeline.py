"""The one path from a frame to its four images, live and offline."""

from collections.abc import Callable, Collection
from dataclasses import fields

import numpy as np

from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification, for_image, stretch_warning
from camcal_ros.geometry.views import idle_settings
from camcal_ros.imaging.colour import debayer_warning, is_yuv, luma_as_grey, to_colour, to_grey, write_colour
from camcal_ros.imaging.encodings import Encoding, encoding_named
from camcal_ros.imaging.frame import Frame, JpegFrame, image_shape
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.resampler import PlanarResampler, Resampler
from camcal_ros.imaging.tables import WholeTables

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
        self._planar_resamplers = LruCache[PlanarResampler](tables)
        self._wholes: WholeTables | None = None  # while only the roi changes

    def with_options(self, options: ImageOptions) -> "Pipeline":
        """A pipeline for other options, which takes over whatever this one has made that still holds."""
        names = (field.name for field in fields(ImageOptions))
        changed = {name for name in names if getattr(options, name) != getattr(self.options, name)}
        after = Pipeline(options, self._tables)
        if not changed:
            after._resamplers, after._planar_resamplers = self._resamplers, self._planar_resamplers
            after._wholes = self._wholes
        elif changed == {"roi"} and any(options.roi):
            after._wholes = self._wholes or WholeTables(self._tables)
        return after

    @property
    def tables_built(self) -> int:
        return self._resamplers.makes + self._planar_resamplers.makes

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

        No output's bytes depend on which others are wanted, with one exception: where no colour topic is wanted,
        only the luma of a JPEG is decoded, which is the grey of its colours but for their rounding and clipping.
        """
        sent = frame
        if isinstance(frame, JpegFrame) and COLOUR not in wanted and RECT_COLOUR not in wanted:
            frame = frame.luma()
        if MONO in wanted or COLOUR in wanted:
            self._convert(frame, wanted, allocate)
        if rectification is None or not (RECT in wanted or RECT_COLOUR in wanted):
            return
        encoding, size = frame.encoding, rectification.size
        resample = self._resamplers.get(
            (rectification.camera, sent.encoding), lambda: Resampler(rectification, sent, self.options, self._wholes)
        )
        colour = allocate(RECT_COLOUR, encoding.as_colour, size) if RECT_COLOUR in wanted else None
        grey = allocate(RECT, encoding.as_grey, size) if RECT in wanted else None
        if encoding.is_colour:
            resample(frame, colour, grey)
        else:
            resample(frame, grey if colour is None else colour)
            if colour is not None and grey is not None:
                grey[...] = colour

    def rectify(self, frame: Frame, rectification: Rectification) -> Array:
        """What image_rect_color carries, as a new array."""
        out = new_image(frame.encoding.as_colour, rectification.size)
        self.run(frame, rectification, (RECT_COLOUR,), lambda *_: out)
        return out

    def rectify_planar(self, frame: Frame, rectification: Rectification) -> Frame:
        """An nv12 frame -> a new, rectified one, whose size must be even."""
        resample = self._planar_resamplers.get(
            rectification.camera, lambda: PlanarResampler(rectification, frame, self.options, self._wholes)
        )
        return resample(frame)

    def _convert(self, frame: Frame, wanted: Collection[str], allocate: Allocate) -> None:
        encoding = frame.encoding
        if MONO in wanted and is_yuv(encoding):
            allocate(MONO, encoding.as_grey, frame.size)[...] = luma_as_grey(frame).pixels
            if COLOUR not in wanted:
                return
        if COLOUR in wanted:
            colour = allocate(COLOUR, encoding.as_colour, frame.size)
            write_colour(frame, self.options.debayer, colour)
        else:
            colour = to_colour(frame, self.options.debayer, slice(0, frame.size[1]))
        if MONO in wanted and not is_yuv(encoding):
            to_grey(colour, encoding, allocate(MONO, encoding.as_grey, frame.size))
