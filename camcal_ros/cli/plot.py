"""The picture of `camcal check --plot`: what a lens does to its image."""

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.coverage import cell_centres
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.rectification import Rectification

_WIDTH, _MARGIN, _TOP, _BOTTOM = 900, 20, 50, 80
_INK, _INVALID, _KEPT = (50, 45, 40), (190, 190, 190), (40, 40, 220)


def plot(calibration: Calibration) -> Array:
    """The raw picture, coloured by how far each pixel lies from where a pinhole would put it, with arrows to there."""
    camera = calibration.folded()
    scale = min(_WIDTH / camera.width, 700 / camera.height)
    size = max(round(camera.width * scale), 2), max(round(camera.height * scale), 2)
    pixels = (np.stack(np.meshgrid(np.arange(size[0]), np.arange(size[1])), axis=-1) + 0.5) / scale - 0.5
    shift, valid = _shift(camera, pixels)
    length = np.linalg.norm(shift, axis=-1)
    top = max(float(np.nanpercentile(np.append(np.minimum(length, camera.width), 0), 99.5)), 0.01)
    panel = _coloured(np.nan_to_num(length / top, nan=1.0))
    panel[~valid] = _INVALID
    kept = Rectification.of(camera, ViewOptions()).keeps(pixels).astype(np.uint8)
    cv2.drawContours(panel, cv2.findContours(kept, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0], -1, _KEPT, 2, cv2.LINE_AA)
    starts = cell_centres((camera.width, camera.height), 19).reshape(-1, 2)
    for start, arrow in zip(starts, _shift(camera, starts)[0], strict=True):
        if (long := float(np.linalg.norm(arrow))) > top / 100:
            half = arrow / long * 15 * min(long / top, 1) ** 0.5
            ends = (tuple(np.rint(((start + 0.5) * scale + sign * half) * 16).astype(int).tolist()) for sign in (-1, 1))
            cv2.arrowedLine(panel, *ends, _INK, 1, cv2.LINE_AA, 4, 0.3)

    right = _WIDTH - size[0] + _MARGIN
    picture: Array = cv2.copyMakeBorder(
        panel, _TOP, _BOTTOM, _MARGIN, right, cv2.BORDER_CONSTANT, value=(255, 255, 255)
    )
    name = camera.name.encode("ascii", "replace").decode()[:40]
    _write(picture, f"{name}  {camera.lens.name}  {camera.width}x{camera.height}".strip(), _MARGIN, 33, 0.7)
    _legend(picture, _TOP + size[1] + 20, top)
    return picture


def _shift(camera: Calibration, pixels: Array) -> tuple[Array, Array]:
    """To where a pinhole of the same focal length sees the ray; NaN where none does. And where the model holds."""
    rays, valid = camera.unproject(pixels)
    with np.errstate(all="ignore"):
        on_plane = rays[..., :2] / np.where(rays[..., 2:] > 0, rays[..., 2:], np.nan)
    return on_plane @ camera.K[:2, :2].T * camera.lens.centre_gain + camera.K[:2, 2] - pixels, valid


def _coloured(shares: Array) -> Array:
    colours = cv2.applyColorMap(
        np.rint(255 - np.sqrt(np.clip(shares, 0, 1)) * 215).astype(np.uint8), cv2.COLORMAP_VIRIDIS
    )
    pale: Array = colours // 2 + 120
    return pale


def _legend(picture: Array, y: int, top: float) -> None:
    picture[y : y + 16, _MARGIN : _MARGIN + 360] = _coloured(np.linspace(0, 1, 360)[None])
    _write(picture, "0", _MARGIN, y + 38)
    _write(picture, "shift by distortion", _MARGIN + 80, y + 38)
    _write(picture, f"{top:.3g} px or more" if top < 100 else f"{top:.0f} px or more", _MARGIN + 265, y + 38)
    cv2.rectangle(picture, (450, y), (474, y + 16), _KEPT, 2)
    _write(picture, "kept by rectification", 484, y + 14)
    cv2.rectangle(picture, (700, y), (724, y + 16), _INVALID, cv2.FILLED)
    _write(picture, "model not valid", 734, y + 14)


def _write(picture: Array, text: str, x: int, y: int, size: float = 0.5) -> None:
    cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, _INK, 1, cv2.LINE_AA)
