"""Fisheyes whose image radius is a polynomial in the angle t between the ray and the axis."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.polynomial import polynomial

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.lenses.base import Lens
from camcal_ros.geometry.lenses.solve import horner, invert_plane, invert_rising, positive_roots


class AngularLens(Lens):
    """Valid out to the angle at which the radius stops growing, which may be past 90 degrees."""

    @property
    @abstractmethod
    def _powers(self) -> tuple[float, ...]:
        """The radius's coefficients of t^0, t^1, t^2, ..."""

    def _radius(self, angle: Array) -> Array:
        return horner(self._powers, angle)

    @cached_property
    def _max_angle(self) -> float:
        return min([math.pi - 1e-6, *positive_roots(polynomial.polyder(self._powers))])

    def formula(self, x: Array, y: Array, z: Array) -> tuple[Array, Array]:
        return self._place(x, y, z)[:2]

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        mx, my, angle = self._place(x, y, z)
        return mx, my, angle < self._max_angle

    def _place(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        """mx, my and the angle."""
        sideways = x * x
        sideways += y * y
        sideways = np.sqrt(sideways)
        angle = np.arctan2(sideways, z)
        gain = self._radius(angle)
        gain /= sideways + 1e-30
        return gain * x, gain * y, angle

    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        radius = np.hypot(mx, my)
        knots = np.linspace(0, self._max_angle, 1024)
        angle = invert_rising(self._radius, knots, radius)
        gain = np.sin(angle) / np.maximum(radius, 1e-300)
        valid = (np.abs(self._radius(angle) - radius) < 1e-11) & (angle < self._max_angle)
        return gain * mx, gain * my, np.cos(angle), valid


class Equidistant(AngularLens):
    """Kannala-Brandt, OpenCV's fisheye: radius = t (1 + k1 t^2 + k2 t^4 + k3 t^6 + k4 t^8)."""

    name = "equidistant"
    terms = "k1 k2 k3 k4"
    lengths: ClassVar[tuple[int, ...]] = (4,)

    @classmethod
    def of(cls, d: tuple[float, ...]) -> Lens:
        return super().of(d or (0.0,) * cls.lengths[0])

    @property
    def _powers(self) -> tuple[float, ...]:
        k1, k2, k3, k4 = self.d[:4]
        return 0.0, 1.0, 0.0, k1, 0.0, k2, 0.0, k3, 0.0, k4

    def _radius(self, angle: Array) -> Array:
        radius = horner((1.0, *self.d[:4]), angle * angle)
        radius *= angle
        return radius


class Fisheye62(Equidistant):
    """Project Aria's lens as Foxglove holds it: the equidistant point (x, y), with s = x^2 + y^2, moves to

        mx = x + 2 x (p0 x + p1 y) + p0 s,   my = y + 2 y (p0 x + p1 y) + p1 s.

    A seventh term above zero is the angle past which the lens is invalid.
    """

    name = "fisheye62"
    terms = "k0 k1 k2 k3 p0 p1 [crit_theta]"
    lengths = (6, 7)

    @cached_property
    def _max_angle(self) -> float:
        return min([Equidistant(self.d[:4])._max_angle, *(angle for angle in self.d[6:] if angle > 0)])

    def _place(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        mx, my, angle = super()._place(x, y, z)
        return *self._lean(mx, my), angle

    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        mx, my, arrived = invert_plane(self._lean, mx, my, mx, my)
        x, y, z, valid = super().unproject(mx, my)
        return x, y, z, valid & arrived

    def _lean(self, x: Array, y: Array) -> tuple[Array, Array]:
        p0, p1 = self.d[4:6]
        square, gain = x * x + y * y, 1 + 2 * p0 * x + 2 * p1 * y
        return gain * x + p0 * square, gain * y + p1 * square


class RadialPoly(AngularLens):
    """WoodScape: radius = D0 t + D1 t^2 + D2 t^3 + D3 t^4, where fx = k1 and D = k / k1."""

    name = "radial_poly"
    terms = "k1/k1 k2/k1 k3/k1 k4/k1"
    lengths = (4,)

    @classmethod
    def of(cls, d: tuple[float, ...]) -> Lens:
        lens = super().of(d)
        if d[0] < 0.5:
            raise CamcalError(
                f"radial_poly's first term is {d[0]:g}, where 1 is expected. The numbers look like OpenCV's: "
                "set distortion_model to equidistant or plumb_bob."
            )
        return lens

    @property
    def centre_gain(self) -> float:
        return self.d[0]

    @property
    def _powers(self) -> tuple[float, ...]:
        return 0.0, *self.d
