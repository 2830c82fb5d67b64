"""The tables for one set of cameras."""

from collections.abc import Mapping

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.surround.exposure import Overlap
from camcal_ros.imaging.surround.patch import Patch
from camcal_ros.imaging.surround.seams import blend_weights, overlaps
from camcal_ros.imaging.surround.sight import Shot


class Mosaic:
    """The patches of one set of cameras, and the seams between them."""

    def __init__(self, examples: Mapping[str, Shot], encoding: Encoding, options: ImageOptions) -> None:
        qualities = {name: shot.sight.quality for name, shot in examples.items()}
        weights = blend_weights(qualities)
        self._overlaps = overlaps({name: qualities[name] for name in weights})
        painters = sum((weight > 0).astype(np.uint8) for weight in weights.values())
        self._seam, self._channels = np.flatnonzero(painters > 1), encoding.channels
        height, width = np.shape(painters)
        self.size = width, height
        self.patches = {}
        for name, weight in weights.items():
            compared = [places for pair, places in self._overlaps.items() if name in pair]
            places = np.concatenate([np.empty(0, np.intp), *compared])
            self.patches[name] = Patch(examples[name], weight, self._seam, places, encoding, options)

    def compare(self, rows: Mapping[str, Array]) -> list[Overlap]:
        return [
            Overlap(*pair, *(self.patches[name].sample(rows[name], places) for name in pair))
            for pair, places in self._overlaps.items()
        ]

    def paint(self, rows: Mapping[str, Array], gains: Mapping[str, Array], out: Array) -> None:
        out.fill(0)
        seam_sums = np.full((len(self._seam), self._channels), 0.5, np.float32)  # the half rounds
        for name, patch in self.patches.items():
            patch.paint(rows[name], gains.get(name), out, seam_sums)
        pixels, blended = out.reshape(-1, self._channels), seam_sums.astype(out.dtype)
        for channel in range(self._channels):
            pixels[:, channel][self._seam] = blended[:, channel]
