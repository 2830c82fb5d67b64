"""Which camera paints each pixel, and where two of them can be compared."""

from collections.abc import Mapping
from itertools import combinations

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.surround.exposure import MIN_SAMPLES

# A wider seam would show things that rise from the ground twice.
_SEAM_PX = 15
# Cameras are compared where the worse one sees at least this well, as a share of the best.
_COMPARABLE = 0.25
_SAMPLES = 300


def blend_weights(qualities: Mapping[str, Array]) -> dict[str, Array]:
    """Each camera's share of each pixel, for those that have any. The best one has it all, but for a narrow seam."""
    shape = next(iter(qualities.values())).shape
    width = min(_SEAM_PX, max(shape) // 50) | 1
    best, winner = np.zeros(shape, np.float32), np.full(shape, -1, np.int8)
    for index, quality in enumerate(qualities.values()):
        # A seam keeps away from the edge of a camera's sight, so that there is room to feather it.
        room = _blurred(quality > 0, 3 * width)
        merit = quality * np.maximum(2 * room - 1, 0.01) ** 2
        winner[merit > best] = index
        np.maximum(best, merit, out=best)
    # Not even in a seam does a camera count much where it sees far worse than another.
    enough = np.maximum(np.max(list(qualities.values()), axis=0) * _COMPARABLE, np.float32(1e-30))
    weights = {
        name: _blurred(winner == index, width) * np.minimum(quality / enough, 1)
        for index, (name, quality) in enumerate(qualities.items())
    }
    total = np.maximum(sum(weights.values()), np.float32(1e-30))
    return {name: weight / total for name, weight in weights.items() if weight.any()}


def overlaps(qualities: Mapping[str, Array]) -> dict[tuple[str, str], Array]:
    """For each pair of neighbours, flat indices of pixels that are spread over what both see well."""
    enough = np.max(list(qualities.values()), axis=0) * _COMPARABLE
    sees_well = {name: quality > enough for name, quality in qualities.items()}
    found = {}
    for first, second in combinations(qualities, 2):
        shared = np.flatnonzero(sees_well[first] & sees_well[second])
        if len(shared) >= MIN_SAMPLES:
            found[first, second] = shared[np.linspace(0, len(shared) - 1, min(len(shared), _SAMPLES), dtype=np.intp)]
    return found


def _blurred(region: Array, width: int) -> Array:
    """The share of a square around each pixel that lies in the region; exactly 0 or 1 away from its edge."""
    counts: Array = cv2.boxFilter(
        region.view(np.uint8), cv2.CV_32F, (width, width), normalize=False, borderType=cv2.BORDER_REPLICATE
    )
    return counts / np.float32(width * width)
