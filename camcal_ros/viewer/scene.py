"""Where the 3D panel puts calibrated pictures, and from where it looks at them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.header import frame_name
from camcal_ros.viewer.layout import Picture, Placed, Scene

# Keeps a picture of the floor from flickering through the grid.
_ABOVE_FLOOR_M = 0.01
_LEAST_DISTANCE_M, _MOST_DISTANCE_M = 0.02, 1.0


@dataclass(frozen=True)
class CalibratedPicture:
    """A picture with its calibration, whose `frame_id` says where it was taken."""

    picture: Picture
    info: UncheckedCalibration

    def corners(self, pose: Pose, distance_m: float) -> Array:
        (fx, _, cx, _, fy, cy), info = self.info.k[:6], self.info
        rays = [((u - cx) / fx, (v - cy) / fy, 1) for u in (0, info.width) for v in (0, info.height)]
        return pose.apply(distance_m * np.array(rays))


def scene_of(pictures: Sequence[CalibratedPicture], tree: TfTree, vehicle_frame: str) -> Scene | None:
    """Of the cameras that TF joins to the first one that it knows; None if it knows none."""
    known = {frame for link in tree.static.values() for frame in (link.parent, link.child)}
    known |= {*tree.moving, *tree.moving.values()}
    chains = [(one, _chain(tree, one.info.frame_id)) for one in pictures if frame_name(one.info.frame_id) in known]
    if not chains:
        return None
    is_on_vehicle = any(vehicle_frame in chain for _, chain in chains)
    frame = vehicle_frame if is_on_vehicle else chains[0][1][-1]
    posed = [(one, tree.lookup(frame, one.info.frame_id)) for one, chain in chains if frame in chain]
    places = np.array([pose.t for _, pose in posed])
    distance_m = float(np.clip(np.linalg.norm(np.ptp(places, axis=0)) / 2 or 0.5, _LEAST_DISTANCE_M, _MOST_DISTANCE_M))
    # Pictures of the floor would hide each other, so only the surround view, or else the first, is switched on.
    floors = [(one, pose) for one, pose in posed if _looks_at_floor(pose)]
    floor = min(floors, key=lambda found: "surround" not in found[0].picture.topic, default=None)
    placed, points = [], []
    for one, pose in posed:
        if _looks_at_floor(pose):
            placed.append(Placed(one.picture, pose.t[2] - _ABOVE_FLOOR_M, (one, pose) == floor, has_frustum=False))
        else:
            placed.append(Placed(one.picture, distance_m))
            points.append(pose.translation)
        if placed[-1].is_visible:
            points.append(one.corners(pose, placed[-1].distance_m))
    low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
    is_optical = not floors and all(pose.rotation[2, 2] > 0.9 for _, pose in posed)
    return Scene(frame, tuple(placed), flat((low + high) / 2), float(np.linalg.norm(high - low)) / 2, is_optical)


def _chain(tree: TfTree, frame: str) -> list[str]:
    """The frame and those that it is fixed to, upwards."""
    chain = [frame_name(frame)]
    while (link := tree.static.get(chain[-1])) and link.parent not in chain:
        chain.append(link.parent)
    return chain


def _looks_at_floor(pose: Pose) -> bool:
    return bool(pose.rotation[2, 2] < -0.9999 and pose.t[2] > 2 * _ABOVE_FLOOR_M)
