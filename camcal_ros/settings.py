"""Every setting, declared once. ROS parameters, launch arguments and flags all follow from `Settings`."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from camcal_ros.errors import CamcalError, did_you_mean, shown
from camcal_ros.limits import MAX_SIDE_PX


@dataclass(frozen=True)
class Kind:
    """The values that a setting takes. `parse` reads text and typed values, and raises ValueError on the rest."""

    expected: str
    parse: Callable[[Any], Any]


def _number(low: float, high: float, whole: bool = False) -> Kind:
    def parse(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, (str, Real)):
            raise ValueError
        number = float(value)
        if not low <= number <= high or (whole and number != math.floor(number)):
            raise ValueError
        return int(number) if whole else number

    return Kind(f"a {'whole ' * whole}number from {low:g} to {high:g}", parse)


def _word(*words: str) -> Kind:
    lowered = [word.lower() for word in words]
    return Kind(f"one of {', '.join(words)}", lambda value: words[lowered.index(str(value).strip().lower())])


def _numbered_word(*words: str) -> Kind:
    def parse(value: Any) -> Any:
        word = str(value).strip().lower()
        return words.index(word) if word in words else _number(0, len(words) - 1, whole=True).parse(value)

    return Kind("one of " + ", ".join(f"{index} {word}" for index, word in enumerate(words)), parse)


def _four(expected: str, item: Kind, sound: Callable[..., bool]) -> Kind:
    def parse(value: Any) -> tuple[Any, ...]:
        parts = re.split(r"[,\s]+", value.strip("[]() ")) if isinstance(value, str) else value
        numbers = tuple(item.parse(part) for part in parts)
        if len(numbers) != 4 or (any(numbers) and not sound(*numbers)):
            raise ValueError
        return numbers

    return Kind(expected, parse)


def _parse_text(value: Any) -> str:
    if isinstance(value, bool) or not (isinstance(value, (str, int)) or hasattr(value, "__fspath__")):
        raise ValueError
    return str(value)


def _parse_namespace(value: Any) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*/?", value, re.ASCII):
        raise ValueError
    return str(value).rstrip("/")


def _parse_alpha(value: Any) -> Any:
    alpha = _number(-1, 1).parse(value)
    if -1 < alpha < 0:
        raise ValueError
    return alpha


_TEXT = Kind("text", _parse_text)
_NAMESPACE = Kind("a ROS namespace", _parse_namespace)
_SWITCH = Kind("true or false", lambda value: bool(["false", "true", "0", "1"].index(str(value).lower()) % 2))
_SIDE = _number(0, MAX_SIDE_PX, whole=True)
_BINNING = _number(0, 64, whole=True)
_ANGLE = _number(-180, 180)
_ROI = _four("x, y, width, height in whole pixels, with a size above 0", _SIDE, lambda x, y, w, h: w > 0 and h > 0)
_EXTENT = _four(
    "x_min, x_max, y_min, y_max in metres, each minimum below its maximum",
    _number(-1e4, 1e4),
    lambda x_min, x_max, y_min, y_max: x_min < x_max and y_min < y_max,
)


def _setting(default: Any, kind: Kind, group: str, text: str, live: bool = True) -> Any:
    return field(default=default, metadata={"kind": kind, "group": group, "help": text, "live": live})


@dataclass(frozen=True)
class Settings:
    """Checked values. Make one with `Settings().updated(...)`."""

    camera_info_url: str = _setting("", _TEXT, "url", "a path, file:// or package:// URL; replaces the topic")

    camera: str = _setting("", _TEXT, "choice", "which camera of a file that holds several, by name or index")
    rectify_pair: bool = _setting(
        True, _SWITCH, "choice", "give the cameras of a two-camera file the R and P of a stereo pair"
    )

    distortion_model: str = _setting("", _TEXT, "file", "overrides the lens model that a driver or file states")
    image_width: int = _setting(0, _SIDE, "file", "the calibrated width, for a file that leaves it out")
    image_height: int = _setting(0, _SIDE, "file", "the calibrated height, for a file that leaves it out")
    extrinsics_url: str = _setting("", _TEXT, "file", "the second file of an OpenCV stereo calibration, with R and T")
    alpha: float = _setting(
        -1.0,
        Kind("-1, or a number from 0 to 1", _parse_alpha),
        "file",
        "zoom of a computed stereo pair or a pinhole view: 0 only valid pixels, 1 all pixels, -1 the lens's own",
    )
    driver_binning: str = _setting(
        "combine", _word("combine", "skip"), "file", "whether the driver's binning averages pixels or skips them"
    )

    binning_x: int = _setting(1, _BINNING, "image", "columns averaged into one in the rectified outputs")
    binning_y: int = _setting(1, _BINNING, "image", "rows averaged into one in the rectified outputs")
    roi: tuple[int, int, int, int] = _setting(
        (0, 0, 0, 0), _ROI, "image", "the part of the full rectified picture to keep; all zero is everything"
    )
    rescale_calibration: bool = _setting(
        False, _SWITCH, "image", "accept images that are a scaled copy of the calibrated size"
    )
    interpolation: int = _setting(
        1, _numbered_word("nearest", "linear", "cubic", "area", "lanczos"), "image", "how pixels are sampled"
    )
    debayer: int = _setting(
        0, _numbered_word("bilinear", "edge_aware", "edge_aware_weighted", "vng"), "image", "how Bayer becomes colour"
    )
    encoding: str = _setting("", _TEXT, "image", "overrides the image encoding that a driver or file states")
    threads: int = _setting(1, _number(1, 64, whole=True), "image", "threads that share the warp of one frame")
    view: str = _setting(
        "calibrated", _word("calibrated", "pinhole", "cylindrical", "ground"), "image", "what the rectified image shows"
    )
    view_width: int = _setting(0, _SIDE, "image", "width of the view; 0 follows the camera")
    view_height: int = _setting(0, _SIDE, "image", "height of the view; 0 follows the camera")
    view_fov_deg: float = _setting(
        0.0, _number(0, 360), "image", "horizontal field of a pinhole or cylindrical view; 0 follows the lens"
    )
    view_yaw_deg: float = _setting(0.0, _ANGLE, "aim", "turns the view to the left")
    view_pitch_deg: float = _setting(0.0, _ANGLE, "aim", "turns the view down")
    view_roll_deg: float = _setting(0.0, _ANGLE, "aim", "lowers the view's right side")
    level_horizon: bool = _setting(False, _SWITCH, "aim", "takes the mounting's pitch and roll out of the view")
    ground_extent: tuple[float, float, float, float] = _setting(
        (0.0, 0.0, 0.0, 0.0), _EXTENT, "aim", "the ground view's rectangle; all zero is 5 m around the camera"
    )
    ground_resolution: float = _setting(0.02, _number(1e-4, 100), "aim", "metres a pixel in the ground view")

    image_transport: str = _setting(
        "raw", _word("raw", "compressed", "compressedDepth"), "topic", "how images arrive", False
    )
    info_wait: float = _setting(
        0.1, _number(0, 1), "topic", "seconds that a frame may wait for the camera_info with its stamp"
    )

    frame_id: str = _setting("", _TEXT, "frame", "overrides the optical frame's name in every output")
    vehicle_frame: str = _setting("base_link", _TEXT, "tf", "the parent frame of a file's extrinsics")
    publish_tf: bool = _setting(
        True, _SWITCH, "tf", "publish extrinsics and the frames of rectified cameras on /tf_static; off in stereo_node"
    )

    publish_camera_info: bool = _setting(
        False, _SWITCH, "camera", "also publish a calibration file on camera_info, with each image's stamp", False
    )

    left_camera_info_url: str = _setting("", _TEXT, "stereo", "the left camera's own calibration file")
    right_camera_info_url: str = _setting("", _TEXT, "stereo", "the right camera's own calibration file")
    left_camera: str = _setting("", _TEXT, "stereo", "the left camera of a file that holds more than two")
    right_camera: str = _setting("", _TEXT, "stereo", "the right camera of a file that holds more than two")
    left_namespace: str = _setting("left", _NAMESPACE, "sync", "where the left camera's topics are", False)
    right_namespace: str = _setting("right", _NAMESPACE, "sync", "where the right camera's topics are", False)
    sync_tolerance: float = _setting(
        0.0, _number(0, 10), "sync", "pair frames up to this many seconds apart, under the left stamp; 0 is off"
    )

    restamp: bool = _setting(False, _SWITCH, "serve", "publish the calibration again with each image's header", False)

    def updated(self, values: Mapping[str, Any], allowed: "tuple[str, ...] | None" = None) -> "Settings":
        """A copy with `values`, which may be text, checked and in place."""
        known = allowed or tuple(DECLARED)
        for name in values:
            if name not in known:
                raise CamcalError(f"There is no setting {shown(name)} here.{did_you_mean(name, known)}")
        return replace(self, **{name: DECLARED[name].parse(value) for name, value in values.items()})


@dataclass(frozen=True)
class Declaration:
    name: str
    default: Any
    kind: Kind
    group: str
    help: str
    live: bool

    def parse(self, value: Any) -> Any:
        try:
            return self.kind.parse(value)
        except (ValueError, TypeError, OverflowError):
            seen = shown(tuple(value) if isinstance(value, list) else value)
            raise CamcalError(f"{self.name} is {seen}, but must be {self.kind.expected}.") from None

    @property
    def description(self) -> str:
        return self.help if self.kind in (_TEXT, _SWITCH) else f"{self.help} ({self.kind.expected})"


DECLARED = {item.name: Declaration(item.name, item.default, **item.metadata) for item in fields(Settings)}


def _named(*groups: str) -> tuple[str, ...]:
    return tuple(name for name, declared in DECLARED.items() if declared.group in groups)


FILE_SETTINGS = _named("choice", "file")
PAIR_SETTINGS = _named("file", "stereo")
SOURCE_SETTINGS = _named("url", "choice", "file", "stereo")
IMAGE_SETTINGS = (*_named("image", "aim"), "alpha")
RECTIFY_SETTINGS = _named("choice", "file", "image", "aim")
BAG_SETTINGS = (*_named("url"), *RECTIFY_SETTINGS, *_named("frame"))
ATTACH_SETTINGS = (*BAG_SETTINGS, *_named("topic"))
CAMERA_NODE_SETTINGS = (*ATTACH_SETTINGS, *_named("tf", "camera"))
# Turning a view would undo the stereo rectification, so a pair has no "aim".
STEREO_NODE_SETTINGS = _named("url", "file", "image", "topic", "tf", "stereo", "sync")
CALIBRATION_NODE_SETTINGS = (*_named("url", "choice", "file", "frame", "tf", "serve"), "image_transport")
