"""A calibration as a driver or a file states it, and the one place where it is checked."""

from dataclasses import dataclass

import numpy as np

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array, flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import Equidistant, Lens, Omni, PlumbBob, RationalPolynomial, lens_type
from camcal_ros.geometry.options import Corrections
from camcal_ros.geometry.plausibility import suits_better
from camcal_ros.geometry.pose import IDENTITY, Pose, check_rotation
from camcal_ros.geometry.window import Window


@dataclass(frozen=True)
class UncheckedCalibration:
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
    # left or right, where the file says that the camera is that side of a pair.
    side: str = ""
    # True for a right camera that only follows from the left one and a baseline. It is never in the way of a choice.
    is_implied: bool = False
    # True where the size is two numbers with no word on which is the width.
    size_may_be_swapped: bool = False
    # What the reader has to warn of, by kind.
    doubts: tuple[tuple[str, str], ...] = ()


def camera_matrix(fx: float, fy: float, cx: float, cy: float) -> tuple[float, ...]:
    return fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0


def checked(unchecked: UncheckedCalibration, options: Corrections) -> Calibration:
    """Refuses what cannot be used, and repairs what has one evident meaning."""
    for name, values in (("K", unchecked.k), ("D", unchecked.d), ("R", unchecked.r), ("P", unchecked.p)):
        if not all(abs(value) < 1e12 for value in values or ()):
            raise CamcalError(f"{name} holds NaN or a number out of all range. Calibrate the camera again.")
    if unchecked.k[0] == 0:
        raise CamcalError("The camera is uncalibrated (K[0] is 0). Calibrate it, or set camera_info_url to its file.")
    repairs = dict(unchecked.doubts)
    width, height = _size(unchecked, options, repairs)
    if unchecked.model == Omni.name and options.distortion_model and not lens_type(options.distortion_model).fisheye:
        raise CamcalError(
            f"The first term is the xi of an omni lens, which {options.distortion_model} would take for k1. "
            "Leave distortion_model out."
        )
    lens = _lens(options.distortion_model or unchecked.model, unchecked.d, repairs)
    k = np.reshape(unchecked.k, (3, 3))
    _check_intrinsics("K", k)
    if lens.centre_gain > 50 and k[0, 0] > 50:
        raise CamcalError(
            f"radial_poly has fx = {k[0, 0]:g} and a first term of {lens.centre_gain:g}: the terms look like "
            "WoodScape's k, in pixels. Divide them by k1, or use the WoodScape file itself."
        )

    r = unchecked.r if unchecked.r and any(unchecked.r) else IDENTITY
    check_rotation("R", np.reshape(r, (3, 3)))
    if unchecked.r and not any(unchecked.r):
        repairs["zero R"] = "R is all zero; the identity is used. Have the driver or file state the identity."
    has_projection = bool(unchecked.p and any(unchecked.p))
    p = unchecked.p if unchecked.p and has_projection else _default_projection(k, lens)
    _check_intrinsics("P", np.reshape(p, (3, 4))[:, :3])
    if unchecked.p and not has_projection:
        repairs["zero P"] = "P is all zero; it is made from K. Have the driver or file state P."
    if unchecked.rectified_size:
        check_size("The rectified size", *unchecked.rectified_size)

    window = _window(unchecked, width, height)
    return Calibration(
        width,
        height,
        lens,
        unchecked.k,
        r,
        p,
        window.skipping() if options.driver_binning == "skip" else window,
        unchecked.name,
        unchecked.frame_id,
        unchecked.vehicle_from_camera,
        unchecked.first_from_camera,
        unchecked.rectified_size,
        unchecked.topic,
        has_projection,
        repairs=tuple(repairs.items()),
    )


def _size(unchecked: UncheckedCalibration, options: Corrections, repairs: dict[str, str]) -> tuple[int, int]:
    """The principal point is the judge between two sizes: it lies near the middle of the true one."""
    centre = unchecked.k[2], unchecked.k[5]
    stated = unchecked.width or options.image_width, unchecked.height or options.image_height
    if not all(stated):
        raise CamcalError(
            "The calibration has no image size. Set image_width and image_height (--image-width, --image-height) "
            "to the size that the camera was calibrated at."
        )
    likely = stated
    if unchecked.size_may_be_swapped and suits_better(centre, stated[::-1], stated):
        likely = stated[::-1]
    size = options.image_width or likely[0], options.image_height or likely[1]
    is_swap = size == stated[::-1] and unchecked.size_may_be_swapped
    if size != stated and not is_swap and not suits_better(centre, size, stated):
        raise CamcalError(
            f"The calibration is for {likely[0]}x{likely[1]}, but image_width and image_height say "
            f"{options.image_width}x{options.image_height}, which its principal point ({centre[0]:g}, {centre[1]:g}) "
            "does not bear out. Leave them out; for scaled images set rescale_calibration."
        )
    if size != stated and not (options.image_width or options.image_height):
        repairs["swapped size"] = (
            f"The size is given as [{stated[0]}, {stated[1]}], but the principal point ({centre[0]:g}, {centre[1]:g}) "
            f"shows that the height comes first, so {size[0]}x{size[1]} is used. "
            "Set image_width and image_height (--image-width, --image-height) to confirm or correct that."
        )
    check_size("The calibrated size", *size)
    return size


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


def _window(unchecked: UncheckedCalibration, width: int, height: int) -> Window:
    x, y, roi_width, roi_height = unchecked.roi if any(unchecked.roi) else (0, 0, width, height)
    if min(x, y, roi_width - 1, roi_height - 1) < 0 or x + roi_width > width or y + roi_height > height:
        raise CamcalError(
            f"The ROI {roi_width}x{roi_height} at ({x}, {y}) is empty or leaves the {width}x{height} sensor. "
            "The driver must give the full sensor's size as width and height, or an all-zero ROI."
        )
    window = Window(x, y, roi_width, roi_height, max(unchecked.binning[0], 1), max(unchecked.binning[1], 1))
    check_size(f"After binning {unchecked.binning[0]}x{unchecked.binning[1]}, the image", *window.size)
    return window
