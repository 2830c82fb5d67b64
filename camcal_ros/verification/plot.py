"""The picture of `camcal verify --plot`: each check's errors over a frame, and over time."""

import textwrap
from collections.abc import Sequence
from pathlib import PurePath

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging import codecs
from camcal_ros.verification.results import Overlay, Result
from camcal_ros.verification.verdict import Verdict

_WIDTH, _MARGIN, _LINE, _CHART_HEIGHT = 900, 20, 22, 110
_MAX_ARROWS = 900
# The length on the plot of an error at the limit, and of the longest line.
_AT_LIMIT_PX, _LONGEST_PX = 10, 45
_INK = 50, 45, 40
# Blue and vermilion, which the colour-blind tell apart too.
_COLOURS = {Verdict.FITS: (200, 120, 0), Verdict.CANNOT_TELL: (130, 130, 130), Verdict.DOES_NOT_FIT: (0, 70, 225)}


def plot(results: Sequence[Result]) -> Array:
    parts = []
    for result in results:
        parts.append(_text(f"{result.subject}: {result.check}", _INK))
        parts.append(_text(result.finding.sentence, _COLOURS[result.finding.verdict]))
        if result.overlay and result.limit:
            parts.append(_errors_over_picture(result.overlay, result.limit))
            legend = f"The errors of all frames, {_AT_LIMIT_PX} px long at the limit. Blue: within it. Red: over it."
            parts.append(_text(legend + " Yellow: no board." * (result.overlay.uncovered is not None), _INK))
        if len(result.history.samples) > 1 and result.limit:
            parts.append(_chart(result, result.limit))
        parts.append(_blank(_MARGIN))
    picture: Array = np.pad(np.vstack(parts), ((_MARGIN, 0), (_MARGIN, _MARGIN), (0, 0)), constant_values=255)
    return picture


def _errors_over_picture(overlay: Overlay, limit_px: float) -> Array:
    scale = min(_WIDTH / overlay.size[0], 700 / overlay.size[1])
    width, height = (max(round(side * scale), 1) for side in overlay.size)
    pale = cv2.resize(codecs.decode(overlay.jpeg), (width, height)) // 2 + 120
    panel = _blank(height)
    panel[:, :width] = pale[..., None]
    if overlay.uncovered is not None:
        bare = cv2.resize(overlay.uncovered.astype(np.uint8), (width, height), interpolation=cv2.INTER_NEAREST) > 0
        panel[:, :width, 0][bare] -= 60
    every = len(overlay.points) // _MAX_ARROWS + 1
    for point, error in zip(overlay.points[::every], overlay.errors[::every] / limit_px, strict=True):
        length = float(np.linalg.norm(error))
        colour = _COLOURS[Verdict.FITS if length <= 1 else Verdict.DOES_NOT_FIT]
        start = (point + 0.5) * scale
        end = start + error * min(_AT_LIMIT_PX, _LONGEST_PX / (length or 1))
        cv2.line(panel, _whole(start), _whole(end), colour, 1, cv2.LINE_AA)
        cv2.circle(panel, _whole(start), 2, colour, cv2.FILLED, cv2.LINE_AA)
    return panel


def _chart(result: Result, limit: float) -> Array:
    """A bar for each sample, under a line at the limit."""
    samples, chart = result.history.samples, _blank(_CHART_HEIGHT + 2 * _LINE)
    top = max(2 * limit, *(abs(sample.error or 0) for sample in samples))
    floor, left = _CHART_HEIGHT + _LINE, 110
    step = (_WIDTH - left) / len(samples)
    for index, sample in enumerate(samples):
        x, height = left + index * step, max(abs(sample.error or 0) / top * _CHART_HEIGHT, 2)
        corners = _whole((x, floor)), _whole((x + step * 0.8, floor - height))
        cv2.rectangle(chart, *corners, _COLOURS[sample.verdict], cv2.FILLED)
    at_limit = round(floor - limit / top * _CHART_HEIGHT)
    cv2.line(chart, (left, at_limit), (_WIDTH, at_limit), _INK)
    _write(chart, f"limit {limit:.2f}", 0, at_limit + 4)
    _write(chart, f"{top:.2f} {result.unit}", 0, _LINE + 4)
    first, last = (PurePath(str(sample.moment)).name[-35:] for sample in (samples[0], samples[-1]))
    _write(chart, first, left, floor + 18)
    _write(chart, last, _WIDTH - 10 * len(last), floor + 18)
    return chart


def _text(text: str, colour: tuple[int, int, int]) -> Array:
    lines = textwrap.wrap(text, 100)
    strip = _blank(_LINE * len(lines) + 4)
    for number, line in enumerate(lines):
        _write(strip, line, 0, _LINE * number + 17, colour)
    return strip


def _write(picture: Array, text: str, x: int, y: int, colour: tuple[int, int, int] = _INK) -> None:
    plain = text.encode("ascii", "replace").decode()
    cv2.putText(picture, plain, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 1, cv2.LINE_AA)


def _blank(height: int) -> Array:
    return np.full((height, _WIDTH, 3), 255, np.uint8)


def _whole(point: Array | tuple[float, float]) -> tuple[int, int]:
    return round(float(point[0])), round(float(point[1]))
