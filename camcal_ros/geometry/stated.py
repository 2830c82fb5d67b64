"""A calibration as a driver or a file states it, and the one place where it is checked."""

from dataclasses import dataclass

import numpy as np

from camcal_ros.errors import CamcalError
from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import Equidistant, Lens, PlumbBob, RationalPolynomial, lens_type
from camcal_ros.geometry.pose import IDENTITY, Pose, check_rotation
from camcal_ros.geometry.window import Window
from camcal_ros.limits import check_size
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class Stated:
    """CameraInfo's fields, unchecked. None is a matrix that the source has no place for; zeros are one left blank."""

    width: int
    height: int
    model: str
    d: tuple[float, ...]
    k: tuple[float, ...]
    r: tuple[float, ...] | None = None
    p: tuple[float, ...] | None = None
    binning: tuple[int, int] = (0, 0)
    roi: tuple[int, int, int, int] = (0, 0, 0, 0)
    name: str = ""
    frame_id: str = ""
    topic: str = ""
    vehicle_from_camera: Pose | None = None
    first_from_camera: Pose | None = None
    rectified_size: tuple[int, int] | None = None


def camera_matrix(fx: float, fy: float, cx: float, cy: float) -> tuple[float, ...]:
    return fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0


def checked(stated: Stated, settings: Settings) -> Calibration:
    """Refuses what cannot be used, and repairs what has one evident meaning."""
    for name, values in (("K", stated.k), ("D", stated.d), ("R", stated.r), ("P", stated.p)):
        if not all(abs(value) < 1e12 for value in values or ()):
            raise CamcalError(f"{name} holds NaN or a number out of all range. Calibrate the camera again.")
    if stated.k[0] == 0:
        raise CamcalError("The camera is uncalibrated (K[0] is 0). Calibrate it, or set camera_info_url to its file.")
    width, height = _size(stated, settings)
    repairs: dict[str, str] = {}
    lens = _lens(settings.distortion_model or stated.model, stated.d, repairs)
    k = np.reshape(stated.k, (3, 3))
    _check_intrinsics("K", k)
    if lens.centre_gain > 50 and k[0, 0] > 50:
        raise CamcalError(
            f"radial_poly has fx = {k[0, 0]:g} and a first term of {lens.centre_gain:g}: the terms look like "
            "WoodScape's k, in pixels. Divide them by k1, or use the WoodScape file itself."
        )

    r = stated.r if stated.r and any(stated.r) else IDENTITY
    check_rotation("R", np.reshape(r, (3, 3)))
    if stated.r and not any(stated.r):
        repairs["zero R"] = "R is all zero; the identity is used. Have the driver or file state the identity."
    has_projection = bool(stated.p and any(stated.p))
    p = stated.p if stated.p and has_projection else _default_projection(k, lens)
    _check_intrinsics("P", np.reshape(p, (3, 4))[:, :3])
    if stated.p and not has_projection:
        repairs["zero P"] = "P is all zero; it is made from K. Have the driver or file state P."
    if stated.rectified_size:
        check_size("The rectified size", *stated.rectified_size)

    window = _window(stated, width, height)
    return Calibration(
        width,
        height,
        lens,
        stated.k,
        r,
        p,
        window.skipping() if settings.driver_binning == "skip" else window,
        stated.name,
        stated.frame_id,
        stated.vehicle_from_camera,
        stated.first_from_camera,
        stated.rectified_size,
        stated.topic,
        has_projection,
        repairs=tuple(repairs.items()),
    )


def _size(stated: Stated, settings: Settings) -> tuple[int, int]:
    width, height = stated.width or settings.image_width, stated.height or settings.image_height
    if not width or not height:
        raise CamcalError(
            "The calibration has no image size. Set image_width and image_height (--image-width, --image-height) "
            "to the size that the camera was calibrated at."
        )
    if (settings.image_width or width, settings.image_height or height) != (width, height):
        raise CamcalError(
            f"The calibration is for {width}x{height}, but image_width and image_height say "
            f"{settings.image_width}x{settings.image_height}. Leave them out; "
            "for scaled images set rescale_calibration."
        )
    check_size("The calibrated size", width, height)
    return width, height


def _lens(model: str, d: tuple[float, ...], repairs: dict[str, str]) -> Lens:
    kind = lens_type(model) if model.strip() else None
    if kind in (None, PlumbBob, Equidistant) and len(d) in (4, 5) and d[0] > 100 and abs(d[1]) < d[0]:
        raise CamcalError(
            f"The first distortion term is {d[0]:g}, far too large for OpenCV's models. The numbers look like "
            "WoodScape's radial_poly: use the WoodScape file, or state radial_poly with fx = k1 and D = k / k1."
        )
    if kind is None and len(d) == 4:
        raise CamcalError(
            "There are 4 distortion terms and no model name, which fits both a fisheye and an ordinary lens. "
            "Set distortion_model (--distortion-model) to equidistant or plumb_bob."
        )
    if kind is PlumbBob and any(d[5:]) and len(d) in RationalPolynomial.lengths:
        repairs["long plumb_bob"] = (
            f"plumb_bob has 5 terms but {len(d)} are given; all are used. Name the model rational_polynomial."
        )
        kind = RationalPolynomial
    return (kind or (PlumbBob if len(d) <= 5 else RationalPolynomial)).of(d)


def _check_intrinsics(name: str, matrix: Array) -> None:
    if matrix[1, 0] or np.abs(matrix[2] - (0, 0, 1)).max() > 1e-9:
        raise CamcalError(
            f"{name} must start [fx 0 cx], [0 fy cy], [0 0 1], but its third row starts {matrix[2].tolist()} and its "
            f"second with {matrix[1, 0]:g}. Give it row by row; MATLAB's is transposed."
        )
    if min(matrix[0, 0], matrix[1, 1]) < 1e-3:
        raise CamcalError(
            f"{name} has focal lengths {matrix[0, 0]:g} and {matrix[1, 1]:g}. Both must be positive, in pixels."
        )


def _default_projection(k: Array, lens: Lens) -> tuple[float, ...]:
    """The pinhole that leaves the middle of the picture as large as it is."""
    return flat(np.column_stack([k * (lens.centre_gain, lens.centre_gain, 1), np.zeros(3)]))


def _window(stated: Stated, width: int, height: int) -> Window:
    x, y, roi_width, roi_height = stated.roi if any(stated.roi) else (0, 0, width, height)
    if min(x, y, roi_width - 1, roi_height - 1) < 0 or x + roi_width > width or y + roi_height > height:
        raise CamcalError(
            f"The ROI {roi_width}x{roi_height} at ({x}, {y}) is empty or leaves the {width}x{height} sensor. "
            "The driver must give the full sensor's size as width and height, or an all-zero ROI."
        )
    window = Window(x, y, roi_width, roi_height, max(stated.binning[0], 1), max(stated.binning[1], 1))
    check_size(f"After binning {stated.binning[0]}x{stated.binning[1]}, the image", *window.size)
    return window
