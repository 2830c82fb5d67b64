"""mrcal's .cameramodel, a Python literal that is read as YAML. Its OpenCV models have OpenCV's conventions."""

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix

# How many terms follow fx, fy, cx and cy.
_MODELS = {"LENSMODEL_PINHOLE": 0, **{f"LENSMODEL_OPENCV{count}": count for count in (4, 5, 8, 12)}}
_POSE = ("rt_cam_ref", "extrinsics")
_KEYS = (*_POSE, "lensmodel", "intrinsics", "imagersize", "valid_intrinsics_region", "icam_intrinsics")


def recognises(document: Document) -> bool:
    fields = document.fields()
    model = fields.peek("lensmodel")
    return fields.has("imagersize") or (isinstance(model, str) and model.upper().startswith("LENSMODEL_"))


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields((*_KEYS, "icam_extrinsics"))
    model = fields.text("lensmodel", "distortionmodel").upper()
    if model not in _MODELS:
        name = model.partition("_ORDER=")[0]
        raise CamcalError(
            f"mrcal's model {shown(name)} is not supported. Convert it: mrcal-convert-lensmodel LENSMODEL_OPENCV8 FILE"
        )
    fx, fy, cx, cy, *d = fields.numbers("intrinsics", count=4 + _MODELS[model])
    # A rotation vector and a translation, from the reference frame, which two files of one solve share.
    rt = fields.optional(*_POSE, count=6)
    camera = UncheckedCalibration(
        *fields.size("imagersize"),
        "plumb_bob" if len(d) <= 5 else "rational_polynomial",
        tuple(d),
        camera_matrix(fx, fy, cx, cy),
        first_from_camera=Pose.from_rotation_vector("extrinsics", rt[:3], rt[3:]).inverse() if rt else None,
    )
    return [camera]
