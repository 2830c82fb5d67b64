"""Tells an error that varies smoothly over the picture, as a wrong calibration's does, from noise and false matches."""

import math
from dataclasses import dataclass

import numpy as np

from camcal_ros.geometry.arrays import Array

_GUESSES = 200
_MAX_SCORED = 400
_ROUNDS = 8
# The share of the values that must be true ones, and that quantile of a normal distribution's size, in sigmas.
_TRUE_SHARE, _SIGMAS_AT_SHARE = 0.4, 0.52


@dataclass(frozen=True, eq=False)
class SmoothFit:
    """A polynomial through the values that agree with each other."""

    agrees: Array
    # The polynomial's RMS at those values, less what noise alone would give it.
    size: float
    # Of single values around the polynomial, and what that leaves open of `size`.
    scatter: float
    uncertainty: float


def monomials(points: Array, degree: int) -> Array:
    """(N, 2) -> (N, terms), beginning with 1, x, y."""
    x, y = points.T
    return np.column_stack([x ** (n - k) * y**k for n in range(degree + 1) for k in range(n + 1)])


def fit_all(terms: Array, values: Array) -> SmoothFit:
    """`values` is (N,), or (N, 2) for vectors, whose length is then what is measured."""
    count, freedom = terms.shape
    fitted = terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
    variance = float(((values - fitted) ** 2).sum()) / max(count - freedom, 1)
    of_noise = variance * freedom / count
    size = math.sqrt(max(float((fitted**2).sum()) / count - of_noise, 0))
    return SmoothFit(np.ones(count, bool), size, math.sqrt(variance), math.sqrt(of_noise))


def fit_robustly(points: Array, values: Array, least_tolerance: float) -> SmoothFit:
    """For points (N, 2) of about unit size and values (N,), of which over half may be false."""
    agrees = _near_best_plane(points, values, least_tolerance)
    for _ in range(_ROUNDS):
        terms = _terms_for(points, int(agrees.sum()))
        inverse = np.linalg.pinv(terms[agrees].T @ terms[agrees])
        residuals = np.abs(values - terms @ (inverse @ (values[agrees] @ terms[agrees])))
        # A lone false match bends the fit to itself, so each is judged by the fit of the others.
        leverage = ((terms[agrees] @ inverse) * terms[agrees]).sum(axis=1)
        residuals[agrees] /= np.maximum(1 - leverage, 0.02)
        before, agrees = agrees, residuals <= max(3.5 * 1.48 * float(np.median(residuals[agrees])), least_tolerance)
        if (agrees == before).all():
            break
    fit = fit_all(_terms_for(points[agrees], int(agrees.sum())), values[agrees])
    return SmoothFit(agrees, fit.size, fit.scatter, fit.uncertainty)


def _terms_for(points: Array, count: int) -> Array:
    """A turned camera leaves a quadratic error, and wrong distortion a cubic one; few points can show neither."""
    return monomials(points, 1 + (count >= 50) + (count >= 100))


def _near_best_plane(points: Array, values: Array, least_tolerance: float) -> Array:
    """Least quantile of squares, which needs no idea of how large the noise is."""
    random = np.random.default_rng(0)
    terms = monomials(points, 1)
    triples = random.integers(len(values), size=(_GUESSES, 3))
    planes = (np.linalg.pinv(terms[triples]) @ values[triples][..., None])[..., 0]
    scored = random.permutation(len(values))[:_MAX_SCORED]
    # Not `@`: at this size it would wake BLAS's threads, which then spin.
    misses = np.abs(np.einsum("gt,nt->gn", planes, terms[scored]) - values[scored])
    quantiles = np.quantile(misses, _TRUE_SHARE, axis=1)
    best = quantiles.argmin()
    tolerance = max(2.5 * float(quantiles[best]) / _SIGMAS_AT_SHARE, least_tolerance)
    near: Array = np.abs(terms @ planes[best] - values) <= tolerance
    return near
