"""Every layer's settings as one value. ROS parameters, launch arguments and flags all follow from `Settings`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from camcal_ros.common.errors import CamcalError, did_you_mean, shown
from camcal_ros.common.setting import (
    NAMESPACE,
    OPTIONAL_NAMESPACE,
    SWITCH,
    TEXT,
    Declaration,
    number,
    setting,
    word,
)
from camcal_ros.formats.options import FileOptions
from camcal_ros.imaging.surround.options import SurroundOptions
from camcal_ros.imaging.video.options import VideoOptions


@dataclass(frozen=True)
class Settings(VideoOptions, SurroundOptions, FileOptions):
    """Checked values: the lower layers' options, and those about topics and frames. Make one with `updated`."""

    image_transport: str = setting(
        "raw",
        word("raw", "compressed", "compressedDepth", "foxglove", "ffmpeg"),
        "topic",
        "How the images arrive.",
        False,
    )
    info_wait: float = setting(
        0.1, number(0, 1), "topic", "The seconds that a frame may wait for the camera_info with its stamp."
    )
    rect_namespace: str = setting(
        "",
        OPTIONAL_NAMESPACE,
        "output",
        "A namespace for the rectified outputs, in which they have a camera_info of their own.",
        False,
    )
    jpeg_quality: int = setting(95, number(1, 100, whole=True), "codec", "The quality of every JPEG that is written.")
    frame_id: str = setting(
        "", TEXT, "frame", "The name of the optical frame in every output, in place of the driver's."
    )
    vehicle_frame: str = setting(
        "base_link", TEXT, "tf", "The TF frame in which a camera's pose is given. Its plane z = 0 is the floor."
    )
    publish_tf: bool = setting(
        True,
        SWITCH,
        "tf",
        "Publishes the poses in a calibration file and the frames of rectified pictures on /tf_static. In stereo_node"
        " it is off by default, unless rotate_deg is set.",
    )
    publish_camera_info: bool = setting(
        False, SWITCH, "camera", "Also publishes the calibration file on camera_info, with each image's stamp.", False
    )
    left_namespace: str = setting("left", NAMESPACE, "sync", "The namespace of the left camera's topics.", False)
    right_namespace: str = setting("right", NAMESPACE, "sync", "The namespace of the right camera's topics.", False)
    stereo_layout: str = setting(
        "separate",
        word("separate", "side_by_side", "top_bottom"),
        "layout",
        "Whether both eyes arrive in one image_raw, with the left eye first.",
        False,
    )
    sync_tolerance: float = setting(
        0.0,
        number(0, 10),
        "sync",
        "Joins frames whose stamps are up to this many seconds apart. For a stereo pair, 0 lets each side run on its "
        "own.",
    )
    verify_period: float = setting(
        0.0,
        number(0, 3600),
        "sync",
        "The seconds between checks that the pair's rows still line up. 0 switches the checks off.",
    )
    max_row_error: float = setting(
        0.0,
        number(0, 1000),
        "sync",
        "The row error in pixels above which a pair does not fit its calibration. 0 follows the size of the image.",
    )
    restamp: bool = setting(False, SWITCH, "serve", "Publishes the calibration again with each image's header.", False)

    @property
    def needs_pose(self) -> bool:
        """Whether the view depends on where the camera is on the vehicle."""
        return self.view == "ground" or self.level_horizon

    @property
    def has_both_eyes(self) -> bool:
        """Whether one image holds both sides of a pair."""
        return self.stereo_layout != "separate"

    @property
    def pairs_frames(self) -> bool:
        """Whether a stereo pair's frames are worked on two at a time."""
        return bool(self.sync_tolerance) or self.has_both_eyes

    def updated(self, values: Mapping[str, Any], allowed: "tuple[str, ...] | None" = None) -> "Settings":
        """A copy with `values`, which may be text, checked and in place."""
        known = allowed or tuple(DECLARED)
        for name in values:
            if name not in known:
                raise CamcalError(f"There is no setting {shown(name)} here.{did_you_mean(name, known)}")
        return replace(self, **{name: DECLARED[name].parse(value) for name, value in values.items()})


DECLARED = {item.name: Declaration(item.name, item.default, **item.metadata) for item in fields(Settings)}


def _named(*groups: str) -> tuple[str, ...]:
    return tuple(name for name, declared in DECLARED.items() if declared.group in groups)


FILE_SETTINGS = _named("choice", "file")
PAIR_SETTINGS = _named("file", "stereo")
SOURCE_SETTINGS = _named("url", "choice", "file", "stereo")
IMAGE_SETTINGS = (*_named("image", "aim"), "alpha")
RECTIFY_SETTINGS = _named("choice", "file", "image", "aim")
_SOURCE_AND_PICTURE = (*_named("url"), *RECTIFY_SETTINGS, *_named("frame"))
BAG_SETTINGS = (*_SOURCE_AND_PICTURE, *_named("tf", "output", "codec", "stereo", "layout"), "sync_tolerance")
ATTACH_SETTINGS = (*_SOURCE_AND_PICTURE, *_named("topic"), "vehicle_frame")
CAMERA_NODE_SETTINGS = (*_SOURCE_AND_PICTURE, *_named("topic", "tf", "camera", "output", "codec"))
# Turning a view would undo the stereo rectification, so a pair has no "aim".
STEREO_NODE_SETTINGS = _named("url", "file", "image", "topic", "tf", "stereo", "sync", "layout", "output", "codec")
CALIBRATION_NODE_SETTINGS = (*_named("url", "choice", "file", "frame", "tf", "serve"), "image_transport")
CROP_NODE_SETTINGS = (
    *("roi", "binning_x", "binning_y", "driver_binning", "encoding", "camera_info_url", "camera", "rectify_pair"),
    *_named("topic", "frame", "codec"),
)
# Of a single camera's view settings, those that mean something for a whole rig.
_RIG_VIEW = ("view", "view_width", "view_height", "view_fov_deg", "view_yaw_deg", "ground_extent", "ground_resolution")
_RIG_PIXELS = ("rotate_deg", "rescale_calibration", "interpolation", "debayer", "encoding", "threads")
_CORRECTIONS = ("distortion_model", "image_width", "image_height", "driver_binning")
SURROUND_SETTINGS = ("cameras", *_named("surround"), *_RIG_VIEW, *_RIG_PIXELS, *_CORRECTIONS)
SURROUND_BAG_SETTINGS = (*SURROUND_SETTINGS, "sync_tolerance", *_named("frame", "tf", "codec"))
SURROUND_NODE_SETTINGS = ("calibration_dir", *SURROUND_BAG_SETTINGS, *_named("topic"))
# Frames of cameras at 10 Hz or more always have a partner within this tolerance.
SURROUND_DEFAULTS = {"view": "ground", "sync_tolerance": 0.05}
NODE_SETTINGS = {
    "camera_node": CAMERA_NODE_SETTINGS,
    "stereo_node": STEREO_NODE_SETTINGS,
    "crop_node": CROP_NODE_SETTINGS,
    "calibration_node": CALIBRATION_NODE_SETTINGS,
    "surround_node": SURROUND_NODE_SETTINGS,
}
