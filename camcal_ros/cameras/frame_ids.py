"""Which TF frames a camera's outputs name."""

from dataclasses import dataclass

from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification


@dataclass(frozen=True)
class FrameIds:
    """Each image and its Foxglove calibration name one frame, or the viewer will not pair them."""

    raw: str
    rectified: str
    # Of camera_info_rect: the frame that P's Tx is measured from.
    reference: str

    @staticmethod
    def of_camera(raw: str, rectification: Rectification | None, info_frame: str = "") -> "FrameIds":
        if rectification and rectification.own_frame:
            return FrameIds(raw, f"{raw}_view", f"{raw}_view")
        has_baseline = rectification and (rectification.camera.p[3] or rectification.camera.p[7])
        return FrameIds(raw, raw, info_frame if has_baseline and info_frame else raw)

    @staticmethod
    def of_pair(
        left: str, right: str, are_exchanged: bool = False, has_origin: bool = False
    ) -> "tuple[FrameIds, FrameIds]":
        """With a frame for each rectified camera. By ROS's convention both raw ones may name the left one's.

        `has_origin` says that P is measured from another point than the left camera, which then needs a frame too.
        """
        rectified = f"{left}_rect", f"{right}_rect" if right not in ("", left) else f"{left}_right_rect"
        reference = f"{left}_rect_origin" if has_origin else rectified[are_exchanged]
        return FrameIds(left, rectified[0], reference), FrameIds(right, rectified[1], reference)


def made_up_frame(camera_name: str, calibration: Calibration | None) -> str:
    """For a calibration file, until an image names its frame."""
    if calibration and calibration.frame_id:
        return calibration.frame_id
    return f"{camera_name or (calibration and calibration.name) or 'camera'}_optical_frame"
