"""What a camera and a cropper have in common."""

from camcal_ros.cameras.calibration_source import CalibrationSource
from camcal_ros.cameras.health import Health
from camcal_ros.messages.header import Header


class InfoListener:
    """Takes its calibration from camera_info or from a file, and tells a node what to expect of that topic."""

    def __init__(self, health: Health, calibrations: CalibrationSource) -> None:
        self.health, self._calibrations = health, calibrations

    @property
    def is_from_file(self) -> bool:
        return self._calibrations.is_file

    @property
    def infos_come_with_frames(self) -> bool:
        return self._calibrations.comes_with_frames

    @property
    def frames_announced(self) -> int:
        """By this camera's infos, if the driver sends one with every frame."""
        return self._calibrations.frames_announced

    def awaits_info(self, header: Header, arrived_at: float) -> bool:
        return self._calibrations.awaits(header, arrived_at)
