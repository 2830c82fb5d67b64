"""Our calibrations and images in image_geometry and cv_bridge, of ROS 1, Humble or Jazzy."""

import importlib
from types import SimpleNamespace
from typing import Any

import numpy as np

from camcal_ros.api import from_camera_info
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.registry import PINHOLE_SLOTS
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import RationalPolynomial
from camcal_ros.geometry.refit import refit
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.rectifier import Rectifier

__all__ = ["from_pinhole_model", "from_stereo_model", "rectify_message", "to_pinhole_model", "to_stereo_model"]


def to_pinhole_model(calibration: Calibration, max_error_px: float = 1.0) -> Any:
    """An image_geometry.PinholeCameraModel.

    Python's image_geometry takes every D for OpenCV's pinhole terms, so another lens is refitted to those, or refused
    past `max_error_px`. ROI and binning are folded in, as it would leave Tx unscaled.
    """
    return _filled(_library("image_geometry").PinholeCameraModel(), _info(calibration, max_error_px))


def to_stereo_model(left: Calibration, right: Calibration, max_error_px: float = 1.0) -> Any:
    """An image_geometry.StereoCameraModel."""
    return _filled(
        _library("image_geometry").StereoCameraModel(), _info(left, max_error_px), _info(right, max_error_px)
    )


def from_pinhole_model(model: Any, distortion_model: str = "") -> Calibration:
    """The model does not keep its lens's name, so four terms need `distortion_model`."""
    if _part(model, "_width", "width") is None:
        raise CamcalError("The camera model is empty. Fill it from a CameraInfo first.")
    d = _part(model, "_d", "D")
    info = SimpleNamespace(
        header=SimpleNamespace(frame_id=_part(model, "_tf_frame", "tf_frame")),
        width=_part(model, "_width", "width"),
        height=_part(model, "_height", "height"),
        distortion_model=distortion_model,
        d=() if d is None else d,
        k=_part(model, "_full_k", "_full_K", "full_K"),
        r=_part(model, "_r", "R"),
        p=_part(model, "_full_p", "_full_P", "full_P"),
        binning_x=_part(model, "_binning_x", "binning_x"),
        binning_y=_part(model, "_binning_y", "binning_y"),
        roi=_part(model, "_raw_roi", "raw_roi"),
    )
    return from_camera_info(info)


def from_stereo_model(model: Any, distortion_model: str = "") -> tuple[Calibration, Calibration]:
    left, right = (from_pinhole_model(_part(model, f"_{side}", side), distortion_model) for side in ("left", "right"))
    return left, right


def rectify_message(rectifier: Rectifier, message: Any) -> Any:
    """A sensor_msgs Image -> the rectified one with the same header, both through cv_bridge."""
    bridge = _library("cv_bridge").CvBridge()
    pixels = np.asarray(bridge.imgmsg_to_cv2(message, "passthrough"))
    encoding = frame_from_array(pixels, message.encoding).encoding.as_colour.name
    rectified = bridge.cv2_to_imgmsg(rectifier.rectify(pixels, message.encoding), encoding)
    rectified.header = message.header
    return rectified


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.replace("_", "-")
        raise CamcalError(
            f"{name} cannot be imported ({error}). Install it: sudo apt install ros-$ROS_DISTRO-{package}"
        ) from error


def _info(calibration: Calibration, max_error_px: float) -> SimpleNamespace:
    """What image_geometry reads of a CameraInfo, in the spellings of ROS 1 and ROS 2."""
    fit = refit(calibration.folded(), (*PINHOLE_SLOTS, (RationalPolynomial, 14)), max_error_px)
    camera = fit.within(
        max_error_px, "image_geometry", "Give it the rectified calibration, Rectifier(...).calibration."
    )
    matrices = {"d": list(camera.lens.d), "k": list(camera.k), "r": list(camera.r), "p": list(camera.p)}
    return SimpleNamespace(
        header=SimpleNamespace(frame_id=camera.frame_id, stamp=None),
        width=camera.width,
        height=camera.height,
        distortion_model=camera.lens.name,
        binning_x=0,
        binning_y=0,
        roi=SimpleNamespace(x_offset=0, y_offset=0, width=0, height=0, do_rectify=False),
        **matrices,
        **{key.upper(): values for key, values in matrices.items()},
    )


def _filled(model: Any, *infos: SimpleNamespace) -> Any:
    (getattr(model, "from_camera_info", None) or model.fromCameraInfo)(*infos)
    return model


def _part(model: Any, *names: str) -> Any:
    """Jazzy renamed the fields and made them private, and has no getter for some."""
    return getattr(model, next((name for name in names if hasattr(model, name)), names[-1]))
