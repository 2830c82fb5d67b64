"""The robot's own transforms: where they put a camera, and which of ours may join them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.pose import Pose
from camcal_ros.messages.header import frame_name
from camcal_ros.messages.tf import Transform


@dataclass(frozen=True, eq=False)
class TfTree:
    """What others publish on /tf_static, by child frame, and the parents of the frames that move on /tf."""

    static: dict[str, Transform] = field(default_factory=dict)
    moving: dict[str, str] = field(default_factory=dict)

    def adding(self, transforms: Iterable[Transform]) -> "TfTree":
        return TfTree({**self.static, **{transform.child: transform for transform in transforms}}, self.moving)

    def lookup(self, vehicle_frame: str, optical_frame: str) -> Pose:
        """vehicle_from_camera. Raises FrameError, which names the missing link."""
        above_vehicle, above_camera = self._above(frame_name(vehicle_frame)), self._above(frame_name(optical_frame))
        for frame, frame_from_camera in above_camera.items():
            if frame in above_vehicle:
                return above_vehicle[frame].inverse() @ frame_from_camera
        top = list(above_camera)[-1]
        seen = f"It leads from {optical_frame} up to {top}" if len(above_camera) > 1 else f"It gives {top} no parent"
        if top in self.moving:
            seen += f", which moves in {self.moving[top]} on /tf"
        raise FrameError(
            "no pose",
            f"The calibration has no pose on the vehicle, and /tf_static has no way from {vehicle_frame} to "
            f"{optical_frame}. {seen}. Publish the link from {vehicle_frame} to {top}, correct vehicle_frame, "
            "or use a file that has extrinsics.",
        )

    def admit(self, ours: Iterable[Transform]) -> tuple[list[Transform], dict[str, str]]:
        """Those that give no frame a second parent and close no loop, and a warning about the others."""
        tree, admitted, refused = self, [], []
        for given in ours:
            transform = Transform(frame_name(given.parent), frame_name(given.child), given.parent_from_child)
            if not transform.parent or not transform.child or transform.parent == transform.child:
                continue
            is_placed = transform.child in tree.static or transform.child in tree.moving
            if not is_placed and transform.child not in tree._above(transform.parent):
                tree = tree.adding([transform])
                admitted.append(transform)
            elif not tree._agrees_with(transform):
                refused.append(f"{transform.parent} to {transform.child}")
            elif (known := self.static.get(transform.child)) and known.parent == transform.parent:
                admitted.append(transform)  # it then outlasts the node that published it first
        text = (
            f"The transform from {' and from '.join(refused)} is not published, as TF has that frame in another place "
            "already. Give this camera a name of its own with frame_id, or set publish_tf to false."
        )
        return admitted, {"second parent": text} if refused else {}

    def _agrees_with(self, transform: Transform) -> bool:
        try:
            known = self.lookup(transform.parent, transform.child)
        except FrameError:
            return False
        return bool(np.allclose(known.matrix, transform.parent_from_child.matrix, atol=1e-3))

    def _above(self, frame: str) -> dict[str, Pose]:
        """The frame and each one above it, with the frame's pose there."""
        poses = {frame: Pose()}
        while (link := self.static.get(frame)) and link.parent not in poses:
            poses[link.parent] = link.parent_from_child @ poses[frame]
            frame = link.parent
        return poses
