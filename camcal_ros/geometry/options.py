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

    distortion_model: str = setting(
        "", TEXT, "file", "The lens model to use in place of the one that the driver or the file states."
    )
    image_width: int = setting(
        0, SIDE, "file", "The width at which the camera was calibrated, for a file that lacks it or has it wrong."
    )
    image_height: int = setting(
        0, SIDE, "file", "The height at which the camera was calibrated, for a file that lacks it or has it wrong."
    )
    driver_binning: str = setting(
        "combine", word("combine", "skip"), "file", "Whether the driver's binning averages pixels or skips them."
    )


@dataclass(frozen=True)
class Zoom:
    """How much of a camera a pinhole picture keeps, where we choose its focal length."""

    alpha: float = setting(
        -1.0,
        Kind("-1, or a number from 0 to 1", _parse_alpha),
        "file",
        "The zoom of a computed stereo pair or a pinhole view. 0 keeps only valid pixels, 1 keeps all pixels, and -1 "
        "keeps the lens's own focal length.",
    )


@dataclass(frozen=True)
class ViewOptions(Zoom):
    """What the rectified picture shows."""

    binning_x: int = setting(1, _BINNING, "image", "How many columns are averaged into one.")
    binning_y: int = setting(1, _BINNING, "image", "How many rows are averaged into one.")
    roi: tuple[int, int, int, int] = setting(
        (0, 0, 0, 0),
        _ROI,
        "image",
        "The part of the full rectified picture to keep, or for crop_node the part of the sensor. All zeros keep "
        "everything.",
    )
    rotate_deg: int = setting(
        0,
        Kind("0, 90, 180 or 270", _parse_quarter_turn),
        "image",
        "Turns the rectified picture clockwise, after roi and binning.",
    )
    view: str = setting(
        "calibrated",
        word("calibrated", "pinhole", "cylindrical", "ground"),
        "image",
        "What the rectified picture shows.",
    )
    view_width: int = setting(0, SIDE, "image", "The width of the view. 0 follows the camera.")
    view_height: int = setting(0, SIDE, "image", "The height of the view. 0 follows the camera.")
    view_fov_deg: float = setting(
        0.0, number(0, 360), "image", "The horizontal field of a pinhole or cylindrical view. 0 follows the lens."
    )
    view_yaw_deg: float = setting(0.0, _ANGLE, "aim", "Turns the view to the left.")
    view_pitch_deg: float = setting(0.0, _ANGLE, "aim", "Turns the view down.")
    view_roll_deg: float = setting(0.0, _ANGLE, "aim", "Lowers the view's right side.")
    level_horizon: bool = setting(
        False, SWITCH, "aim", "Takes the pitch and roll of the camera's mounting out of the view."
    )
    ground_extent: tuple[float, float, float, float] = setting(
        (0.0, 0.0, 0.0, 0.0),
        EXTENT,
        "aim",
        "The rectangle of floor that the ground view shows. All zeros show what lies around the camera, or around the"
        " rig.",
    )
    ground_resolution: float = setting(
        0.02, number(1e-4, 100), "aim", "The size of one pixel of the ground view, in metres."
    )
