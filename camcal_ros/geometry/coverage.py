"""How much a camera sees, and how much of that its model and its rectification keep."""

import numpy as np

from camcal_ros.geometry.arrays import Array, inside
from camcal_ros.geometry.calibration import Calibration


def field_of_view_deg(camera: Calibration) -> tuple[float, float, float]:
    """Across, down and corner to corner, through the principal point, as far as the model holds."""
    width, height = camera.window.size
    left, top, right, bottom = -0.5, -0.5, width - 0.5, height - 0.5
    cx, cy = np.clip(camera.window.fold(camera.K)[:2, 2], (left, top), (right, bottom))
    ends = np.array([[(left, cy), (right, cy)], [(cx, top), (cx, bottom)], [(left, top), (right, bottom)]])
    rays, _ = camera.unproject((cx, cy) + np.linspace(0, 1, 400)[:, None, None, None] * (ends - (cx, cy)))
    angles = np.nan_to_num(np.arctan2(np.linalg.norm(np.cross(rays, rays[0]), axis=-1), (rays * rays[0]).sum(axis=-1)))
    across, down, diagonal = np.degrees(angles.max(axis=0).sum(axis=-1)).tolist()
    return across, down, diagonal


def cell_centres(size: tuple[int, int], cells: int) -> Array:
    """Pixels (cells, cells, 2) that each stand for an equal share of a picture."""
    steps = (np.arange(cells) + 0.5) / cells
    return np.stack(np.meshgrid(steps * size[0] - 0.5, steps * size[1] - 0.5), axis=-1)


def valid_share(camera: Calibration, cells: int = 100) -> float:
    """The share of the raw picture that the lens model can turn into rays."""
    return float(camera.unproject(cell_centres(camera.window.size, cells))[1].mean())


def rectify_pixels(camera: Calibration, pixels: Array) -> tuple[Array, Array]:
    """Raw pixels (..., 2) -> where R and P put them, and which of them the rectified image keeps."""
    image = camera.folded()
    projected = image.unproject(pixels)[0] @ (image.P[:, :3] @ image.R).T
    with np.errstate(all="ignore"):
        moved = projected[..., :2] / np.where(projected[..., 2:] > 0, projected[..., 2:], np.nan)
    return moved, inside(moved[..., 0], moved[..., 1], *(image.rectified_size or image.window.size))


def kept_share(camera: Calibration) -> float:
    """The share of the raw picture that is still in the rectified one."""
    return float(rectify_pixels(camera, cell_centres(camera.window.size, 100))[1].mean())
