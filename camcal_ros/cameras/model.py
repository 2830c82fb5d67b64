"""A camera at one moment."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from camcal_ros.cameras.frame_ids import FrameIds
from camcal_ros.cameras.topics import IMAGE_OUTPUTS
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.messages.tf import Transform
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class CameraModel:
    """All that a frame's outputs are made by. A change of settings meanwhile does not reach it."""

    settings: Settings
    pipeline: Pipeline
    topics: Mapping[str, str]
    frame_ids: FrameIds
    calibration: Calibration | None
    is_from_file: bool
    rectification: Rectification | None
    # What camera_info_rect says; None for a view that is no pinhole.
    rectified: Calibration | None
    # Of the raw images, where rescale_calibration lets them differ from the calibration's.
    rescaled_size: tuple[int, int] | None
    # By kind. Where there is no rectification, the first says why.
    problems: Mapping[str, str] = field(compare=False)

    @property
    def why_unrectified(self) -> tuple[str, str]:
        """The reason under which frames are counted, and its text."""
        reason, text = next(iter(self.problems.items()), ("", "No camera_info has arrived."))
        return reason if self.calibration else "no calibration", text

    @property
    def mounting(self) -> list[Transform]:
        """The pose on the vehicle, where the calibration file has it."""
        pose = self.calibration and self.calibration.vehicle_from_camera
        return [Transform(self.settings.vehicle_frame, self.frame_ids.raw, pose)] if pose else []

    def names(self, wanted: Collection[str]) -> set[str]:
        """The outputs that go to these topics."""
        return {name for name, topic in self.topics.items() if topic in wanted}

    def has_image_in(self, wanted: Collection[str]) -> bool:
        return not self.names(wanted).isdisjoint(IMAGE_OUTPUTS)
