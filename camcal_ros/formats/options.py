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

    camera_info_url: str = setting("", TEXT, "url", "a path, file:// or package:// URL; replaces the topic")
    camera: str = setting("", TEXT, "choice", "which camera of a file that holds several, by name or index")
    rectify_pair: bool = setting(
        True, SWITCH, "choice", "give the cameras of a two-camera file the R and P of a stereo pair"
    )
    extrinsics_url: str = setting("", TEXT, "file", "the second file of an OpenCV stereo calibration, with R and T")
    left_camera_info_url: str = setting("", TEXT, "stereo", "the left camera's own calibration file")
    right_camera_info_url: str = setting("", TEXT, "stereo", "the right camera's own calibration file")
    left_camera: str = setting("", TEXT, "stereo", "the left camera of a file that holds more than two")
    right_camera: str = setting("", TEXT, "stereo", "the right camera of a file that holds more than two")
