"""Basalt's calibration JSON, which Monado writes too. OpenCV's pixel centres; the IMU stands for the vehicle."""

from typing import Any

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import FISHEYE_TERMS, PINHOLE_TERMS, unsupported
from camcal_ros.formats.text import numbers, whole_number
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

# Basalt's model: our lens, and the names of its terms.
_MODELS = {
    "pinhole": ("plumb_bob", ()),
    "pinhole-radtan8": ("rational_polynomial", PINHOLE_TERMS[:8]),
    "kb4": ("equidistant", FISHEYE_TERMS),
    "ds": ("ds", ("xi", "alpha")),
    "eucm": ("eucm", ("alpha", "beta")),
    "ucm": ("eucm", ("alpha",)),
}


def recognises(document: Document) -> bool:
    return isinstance(document.fields().below("value0").peek("intrinsics"), list)


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields().below("value0", ("T_imu_marker",))
    lenses, sizes, poses = (fields.items(key) for key in ("intrinsics", "resolution", "T_imu_cam"))
    if not len(lenses) == len(sizes) == len(poses):
        raise CamcalError("intrinsics, resolution and T_imu_cam differ in length. Each needs one entry a camera.")
    return [_camera(str(index), *parts) for index, parts in enumerate(zip(lenses, sizes, poses, strict=True))]


def _camera(name: str, lens: Any, size: Any, pose: Any) -> UncheckedCalibration:
    fields, mounting = Fields(lens, f"Camera {name}"), Fields(pose, "T_imu_cam")
    kind = fields.text("camera_type").lower()
    if kind not in _MODELS:
        raise unsupported("Basalt", kind, _MODELS)
    intrinsics, (model, names) = fields.below("intrinsics"), _MODELS[kind]
    d = tuple(map(intrinsics.number, names))
    width, height = (whole_number("resolution", side) for side in numbers("resolution", size, 2))
    xyzw, position = [mounting.number(f"q{axis}") for axis in "xyzw"], [mounting.number(f"p{axis}") for axis in "xyz"]
    return UncheckedCalibration(
        *(width, height, model),
        (*d, 1.0) if kind == "ucm" else d,  # ucm is eucm with beta = 1
        intrinsics.camera_matrix(),
        name=name,
        vehicle_from_camera=Pose.from_quaternion("T_imu_cam", xyzw, position),
    )
