"""Ray tracing through a lens, and pictures side by side."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.imaging.blocks import average


def render(camera: Calibration, shade: Callable[[Array], Array]) -> Array:
    """`shade` gives the BGR colours (..., 3) of unit rays (..., 3). Four rays a pixel."""
    u, v = np.meshgrid(np.arange(2 * camera.width), np.arange(2 * camera.height))
    rays, valid = camera.unproject(np.stack([u, v], axis=-1) / 2 - 0.25)
    with np.errstate(all="ignore"):
        colours = np.where(valid[..., None], shade(np.nan_to_num(rays, nan=1.0)), 0)
    return average(np.clip(colours, 0, 255).astype(np.uint8), 2, 2)


def paint(base: Sequence[float], *layers: tuple[Array, Sequence[float]]) -> Array:
    """Colours over a base, each where its mask is set."""
    colours = np.full((*layers[0][0].shape, 3), base, np.float32)
    for mask, colour in layers:
        colours[mask] = colour
    return colours


def near_multiple(values: Array, period: float, width: float) -> Array:
    return np.abs((values + period / 2) % period - period / 2) < width / 2


def captioned(picture: Array, caption: str, height: int) -> Array:
    """Scaled to `height`, under a caption, with a white margin."""
    scaled = cv2.resize(
        picture, (round(picture.shape[1] * height / len(picture)), height), interpolation=cv2.INTER_AREA
    )
    framed: Array = cv2.copyMakeBorder(scaled, 34, 6, 6, 6, cv2.BORDER_CONSTANT, value=(255, 255, 255))
    cv2.putText(framed, caption, (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (40, 40, 40), 1, cv2.LINE_AA)
    return framed
