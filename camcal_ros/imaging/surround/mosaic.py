"""The tables for one set of cameras."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.surround.exposure import Overlap
from camcal_ros.imaging.surround.patch import Patch
from camcal_ros.imaging.surround.runs import RUN, as_runs, put_runs
from camcal_ros.imaging.surround.seams import blend_weights, overlaps
from camcal_ros.imaging.surround.sight import Shot


@dataclass(frozen=True, eq=False)
class _Share:
    """A camera's runs in the seams: where they are among its own and among the seams', and each sample's weight."""

    in_patch: Array
    in_seams: Array
    weights: Array


class Mosaic:
    """The patches of one set of cameras, and the seams between them."""

    def __init__(self, examples: Mapping[str, Shot], encoding: Encoding, options: ImageOptions) -> None:
        weights = blend_weights({name: shot.sight.quality for name, shot in examples.items()})
        pairs = overlaps({name: examples[name].sight.quality for name in weights})
        self.patches: dict[str, Patch] = {}
        # For a camera and a neighbour, which of the camera's samples both see.
        self._compared: dict[tuple[str, str], slice] = {}
        self._pairs = list(pairs)
        for name, weight in weights.items():
            places = np.empty(0, np.intp)
            for (first, second), shared in pairs.items():
                if name in (first, second):
                    neighbour = second if name == first else first
                    self._compared[name, neighbour] = slice(len(places), len(places) + len(shared))
                    places = np.concatenate([places, shared])
            self.patches[name] = Patch(examples[name], weight, places, encoding, options)

        height, width = next(iter(weights.values())).shape
        self.size = width, height
        painters = np.zeros(-(-width * height // RUN), int)
        for patch in self.patches.values():
            painters[patch.runs] += 1
        self._shape = len(painters), RUN * encoding.channels
        self._blank = np.flatnonzero(painters == 0)
        self._seams = np.flatnonzero(painters > 1)
        self._shares: dict[str, _Share] = {}
        for name, patch in self.patches.items():
            runs, in_patch, in_seams = np.intersect1d(patch.runs, self._seams, return_indices=True)
            self._shares[name] = _Share(in_patch, in_seams, as_runs(weights[name])[runs].repeat(encoding.channels, 1))

    def compare(self, rows: Mapping[str, Array]) -> list[Overlap]:
        samples = {name: patch.sample(rows[name]) for name, patch in self.patches.items()}
        return [
            Overlap(a, b, samples[a][:, self._compared[a, b]], samples[b][:, self._compared[b, a]])
            for a, b in self._pairs
        ]

    def paint(self, rows: Mapping[str, Array], gains: Mapping[str, Array], out: Array) -> None:
        ends_with_a_run = out.size == math.prod(self._shape)
        picture = out.reshape(self._shape) if ends_with_a_run else np.empty(self._shape, out.dtype)
        picture[self._blank] = 0
        blended = np.full((len(self._seams), self._shape[1]), 0.5, np.float32)  # the half rounds
        for name, patch in self.patches.items():
            self._paint_patch(name, patch.warp(rows[name], gains.get(name)), picture, blended)
        put_runs(picture, self._seams, blended.astype(out.dtype))
        if not ends_with_a_run:
            out[...] = picture.ravel()[: out.size].reshape(out.shape)

    def _paint_patch(self, name: str, runs: Array, picture: Array, blended: Array) -> None:
        """When it returns, the next camera can have the memory of `runs` while that is still in the cache."""
        share = self._shares[name]
        put_runs(picture, self.patches[name].runs, runs)
        weighted = runs.take(share.in_patch, axis=0).astype(np.float32)
        weighted *= share.weights
        weighted += blended.take(share.in_seams, axis=0)
        put_runs(blended, share.in_seams, weighted)
