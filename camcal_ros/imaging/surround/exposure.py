"""Gains that make neighbouring cameras agree on what they both see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array

_SETTLING_S = 0.5
_MEASURING_PERIOD_S = 0.19
_MAX_GAIN = 2.0
# Outside these shares of full scale a pixel is noise or clipped, and says nothing about a gain.
_DARKEST, _BRIGHTEST = 0.04, 0.98
MIN_SAMPLES = 8
# Standard deviations of logarithms: of the gains that cameras need, and of the best measurement of one.
_USUAL_GAIN, _LEAST_DOUBT = 0.3, 0.01


@dataclass(frozen=True, eq=False)
class Overlap:
    """The same places in two cameras, as shares of full scale: (1, n) for a grey camera, else (3, n)."""

    first: str
    second: str
    in_first: Array
    in_second: Array

    def log_ratio(self) -> tuple[Array, float]:
        """Of the second to the first, for three channels, and how far to doubt it.

        The median passes over what only one camera sees. Where they see different things, the doubt is large.
        """
        first, second = self.in_first, self.in_second
        both = np.vstack([first, second])
        telling = np.flatnonzero((both.min(axis=0) > _DARKEST) & (both.max(axis=0) < _BRIGHTEST))
        if len(telling) < MIN_SAMPLES:
            return np.zeros(3), math.inf
        if first.shape != second.shape:  # a grey camera knows nothing of white balance
            first, second = first.mean(axis=0, keepdims=True), second.mean(axis=0, keepdims=True)
        ratios = np.sort(np.log(second.take(telling, axis=1) / first.take(telling, axis=1)))
        lower, median, upper = (ratios[:, len(telling) * quarter // 4] for quarter in (1, 2, 3))
        return median * np.ones(3), max(float((upper - lower).max()) / 2, _LEAST_DOUBT)


class Exposure:
    """Each camera's gain in each channel, which follows the overlaps without flicker."""

    def __init__(self) -> None:
        self._log_gains: dict[str, Array] = {}
        self._targets: dict[str, Array] = {}
        self._time_s = self._measured_at_s = -math.inf

    def needs_measuring(self, names: list[str], time_s: float) -> bool:
        return names != list(self._targets) or not 0 < time_s - self._measured_at_s < _MEASURING_PERIOD_S

    def measure(self, names: list[str], overlaps: list[Overlap], time_s: float) -> None:
        self._targets, self._measured_at_s = dict(zip(names, _agreeing(names, overlaps), strict=True)), time_s

    def gains(self, time_s: float) -> Mapping[str, Array]:
        """Three for each camera. The first picture, and one after a jump in time, is evened at once."""
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        # Frames that all carry one stamp must not freeze the gains.
        step = 1 - math.exp(-elapsed_s / _SETTLING_S) if elapsed_s > 0 else 1.0
        for name, target in self._targets.items():
            last = self._log_gains.get(name, target)
            self._log_gains[name] = last + step * (target - last)
        return {name: np.exp(self._log_gains[name]) for name in self._targets}


def _agreeing(names: list[str], overlaps: list[Overlap]) -> Array:
    """Log gains (cameras, 3) by least squares: each is near 0, and in each overlap first - second is its log ratio."""
    normal, right = np.eye(len(names)) / _USUAL_GAIN**2, np.zeros((len(names), 3))
    for overlap in overlaps:
        ratio, doubt = overlap.log_ratio()
        row = np.zeros(len(names))
        row[names.index(overlap.first)], row[names.index(overlap.second)] = 1, -1
        normal += np.outer(row, row) / doubt**2
        right += np.outer(row, ratio) / doubt**2
    limited: Array = np.clip(np.linalg.solve(normal, right), -math.log(_MAX_GAIN), math.log(_MAX_GAIN))
    return limited
