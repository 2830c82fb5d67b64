"""Finds the same points in both sides of a pair, to a fraction of a pixel.

The search goes far beyond a point's own row, since the rows are what is being tested.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.verification.pair_view import LEFT, RIGHT, PairView

_CORNERS = 900
_MAX_MATCHES = 300
# A match must be this much better than the runner-up, which drops most of what a repeating pattern offers.
_MAX_RATIO = 0.8
# With fewer, the search is repeated in a band of rows, where a point has fewer look-alikes.
_ENOUGH, _BAND_PX = 150, 30
_PATCH_REACH_PX = 7
_STEPS = 6
_MIN_CORRELATION = 0.85
# Along an edge a patch slides freely, and its row means nothing.
_MAX_UNCERTAINTY_PX = 0.35
_SAME_PIXEL_PX = 0.7


@dataclass(frozen=True, eq=False)
class Matches:
    """Rectified pixels (N, 2) of the same N points on each side."""

    left: Array
    right: Array

    def __len__(self) -> int:
        return len(self.left)

    def where(self, chosen: Array) -> "Matches":
        return Matches(self.left[chosen], self.right[chosen])

    def finite(self) -> "Matches":
        return self.where(np.isfinite(self.left + self.right).all(axis=1))


def joined(parts: list[Matches]) -> Matches:
    none = np.empty((0, 2))
    return Matches(np.vstack([none, *(p.left for p in parts)]), np.vstack([none, *(p.right for p in parts)]))


def find_matches(view: PairView, left_grey: Array, right_grey: Array) -> Matches:
    left, left_mask = view.working_picture(LEFT, left_grey)
    right, right_mask = view.working_picture(RIGHT, right_grey)
    left, right = (cv2.GaussianBlur(picture, (0, 0), 0.8) for picture in (left, right))
    left_points, left_descriptors = _features(left, left_mask)
    right_points, right_descriptors = _features(right, right_mask)
    if min(len(left_points), len(right_points)) < 2:
        return joined([])
    in_left, in_right = _unambiguous(left_descriptors, right_descriptors)
    if len(in_left) < _ENOUGH:
        band = np.abs(left_points[:, 1:] - right_points[:, 1]) < _BAND_PX
        in_band = _unambiguous(left_descriptors, right_descriptors, band.astype(np.uint8))
        in_left, in_right = np.unique(np.hstack([(in_left, in_right), in_band]), axis=1)
    if not len(in_left):
        return joined([])
    aligned, is_sound = _align(left, right, left_points[in_left], right_points[in_right])
    matches = Matches(view.from_working(left_points[in_left]), view.from_working(aligned)).where(is_sound)
    # What lies on the same raw pixel of both sides is not the scene: burnt-in text, or one picture given twice.
    moved = np.abs(view.unrectify(LEFT, matches.left) - view.unrectify(RIGHT, matches.right)).max(axis=1)
    return matches.where(moved > _SAME_PIXEL_PX)


def _features(picture: Array, mask: Array) -> tuple[Array, Array]:
    """Corners with upright ORB descriptors of one size: rectified sides neither turn nor scale by much."""
    corners = cv2.goodFeaturesToTrack(picture, _CORNERS, 0.002, 6, mask=mask, blockSize=5)
    found = [] if corners is None else [cv2.KeyPoint(x, y, 31, 0) for x, y in corners.reshape(-1, 2).tolist()]
    described, descriptors = cv2.ORB_create(nlevels=1, edgeThreshold=_PATCH_REACH_PX).compute(picture, found)
    return np.array([point.pt for point in described or ()]), descriptors


def _unambiguous(left: Array, right: Array, allowed: Array | None = None) -> tuple[Array, Array]:
    """Indices of the descriptors that are each other's clear best, among the `allowed` (left, right) pairs."""
    back = None if allowed is None else np.ascontiguousarray(allowed.T)
    forward, nearest_right = cv2.batchDistance(left, right, cv2.CV_32S, normType=cv2.NORM_HAMMING, K=2, mask=allowed)
    backward, nearest_left = cv2.batchDistance(right, left, cv2.CV_32S, normType=cv2.NORM_HAMMING, K=2, mask=back)
    in_right = nearest_right[:, 0]
    ratio = (forward[:, 0] + 1.0) / (np.minimum(forward[:, 1], backward[in_right, 1]) + 1.0)
    clear = np.flatnonzero((nearest_left[in_right, 0] == np.arange(len(left))) & (ratio < _MAX_RATIO))
    chosen = clear[np.argsort(ratio[clear], kind="stable")[:_MAX_MATCHES]]
    return chosen, in_right[chosen]


def _align(left: Array, right: Array, left_points: Array, right_points: Array) -> tuple[Array, Array]:
    """Lucas-Kanade from each right point; where it ends, and whether to trust that.

    Beyond OpenCV's, a patch may stretch and shear along the row, as a slanted surface does, and differ in exposure.
    """
    steps = np.arange(-_PATCH_REACH_PX, _PATCH_REACH_PX + 1, dtype=np.float32)
    u, v = (grid.ravel() for grid in np.meshgrid(steps, steps))
    left, right = left.astype(np.float32), right.astype(np.float32)
    x, y = left_points[:, :1] + u, left_points[:, 1:] + v
    template, contrast = _normalised(_sample(left, x, y))
    dx, dy = (_sample(cv2.Sobel(left, -1, *order, scale=1 / 8), x, y) / contrast for order in ((1, 0), (0, 1)))
    jacobian = np.stack([dx, dy, dx * u, dx * v], axis=1)
    jacobian -= jacobian.mean(axis=2, keepdims=True)
    jacobian -= (jacobian @ template[..., None]) * template[:, None]
    covariance = np.linalg.inv(jacobian @ jacobian.transpose(0, 2, 1) + 1e-6 * np.eye(4))
    # x, y, stretch, shear
    state = np.column_stack([right_points, np.zeros((len(right_points), 2))])
    for _ in range(_STEPS):
        x, y = state[:, :1] + u + state[:, 2:3] * u + state[:, 3:] * v, state[:, 1:2] + v
        difference = template - _normalised(_sample(right, x, y))[0]
        step = (covariance @ (jacobian @ difference[..., None]))[..., 0]
        state += np.clip(step, (-1.5, -1.5, -0.2, -0.2), (1.5, 1.5, 0.2, 0.2))
    misfit = (difference**2).sum(axis=1)
    # Blurred noise is shared by about ten pixels.
    uncertainty = np.sqrt(np.abs(covariance[:, 1, 1]) * misfit * 10 / len(u))
    is_sound = (
        (1 - misfit / 2 > _MIN_CORRELATION)
        & (uncertainty < _MAX_UNCERTAINTY_PX)
        & (np.abs(step[:, 1]) < 0.1)
        & (np.abs(state[:, :2] - right_points).max(axis=1) < 4)
    )
    return state[:, :2], is_sound


def _sample(picture: Array, x: Array, y: Array) -> Array:
    values: Array = cv2.remap(
        picture, x.astype(np.float32), y.astype(np.float32), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    return values


def _normalised(patches: Array) -> tuple[Array, Array]:
    """Each patch with mean 0 and length 1, and the length that it had."""
    centred = patches - patches.mean(axis=1, keepdims=True)
    contrast = np.linalg.norm(centred, axis=1, keepdims=True) + 1e-3
    return centred / contrast, contrast
