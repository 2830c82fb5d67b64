"""The settings of ORB-SLAM 2 and 3, in OpenCV's conventions. The IMU's frame stands for the vehicle's."""

from dataclasses import replace

from camcal_ros.formats.document import Document
from camcal_ros.formats.dump.names import spellings_of
from camcal_ros.formats.fields import Fields, plain, pose_of
from camcal_ros.formats.rectified_pair import with_baseline
from camcal_ros.formats.terms import PINHOLE_TERMS, fisheye_terms, pinhole_terms, unsupported
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

_TYPES = {"PinHole": pinhole_terms, "Rectified": pinhole_terms, "KannalaBrandt8": fisheye_terms}
_KEYS = ("fx", "fy", "cx", "cy", "width", "height", "type", "fps", "bf", "RGB", "newWidth", "newHeight")


def recognises(document: Document) -> bool:
    fields = document.fields()
    if not document.has_line(r"camera1?\.f[xy] *:") or not fields.has(
        "Camera.fx", "Camera.fy", "Camera1.fx", "Camera1.fy"
    ):
        return False
    # ROS parameters are spelt with dots too, and may say more of the lens than ORB-SLAM reads.
    camera = fields.below("Camera")
    if camera.has("xi", "model", *spellings_of("distortion_coefficients", "distortion_model", "fisheye_model")):
        return False
    return camera.has("type", "bf", "RGB", "fps") or fields.has("ORBextractor.nFeatures", "LEFT.K")


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields(document.tree)
    if fields.has("LEFT.K", "RIGHT.K"):
        return [_raw_side(fields.below(side.upper()), side) for side in ("left", "right")]
    shared = fields.below("Camera", _KEYS)
    first = _camera(fields, shared, "Camera1" if fields.has("Camera1.fx", "Camera1.fy") else "Camera")
    first = replace(first, vehicle_from_camera=_pose(fields, "IMU.T_b_c1", "Tbc"))
    if fields.has("Camera2.fx", "Camera2.fy") and shared.text("type").lower() != "rectified":
        pose, mounting = _pose(fields, "Stereo.T_c1_c2", "Tlr"), first.vehicle_from_camera
        second = replace(_camera(fields, shared, "Camera2"), side="right", first_from_camera=pose)
        return [
            replace(first, side="left", first_from_camera=pose and Pose()),
            replace(second, vehicle_from_camera=mounting and pose and mounting @ pose),
        ]
    if fields.has("DepthMapFactor", "RGBD.DepthMapFactor"):  # the baseline is then the projector's
        return [first]
    if fields.has("Stereo.b"):
        return with_baseline(first, first.k[0] * fields.number("Stereo.b"))
    return with_baseline(first, shared.numbers("bf", count=1)[0] if shared.has("bf") else 0)


def _camera(fields: Fields, shared: Fields, name: str) -> UncheckedCalibration:
    own, kind = fields.below(name, _KEYS), shared.text("type") or "PinHole"
    terms = next((terms for known, terms in _TYPES.items() if plain(known) == plain(kind)), None)
    if terms is None:
        raise unsupported("ORB-SLAM", kind, _TYPES)
    named = {} if plain(kind) == "rectified" else own.named(*PINHOLE_TERMS)
    return UncheckedCalibration(
        shared.whole("width"), shared.whole("height"), *terms(named), own.camera_matrix(), name=name
    )


def _raw_side(fields: Fields, side: str) -> UncheckedCalibration:
    """Beside these, Camera.fx and the rest describe the rectified picture."""
    d = fields.numbers("D")
    return UncheckedCalibration(
        *(fields.whole("width"), fields.whole("height"), "plumb_bob" if len(d) <= 5 else "", d),
        *(fields.numbers("K", count=9), fields.numbers("R", count=9), fields.numbers("P", count=12)),
        name=side,
        side=side,
    )


def _pose(fields: Fields, *keys: str) -> Pose | None:
    if not fields.has(*keys):
        return None
    return pose_of(keys[0], fields.numbers(*keys, count=12 if len(fields.numbers(*keys)) == 12 else 16))
