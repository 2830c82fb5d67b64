"""The functions of the public interface, which join the layers below."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from camcal_ros.common.errors import CamcalError, counted, require
from camcal_ros.formats.loading import CalibrationFile, load_pair
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.refit import refit
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import unchecked_from_info
from camcal_ros.rectifier import RectifiedImage
from camcal_ros.settings import FILE_SETTINGS, PAIR_SETTINGS, Settings

if TYPE_CHECKING:
    from camcal_ros.nodes.attachment import Attachment

Url = str | os.PathLike[str]


def load_calibration(url: Url, **settings: Any) -> Calibration:
    """One camera from a file of any format. `settings` fill in what it leaves open, such as `camera="cam1"`."""
    return CalibrationFile.open(os.fspath(url), Settings().updated(settings, FILE_SETTINGS)).chosen()


def load_stereo(url: Url, right_url: Url | None = None, **settings: Any) -> tuple[Calibration, Calibration]:
    """Left and right from one stereo file or from two files, with R and P computed where only extrinsics are given."""
    urls = (
        {"camera_info_url": url}
        if right_url is None
        else {"left_camera_info_url": url, "right_camera_info_url": right_url}
    )
    return load_pair(Settings().updated(settings, PAIR_SETTINGS).updated(urls))


def make_calibration(
    width: int,
    height: int,
    distortion_model: str,
    K: ArrayLike,
    D: ArrayLike = (),
    R: ArrayLike | None = None,
    P: ArrayLike | None = None,
) -> Calibration:
    """From numbers, checked as a file's are."""
    for name, matrix, count in (("K", K, 9), ("R", R, 9), ("P", P, 12)):
        if matrix is not None and np.size(matrix) != count:
            raise CamcalError(f"{name} has {counted(int(np.size(matrix)), 'number')}. Give {count}, row by row.")
    r, p = (None if matrix is None else flat(matrix) for matrix in (R, P))
    return checked(UncheckedCalibration(int(width), int(height), distortion_model, flat(D), flat(K), r, p), Settings())


def from_camera_info(message: Any, **settings: Any) -> Calibration:
    """From a sensor_msgs CameraInfo, with its ROI and binning."""
    return checked(unchecked_from_info(message), Settings().updated(settings, ("distortion_model", "driver_binning")))


@dataclass(frozen=True)
class FoxgloveMessage:
    """A message with all that an MCAP channel or a Foxglove WebSocket needs for it."""

    data: bytes
    message_encoding: str
    schema_name: str
    schema_encoding: str
    schema: bytes
    # 0 unless the lens had to be refitted.
    fit_error_px: float


def encode_foxglove(
    calibration: Calibration,
    encoding: str,
    *,
    stamp_ns: int = 0,
    frame_id: str | None = None,
    max_error_px: float = 1.0,
) -> FoxgloveMessage:
    """`encoding` is json, protobuf, flatbuffer, ros1, ros2 or omgidl."""
    codec, fit = foxglove.codec_named(encoding), refit(calibration.folded(), foxglove.SLOTS, max_error_px)
    camera = fit.within(max_error_px, "Foxglove", "Raise max_error_px, or encode the rectified calibration.")
    data = codec.encode(foxglove.Message.of(camera, stamp_ns, camera.frame_id if frame_id is None else frame_id))
    return FoxgloveMessage(
        data,
        codec.message_encoding,
        codec.schema_name,
        codec.schema_encoding,
        codec.schema(),
        fit.worst_error_px or 0.0,
    )


def decode_foxglove(data: bytes, encoding: str) -> Calibration:
    return checked(foxglove.codec_named(encoding).decode(data).unchecked(), Settings())


def attach(
    node: Any, callback: Callable[[RectifiedImage], object], image_topic: str = "image_raw", **settings: Any
) -> "Attachment":
    """Rectifies `image_topic` inside your rclpy node, and calls `callback` in its executor with each result."""
    require("rclpy", "ros")
    from camcal_ros.nodes.attachment import Attachment

    return Attachment(node, callback, image_topic, **settings)
