"""The pipeline for programs that hold their images as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.settings import IMAGE_SETTINGS, Settings


@dataclass(frozen=True, eq=False)
class RectifiedImage:
    """What `attach` hands to its callback. `image` is the callback's to keep; `calibration` describes it."""

    image: Array
    encoding: str
    # None unless the view is a pinhole.
    calibration: Calibration | None
    stamp_ns: int
    frame_id: str


class Rectifier:
    """Rectifies the images of one camera, to the same bytes as the nodes. Keep it: it holds the table.

    `settings` are the image settings, such as `binning_x=2` or `view="cylindrical"`.
    """

    def __init__(self, calibration: Calibration, **settings: Any) -> None:
        self._camera = calibration
        self._pipeline = Pipeline(Settings().updated(settings, IMAGE_SETTINGS))
        self._latest = self._pipeline.rectification(calibration)

    @property
    def calibration(self) -> Calibration | None:
        """Of the rectified images (the last one, under `rescale_calibration`); None unless the view is a pinhole."""
        return self._latest.rectified

    def rectify(self, image: ArrayLike, encoding: str = "") -> Array:
        """An image (height, width[, channels]) -> a new, rectified one. Bayer and YUV come out as BGR.

        `encoding` is a ROS name. It is needed for Bayer, YUV and 16UC1 depth; float32 grey is taken as depth.
        """
        frame = frame_from_array(np.asarray(image), encoding or self._pipeline.options.encoding)
        self._latest = rectification = self._pipeline.rectification(self._camera, frame.size)
        return self._pipeline.rectify(frame, rectification)

    def rectify_points(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Raw pixels (..., 2) -> their places (..., 2) in the rectified image, and which have one (...).

        A pixel has none, and is NaN, where the lens model fails or its ray is behind a pinhole view. A valid pixel may
        lie outside the image. Under `rescale_calibration`, pixels are those of the last image.
        """
        return self._latest.rectify_points(pixels)

    def unrectify_points(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Rectified pixels (..., 2) -> raw pixels (..., 2), and which are valid (...): `rectify_points` reversed."""
        return self._latest.unrectify_points(pixels)
