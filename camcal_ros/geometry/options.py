"""The settings that the geometry takes."""

from dataclasses import dataclass
from typing import Any

from camcal_ros.common.setting import (
    EXTENT,
    SIDE,
    SWITCH,
    TEXT,
    Kind,
    four_numbers,
    number,
    setting,
    word,
)
from camcal_ros.geometry.turn import QUARTER_TURNS_DEG

_BINNING = number(0, 64, whole=True)
_ANGLE = number(-180, 180)
_ROI = four_numbers(
    "x, y, width, height in whole pixels, with a size above 0", SIDE, lambda x, y, w, h: w > 0 and h > 0
)


def _parse_alpha(value: Any) -> Any:
    alpha = number(-1, 1).parse(value)
    if -1 < alpha < 0:
        raise ValueError
    return alpha


def _parse_quarter_turn(value: Any) -> Any:
    degrees = number(0, 270, whole=True).parse(value)
    if degrees not in QUARTER_TURNS_DEG:
        raise ValueError
    return degrees


@dataclass(frozen=True)
class Corrections:
    """What a user knows better than a driver or a file."""

    distortion_model: str = setting("", TEXT, "file", "overrides the lens model that a driver or file states")
    image_width: int = setting(0, SIDE, "file", "the calibrated width, for a file that leaves it out")
    image_height: int = setting(0, SIDE, "file", "the calibrated height, for a file that leaves it out")
    driver_binning: str = setting(
        "combine", word("combine", "skip"), "file", "whether the driver's binning averages pixels or skips them"
    )


@dataclass(frozen=True)
class Zoom:
    """How much of a camera a pinhole picture keeps, where we choose its focal length."""

    alpha: float = setting(
        -1.0,
        Kind("-1, or a number from 0 to 1", _parse_alpha),
        "file",
        "zoom of a computed stereo pair or a pinhole view: 0 only valid pixels, 1 all pixels, -1 the lens's own",
    )


@dataclass(frozen=True)
class ViewOptions(Zoom):
    """What the rectified picture shows."""

    binning_x: int = setting(1, _BINNING, "image", "columns averaged into one in the rectified outputs")
    binning_y: int = setting(1, _BINNING, "image", "rows averaged into one in the rectified outputs")
    roi: tuple[int, int, int, int] = setting(
        (0, 0, 0, 0), _ROI, "image", "the part of the full rectified picture to keep; all zero is everything"
    )
    rotate_deg: int = setting(
        0,
        Kind("0, 90, 180 or 270", _parse_quarter_turn),
        "image",
        "turns the rectified picture clockwise, after roi and binning",
    )
    view: str = setting(
        "calibrated", word("calibrated", "pinhole", "cylindrical", "ground"), "image", "what the rectified image shows"
    )
    view_width: int = setting(0, SIDE, "image", "width of the view; 0 follows the camera")
    view_height: int = setting(0, SIDE, "image", "height of the view; 0 follows the camera")
    view_fov_deg: float = setting(
        0.0, number(0, 360), "image", "horizontal field of a pinhole or cylindrical view; 0 follows the lens"
    )
    view_yaw_deg: float = setting(0.0, _ANGLE, "aim", "turns the view to the left")
    view_pitch_deg: float = setting(0.0, _ANGLE, "aim", "turns the view down")
    view_roll_deg: float = setting(0.0, _ANGLE, "aim", "lowers the view's right side")
    level_horizon: bool = setting(False, SWITCH, "aim", "takes the mounting's pitch and roll out of the view")
    ground_extent: tuple[float, float, float, float] = setting(
        (0.0, 0.0, 0.0, 0.0), EXTENT, "aim", "the ground view's rectangle; all zero is 5 m around the camera"
    )
    ground_resolution: float = setting(0.02, number(1e-4, 100), "aim", "metres a pixel in the ground view")
