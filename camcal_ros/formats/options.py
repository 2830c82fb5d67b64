"""The settings that reading a calibration file takes."""

from dataclasses import dataclass

from camcal_ros.common.setting import (
    SWITCH,
    TEXT,
    setting,
)
from camcal_ros.geometry.options import Corrections, Zoom


@dataclass(frozen=True)
class FileOptions(Corrections, Zoom):
    """Which files to read, and which of their cameras to take."""

    camera_info_url: str = setting(
        "",
        TEXT,
        "url",
        "A calibration file to use in place of the camera_info topic, as a path, a file:// URL or a package:// URL.",
    )
    camera: str = setting("", TEXT, "choice", "The camera to take from a file that holds several, by name or by index.")
    rectify_pair: bool = setting(
        True, SWITCH, "choice", "Gives the cameras of a two-camera file the R and P of a stereo pair."
    )
    extrinsics_url: str = setting(
        "", TEXT, "file", "The second file of an OpenCV stereo calibration, which holds R and T."
    )
    left_camera_info_url: str = setting("", TEXT, "stereo", "The left camera's own calibration file.")
    right_camera_info_url: str = setting("", TEXT, "stereo", "The right camera's own calibration file.")
    left_camera: str = setting("", TEXT, "stereo", "The left camera of a file that holds more than two.")
    right_camera: str = setting("", TEXT, "stereo", "The right camera of a file that holds more than two.")

    @property
    def has_files(self) -> bool:
        """Whether files take the place of the camera_info topics."""
        return bool(self.camera_info_url or self.left_camera_info_url or self.right_camera_info_url)
