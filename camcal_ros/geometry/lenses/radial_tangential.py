"""OpenCV's pinhole lens."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.polynomial import polynomial as poly

from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.lenses.base import Lens
from camcal_ros.geometry.lenses.solve import horner, invert_plane, invert_rising, positive_roots


class RationalPolynomial(Lens):
    """With (x, y) on the plane z = 1 and s = x^2 + y^2:

        g = (1 + k1 s + k2 s^2 + k3 s^3) / (1 + k4 s + k5 s^2 + k6 s^3) + 2 (p1 y + p2 x)
        mx = g x + p2 s + s1 s + s2 s^2,   my = g y + p1 s + s3 s + s4 s^2,   then the sensor's tilt (tx, ty).

    Valid in front of the camera, out to the radius at which the picture stops growing.
    """

    name = "rational_polynomial"
    terms = "k1 k2 p1 p2 k3 k4 k5 k6 [s1 s2 s3 s4 [tx ty]]"
    lengths: ClassVar[tuple[int, ...]] = (8, 12, 14)
    fisheye = False

    @classmethod
    def of(cls, d: tuple[float, ...]) -> Lens:
        if len(d) in (0, 4, 5):
            d += (0.0,) * (cls.lengths[0] - len(d))
        return super().of(d)

    def formula(self, x: Array, y: Array, z: Array) -> tuple[Array, Array]:
        return super().formula(x, y, z) if any(self.d[12:]) else self._distort(x / z, y / z)[:2]

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        mx, my, valid = self._distort(x / z, y / z, self._max_square)
        valid &= z > 0
        if any(self.d[12:]):
            mx, my, in_front = _homography(self._tilt, mx, my)
            valid &= in_front
        return mx, my, valid

    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        if any(self.d[12:]):
            mx, my, _ = _homography(np.linalg.inv(self._tilt), mx, my)
        radius = np.hypot(mx, my)
        knots = np.tan(np.linspace(0, math.atan(math.sqrt(self._max_square)) * 0.9999, 512))
        scale = invert_rising(lambda r: r * self._radial(r * r), knots, radius) / np.maximum(radius, 1e-300)
        x, y, arrived = invert_plane(lambda x, y: self._distort(x, y)[:2], mx, my, mx * scale, my * scale)
        return x, y, np.ones_like(x), arrived & self._distort(x, y, self._max_square)[2]

    @cached_property
    def _padded(self) -> tuple[float, ...]:
        return self.d + (0.0,) * (14 - len(self.d))

    @cached_property
    def _fraction(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        k1, k2, _, _, k3, k4, k5, k6 = self._padded[:8]
        return (1.0, k1, k2, k3), (1.0, k4, k5, k6)

    def _radial(self, square: Array) -> Array:
        above, below = self._fraction
        gain = horner(above, square)
        if any(below[1:]):
            gain /= horner(below, square)
        return gain

    def _distort(self, x: Array, y: Array, max_square: float = math.inf) -> tuple[Array, Array, Array]:
        p1, p2 = self._padded[2:4]
        s1, s2, s3, s4 = self._padded[8:12]
        square = x * x
        square += y * y
        gain = self._radial(square)
        valid = square < max_square
        if p1 or p2 or s1 or s2 or s3 or s4:
            lean = 2 * p1 * y
            lean += 2 * p2 * x
            gain += lean
            if s1 or s2 or s3 or s4:
                lean += (s1 + 2 * s2 * square) * x + (s3 + 2 * s4 * square) * y
            valid &= gain > -2 * lean  # far out, the tangential and prism terms alone fold the picture
            mx, my = gain * x, gain * y
            mx += square * (p2 + s1 + s2 * square if s2 else p2 + s1)
            my += square * (p1 + s3 + s4 * square if s4 else p1 + s3)
            return mx, my, valid
        return gain * x, gain * y, valid

    @cached_property
    def _max_square(self) -> float:
        """The first s at which r * above / below has a pole or a zero slope."""
        above, below = (np.array(part) for part in self._fraction)
        # Fits of the rational model often leave a pole on top of a zero. The pair cancels: the lens goes on past it.
        for pole in positive_roots(below):
            for zero in positive_roots(above):
                if abs(pole - zero) < 2e-3 * pole:
                    above, below = poly.polydiv(above, (1, -1 / zero))[0], poly.polydiv(below, (1, -1 / pole))[0]
                    break
        change: Array = poly.polysub(poly.polymul(poly.polyder(above), below), poly.polymul(above, poly.polyder(below)))
        slope = poly.polyadd(poly.polymul(above, below), 2 * poly.polymulx(change))
        return min([1e8, *positive_roots(slope), *positive_roots(below)])

    @cached_property
    def _tilt(self) -> Array:
        (cx, sx), (cy, sy) = ((math.cos(angle), math.sin(angle)) for angle in self.d[12:])
        turn = np.array([[cy, 0, -sy], [0, 1, 0], [sy, 0, cy]]) @ np.array([[1, 0, 0], [0, cx, sx], [0, -sx, cx]])
        tilt: Array = np.array([[turn[2, 2], 0, -turn[0, 2]], [0, turn[2, 2], -turn[1, 2]], [0, 0, 1]]) @ turn
        return tilt


class PlumbBob(RationalPolynomial):
    """The same with the first five terms alone."""

    name = "plumb_bob"
    terms = "k1 k2 p1 p2 k3"
    lengths = (5,)


def _homography(matrix: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    u, v, w = (a * x + b * y + c for a, b, c in matrix.tolist())
    return u / w, v / w, w > 0
