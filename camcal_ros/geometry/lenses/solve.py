"""Polynomials and their inverses, for the lenses that have no closed form."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import polynomial

from camcal_ros.geometry.arrays import Array


def horner(coefficients: Sequence[float], x: Array) -> Array:
    """c0 + c1 x + c2 x^2 + ..., in the precision of x, without work for trailing zeros."""
    terms = list(coefficients)
    while len(terms) > 2 and terms[-1] == 0:
        terms.pop()
    total = x * terms[-1]
    for term in terms[-2:0:-1]:
        total += term
        total *= x
    total += terms[0]
    return total


def positive_roots(coefficients: Sequence[float] | Array) -> list[float]:
    """The real roots above zero, smallest first."""
    roots = polynomial.polyroots(polynomial.polytrim(coefficients, 1e-30))
    return sorted(float(root.real) for root in roots if root.real > 0 and abs(root.imag) <= 1e-9 * abs(root))


def invert_rising(function: Callable[[Array], Array], knots: Array, target: Array) -> Array:
    """Where a function that rises over `knots` reaches `target`; the nearest end where it never does."""
    values = np.fmax.accumulate(function(knots))
    upper = np.clip(np.searchsorted(values, target), 1, len(knots) - 1)
    low, high = knots[upper - 1], knots[upper]
    x: Array = np.interp(target, values, knots)
    for _ in range(12):
        value = function(x)
        error = value - target
        if not np.any((np.abs(error) > 1e-14) & (target < values[-1])):
            break
        slope = (function(x + 1e-7) - value) / 1e-7
        x = np.clip(x - error / np.maximum(slope, 1e-9), low, high)
    return x


def invert_plane(
    function: Callable[[Array, Array], tuple[Array, Array]], mx: Array, my: Array, x: Array, y: Array
) -> tuple[Array, Array, Array]:
    """Newton's method from (x, y) on a map of the plane: x, y, and where it arrived at (mx, my)."""
    shape, step = np.shape(mx), 1e-7
    mx, my, x, y = (np.array(values, dtype=float).ravel() for values in (mx, my, x, y))
    todo = np.arange(x.size)
    for _ in range(25):
        fx, fy = function(x[todo], y[todo])
        going = np.hypot(fx - mx[todo], fy - my[todo]) > 1e-13
        todo, fx, fy = todo[going], fx[going], fy[going]
        if not todo.size:
            break
        (ax, ay), (bx, by) = function(x[todo] + step, y[todo]), function(x[todo], y[todo] + step)
        ax, ay, bx, by, ex, ey = ax - fx, ay - fy, bx - fx, by - fy, fx - mx[todo], fy - my[todo]
        scale = step / (ax * by - bx * ay)
        x[todo] -= (by * ex - bx * ey) * scale
        y[todo] -= (ax * ey - ay * ex) * scale
    fx, fy = function(x, y)
    return x.reshape(shape), y.reshape(shape), (np.hypot(fx - mx, fy - my) < 1e-11).reshape(shape)
