"""How much a camera sees, and how much of that its lens model covers."""

import numpy as np

from camcal_ros.geometry.arrays import Array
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
