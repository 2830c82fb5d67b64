"""The settings that a surround view takes."""

import re
from dataclasses import dataclass
from typing import Any

from camcal_ros.common.setting import EXTENT, NAMESPACE, SWITCH, TEXT, Kind, number, setting
from camcal_ros.imaging.options import ImageOptions

MIN_CAMERAS, MAX_CAMERAS = 2, 8


def _parse_cameras(value: Any) -> str:
    parts = re.findall(r"""[^\s,\[\]'"]+""", value) if isinstance(value, str) else value
    names = [NAMESPACE.parse(part) for part in parts]
    if names and not MIN_CAMERAS <= len(set(names)) == len(names) <= MAX_CAMERAS:
        raise ValueError
    return ",".join(names)


@dataclass(frozen=True)
class SurroundOptions(ImageOptions):
    """Which cameras are joined, and what of their images is used."""

    calibration_dir: str = setting(
        "", TEXT, "rig", "a folder of calibration files, or one file with several cameras; replaces camera_info", False
    )
    cameras: str = setting(
        "",
        Kind(f"{MIN_CAMERAS} to {MAX_CAMERAS} different namespaces, with commas between", _parse_cameras),
        "rig",
        "the cameras to join; empty is all of calibration_dir",
        False,
    )
    footprint: tuple[float, float, float, float] = setting(
        (0.0, 0.0, 0.0, 0.0), EXTENT, "surround", "the vehicle's own rectangle; all zero is what the cameras enclose"
    )
    mask_dir: str = setting("", TEXT, "surround", "a folder of images named after cameras, black where not to be used")
    usable_fov_deg: float = setting(
        180.0, number(1, 360), "surround", "the part of each lens's field that is used; beyond it is a fisheye's rim"
    )
    even_exposure: bool = setting(True, SWITCH, "surround", "even out brightness and white balance between cameras")

    @property
    def camera_names(self) -> list[str]:
        return self.cameras.split(",") if self.cameras else []
