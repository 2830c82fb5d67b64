"""Kalibr's camchain, one of its cameras on its own, and EuRoC's sensor.yaml."""

import re
from collections.abc import Sequence
from dataclasses import replace

from camcal_ros.common.errors import CamcalError, did_you_mean, shown
from camcal_ros.formats import emit
from camcal_ros.formats.branch import is_section
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.text import numbers_or_nothing
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.stereo import right_from_left
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix

_COEFFICIENTS = ("distortion_coeffs", "distortion_coefficients")
_KEYS = (
    *("camera_model", "intrinsics", "distortion_model", *_COEFFICIENTS, "resolution", "rostopic", "camera_name"),
    *("T_cam_imu", "T_imu_cam", "T_cn_cnm1", "T_BS", "cam_overlaps", "timeshift_cam_imu", "extrinsics", "extrinsic"),
)
# How many lens terms stand before fu, fv, pu, pv in `intrinsics`.
_LEADING_TERMS = {"pinhole": 0, "omni": 1, "eucm": 2, "ds": 2}


def _chain(document: Document) -> list[str]:
    names = [key for key in document.tree if re.fullmatch(r"cam\d{1,3}", key, re.IGNORECASE)]
    return sorted(names, key=lambda name: int(name[3:]))


def recognises(document: Document) -> bool:
    return any(map(_is_camera, [document.tree[name] for name in _chain(document)] or [document.tree]))


def _is_camera(mapping: object) -> bool:
    """Scripts also call their cameras cam0, and a matrix intrinsics."""
    if not isinstance(mapping, dict):
        return False
    fields = Fields(mapping, known=_KEYS)
    intrinsics = fields.peek("intrinsics")
    if is_section(intrinsics) or len(numbers_or_nothing(intrinsics)) > 6 or fields.has("xi"):
        return False
    return fields.resembles("intrinsics") and fields.has("camera_model", "sensor_type", "rostopic", "T_cn_cnm1")


def read(document: Document) -> list[UncheckedCalibration]:
    names = _chain(document)
    if not names:
        fields = document.fields(_KEYS)
        return [_camera(fields, fields.text("camera_name"))]
    cameras = []
    first_from_camera: Pose | None = Pose()
    for name in names:
        fields = Fields(document.tree[name], name, _KEYS)
        if name != names[0]:
            from_previous = fields.pose("T_cn_cnm1")
            first_from_camera = first_from_camera and from_previous and first_from_camera @ from_previous.inverse()
        cameras.append(
            replace(_camera(fields, name.lower()), first_from_camera=first_from_camera if names[1:] else None)
        )
    return cameras


def _camera(fields: Fields, name: str) -> UncheckedCalibration:
    fields.need("camera_model")
    projection = fields.text("camera_model").lower()
    if projection not in _LEADING_TERMS:
        raise CamcalError(
            f"camera_model is {shown(projection)}.{did_you_mean(projection, _LEADING_TERMS)} "
            f"It must be one of {', '.join(_LEADING_TERMS)}."
        )
    *leading, fx, fy, cx, cy = fields.numbers("intrinsics", count=_LEADING_TERMS[projection] + 4)
    distortion = fields.text("distortion_model").lower()
    d = (
        (fields.optional(*_COEFFICIENTS) or ())
        if distortion == "none" or leading[1:]
        else fields.numbers(*_COEFFICIENTS)
    )
    if leading and any(d) and (projection != "omni" or distortion not in ("radtan", "radial-tangential")):
        raise CamcalError(
            f"{projection} with {shown(distortion)} distortion is not supported. Use omni-radtan, eucm or ds."
        )
    camera_from_imu = fields.pose("T_cam_imu")
    return UncheckedCalibration(
        *fields.size("resolution"),
        projection if leading else distortion,
        (*leading, *d) if any(d) or not leading else tuple(leading),
        camera_matrix(fx, fy, cx, cy),
        name=name,
        topic=fields.text("rostopic"),
        vehicle_from_camera=camera_from_imu.inverse()
        if camera_from_imu
        else fields.pose("T_BS") or fields.pose("T_imu_cam"),
    )


def write(cameras: Sequence[Calibration]) -> bytes:
    lines = []
    for index, camera in enumerate(cameras):
        lens, (fx, _, cx, _, fy, cy) = camera.lens, camera.k[:6]
        projection = lens.name if lens.name in _LEADING_TERMS else "pinhole"
        leading, d = lens.d[: _LEADING_TERMS[projection]], lens.d[_LEADING_TERMS[projection] :][:4]
        lines += [
            f"cam{index}:",
            f"  camera_model: {projection}",
            f"  intrinsics: {emit.flow((*leading, fx, fy, cx, cy))}",
            f"  distortion_model: {'equidistant' if lens.name == 'equidistant' else 'radtan' if d else 'none'}",
            f"  distortion_coeffs: {emit.flow(d)}",
            f"  resolution: [{camera.width}, {camera.height}]",
            f"  rostopic: {emit.quoted(camera.topic or f'/cam{index}/image_raw')}",
        ]
        poses = {
            "T_cam_imu": camera.vehicle_from_camera and camera.vehicle_from_camera.inverse(),
            "T_cn_cnm1": right_from_left(cameras[index - 1], camera) if index else None,
        }
        for key, pose in poses.items():
            if pose:
                lines += [f"  {key}:", *(f"  - {emit.flow(row)}" for row in pose.matrix)]
    return "\n".join([*lines, ""]).encode()
