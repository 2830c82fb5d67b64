"""Kalibr's lenses that project through a sphere or an ellipsoid. Formulas: Usenko, Demmel and Cremers, 2018."""

from functools import cached_property

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.lenses.base import Lens
from camcal_ros.geometry.lenses.radial_tangential import PlumbBob


class Omni(Lens):
    """Mei: plumb_bob applied to the ray (x, y, z + xi |ray|). Valid while z > -min(xi, 1 / xi) |ray|."""

    name = "omni"
    terms = "xi k1 k2 p1 p2"
    lengths = (5,)

    @classmethod
    def of(cls, d: tuple[float, ...]) -> Lens:
        lens = super().of(d + (0.0,) * 4 if len(d) == 1 else d)
        _expect(d[0] >= 0, cls, "xi of 0 or more")
        return lens

    @property
    def centre_gain(self) -> float:
        return 1 / (1 + self.d[0])

    @cached_property
    def _pinhole(self) -> Lens:
        return PlumbBob((*self.d[1:], 0.0))

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        xi = self.d[0]
        length = np.sqrt(x * x + y * y + z * z)
        mx, my, valid = self._pinhole.project(x, y, z + xi * length)
        return mx, my, valid & (xi * z > -length)

    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        x, y, z, valid = self._pinhole.unproject(mx, my)
        x, y, z, on_sphere = _onto_sphere(self.d[0], x, y, z)
        return x, y, z, valid & on_sphere


class ExtendedUnified(Lens):
    """m = (x, y) / (alpha d + (1 - alpha) z), with d = sqrt(beta (x^2 + y^2) + z^2).

    Valid while z > -w d, where w is the smaller of alpha / (1 - alpha) and its inverse.
    """

    name = "eucm"
    terms = "alpha beta"
    lengths = (2,)

    @classmethod
    def of(cls, d: tuple[float, ...]) -> Lens:
        lens = super().of(d)
        _expect(0 <= d[0] <= 1 and d[1] > 0, cls, "alpha from 0 to 1 and beta above 0")
        return lens

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        alpha, beta = self.d
        length = np.sqrt(beta * (x * x + y * y) + z * z)
        depth = alpha * length + (1 - alpha) * z
        return x / depth, y / depth, z > -min(alpha, 1 - alpha) / max(alpha, 1 - alpha) * length

    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        alpha, beta = self.d
        square = beta * (mx * mx + my * my)
        root = 1 - (2 * alpha - 1) * square
        return mx, my, (1 - alpha * alpha * square) / (alpha * np.sqrt(root) + 1 - alpha), root > 0


class DoubleSphere(Lens):
    """eucm with beta = 1, applied to the ray (x, y, z + xi |ray|). Valid where that is."""

    name = "ds"
    terms = "xi alpha"
    lengths = (2,)

    @classmethod
    def of(cls, d: tuple[float, ...]) -> Lens:
        lens = super().of(d)
        _expect(-1 < d[0] <= 1 and 0 <= d[1] <= 1, cls, "xi from -1 to 1 and alpha from 0 to 1")
        return lens

    @property
    def centre_gain(self) -> float:
        return 1 / (1 + self.d[0])

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        xi, alpha = self.d
        return ExtendedUnified((alpha, 1.0)).project(x, y, z + xi * np.sqrt(x * x + y * y + z * z))

    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        xi, alpha = self.d
        x, y, z, valid = ExtendedUnified((alpha, 1.0)).unproject(mx, my)
        x, y, z, on_sphere = _onto_sphere(xi, x, y, z)
        return x, y, z, valid & on_sphere


def _onto_sphere(xi: float, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array, Array]:
    """Where a ray from (0, 0, -xi) leaves the unit sphere, and whether it meets it."""
    square = x * x + y * y
    root = z * z + (1 - xi * xi) * square
    scale = (xi * z + np.sqrt(root)) / (z * z + square)
    return scale * x, scale * y, scale * z - xi, (root > 0) & (scale > 0)


def _expect(holds: bool, lens: type[Lens], expected: str) -> None:
    if not holds:
        raise CamcalError(f"{lens.name} needs {expected}. Check the order of its terms: {lens.terms}.")
