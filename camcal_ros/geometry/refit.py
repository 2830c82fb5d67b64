"""Says a camera in a lens model that some format can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array, flat, inside, pixel_border, pixel_grid
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import Equidistant, Fisheye62, Lens, PlumbBob, RationalPolynomial
from camcal_ros.geometry.unchecked import camera_matrix
from camcal_ros.geometry.window import Window

# A lens model, and how many of its terms the format has room for.
Slot = tuple[type[Lens], int]

_FITTED = (PlumbBob, RationalPolynomial, Equidistant, Fisheye62)
_EXACT_ENOUGH_PX = 0.01


@dataclass(frozen=True)
class Fit:
    """A camera whose lens a target format can hold, and how far it is from the original."""

    camera: Calibration
    # None where nothing had to be fitted.
    worst_error_px: float | None = None
    source_model: str = ""

    @property
    def report(self) -> str:
        error = self.worst_error_px or 0.0
        outcome = f"the worst error is {error:.3g} px" if math.isfinite(error) else "it cannot cover the whole image"
        return f"{self.source_model} was refitted as {self.camera.lens.name}; {outcome}."

    def within(self, max_error_px: float, target: str, fix: str) -> Calibration:
        if (self.worst_error_px or 0.0) > max_error_px:
            raise CamcalError(f"{target} cannot hold this lens within {max_error_px:g} px: {self.report} {fix}")
        return self.camera


def refit(camera: Calibration, slots: tuple[Slot, ...], enough_px: float = 1.0, skew: bool = True) -> Fit:
    """The camera in the first slot that holds it exactly, else fitted over the whole image for the least maximum."""
    if skew or not camera.k[1]:
        for slot in sorted(slots, key=lambda slot: slot[0] is not type(camera.lens)):
            if lens := _exactly(camera.lens, slot):
                return Fit(replace(camera, lens=lens))
    whole = replace(camera, window=Window(0, 0, camera.width, camera.height))
    coarse, fine = _samples(whole, 25), _samples(whole, 80)
    if len(coarse[0]) < 20:
        raise CamcalError("The lens model holds on too little of the picture to be refitted. Calibrate again.")
    # A model of the lens's own family is what readers expect. Another must be needed, and clearly better.
    own_family = (Equidistant,) if camera.lens.fisheye else (PlumbBob, RationalPolynomial)
    best, to_beat = Fit(camera), math.inf
    candidates = [slot for slot in slots if slot[0] in _FITTED and (camera.lens.fisheye or slot[0] is not Fisheye62)]
    for kind, terms in sorted(candidates, key=lambda slot: slot[0] not in own_family):
        if to_beat <= (_EXACT_ENOUGH_PX if kind in own_family else enough_px):
            break
        with np.errstate(all="ignore"):
            fitted = _fit(whole, kind, terms, *coarse)
        errors = np.linalg.norm(fitted.project(fine[1])[0] - fine[0], axis=-1)
        worst = math.inf if np.isnan(errors).any() else float(errors.max())
        if worst * (1 if kind in own_family else 1.5) <= to_beat:
            best, to_beat = Fit(replace(fitted, window=camera.window), worst, _described(camera.lens)), worst
    return best


def _described(lens: Lens) -> str:
    return lens.name if lens.fisheye else f"{lens.name} with {len(lens.d)} terms"


def _exactly(lens: Lens, slot: Slot) -> Lens | None:
    kind, terms = slot
    same_family = type(lens) is kind or not (lens.fisheye or kind.fisheye)
    if not same_family or any(lens.d[terms:]):
        return None
    return kind.of(lens.d[:terms])


def _samples(camera: Calibration, count: int) -> tuple[Array, Array]:
    """Pixels and their rays. Some are spaced by angle, as the rim of an image circle has many degrees a pixel."""
    size = camera.width, camera.height
    angle, around = np.meshgrid(
        np.linspace(0, math.pi, 4 * count), np.linspace(0, math.tau, count // 2, endpoint=False)
    )
    fan = np.stack([np.sin(angle) * np.cos(around), np.sin(angle) * np.sin(around), np.cos(angle)], axis=-1)
    pixels = np.vstack([pixel_grid(*size, count, count), pixel_border(*size), camera.project(fan.reshape(-1, 3))[0]])
    pixels = pixels[inside(pixels[:, 0], pixels[:, 1], *size)]
    rays, valid = camera.unproject(pixels)
    return pixels[valid], rays[valid]


def _fit(camera: Calibration, kind: type[Lens], terms: int, pixels: Array, rays: Array) -> Calibration:
    terms = min(terms, kind.lengths[0])
    if not kind.fisheye and (ahead := rays[:, 2] > 0.05).sum() > 20:
        pixels, rays = pixels[ahead], rays[ahead]
    x, y, z = np.ascontiguousarray(rays.T)

    def lens_of(values: Array) -> Lens:
        return kind(flat(values[4:]) + (0.0,) * (kind.lengths[0] - terms))

    def residuals(values: Array) -> Array:
        mx, my = lens_of(values).formula(x, y, z)
        return np.stack([values[0] * mx + values[2] - pixels[:, 0], values[1] * my + values[3] - pixels[:, 1]])

    fx, _, cx, _, fy, cy = camera.k[:6]
    start = np.zeros(4 + terms)
    start[:4] = fx * camera.lens.centre_gain, fy * camera.lens.centre_gain, cx, cy
    starts = [start]
    if not kind.fisheye and not camera.lens.fisheye:
        starts.append(np.concatenate([start[:4], (camera.lens.d + (0.0,) * 3)[:terms]]))
    values = _minimax(residuals, min(starts, key=lambda values: np.nan_to_num(residuals(values) ** 2, nan=1e30).sum()))
    return replace(camera, lens=lens_of(values), k=camera_matrix(*flat(values[:4])))


def _minimax(residuals: Callable[[Array], Array], values: Array) -> Array:
    """Levenberg-Marquardt on residuals (2, n). Once that has settled, Lawson's weights move it to the least maximum."""
    error = residuals(values)
    weights = np.ones(error.shape[1])
    best, least, damping = values, math.inf, 1e-6
    for iteration in range(45):
        distance = np.hypot(*error)
        if distance.max() < least:
            best, least = values, distance.max()
        if iteration >= 15:
            weights = weights * distance + 1e-12
            weights /= weights.mean()
        root = np.sqrt(weights)
        jacobian = (
            np.stack([((residuals(values + h) - error) * root).ravel() for h in np.eye(len(values)) * 1e-7]) / 1e-7
        )
        normal, gradient = jacobian @ jacobian.T, jacobian @ (error * root).ravel()
        if least < 1e-4 or not np.isfinite(normal).all():
            break
        for _ in range(10):
            trial = values - np.linalg.solve(normal + damping * np.diag(np.diag(normal) + 1e-12), gradient)
            if (((moved := residuals(trial)) * root) ** 2).sum() < ((error * root) ** 2).sum():
                values, error, damping = trial, moved, max(damping / 10, 1e-13)
                break
            damping = min(damping * 10, 1e3)
    return best
