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
        "",
        TEXT,
        "rig",
        "A folder of calibration files, or one file with several cameras, to use in place of the camera_info topics.",
        False,
    )
    cameras: str = setting(
        "",
        Kind(f"{MIN_CAMERAS} to {MAX_CAMERAS} different namespaces, with commas between", _parse_cameras),
        "rig",
        "The cameras to join. Empty takes all of those in calibration_dir.",
        False,
    )
    footprint: tuple[float, float, float, float] = setting(
        (0.0, 0.0, 0.0, 0.0),
        EXTENT,
        "surround",
        "The vehicle's own rectangle, which is left blank. All zeros take the one that the cameras enclose.",
    )
    mask_dir: str = setting(
        "",
        TEXT,
        "surround",
        "A folder of mask images that are named after the cameras. Black marks what must not be used.",
    )
    usable_fov_deg: float = setting(
        180.0,
        number(1, 360),
        "surround",
        "The part of each lens's field that is used. Beyond it lies a fisheye's black rim.",
    )
    even_exposure: bool = setting(
        True, SWITCH, "surround", "Evens out brightness and white balance between the cameras."
    )

    @property
    def camera_names(self) -> list[str]:
        return self.cameras.split(",") if self.cameras else []
