"""camodocal's YAML, which VINS and KITTI-360's fisheyes use. OpenCV's pixel centres; the IMU stands for the vehicle."""

from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import PINHOLE_TERMS, Terms, pinhole_terms, unsupported
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

# Each model's names for fx, fy, cx and cy.
_MODELS = {
    "PINHOLE": ("fx", "fy", "cx", "cy"),
    "PINHOLE_FULL": ("fx", "fy", "cx", "cy"),
    "MEI": ("gamma1", "gamma2", "u0", "v0"),
    "KANNALA_BRANDT": ("mu", "mv", "u0", "v0"),
}
_SECTIONS = ("projection_parameters", "distortion_parameters", "mirror_parameters", "poly_parameters")


def recognises(document: Document) -> bool:
    holders = document.holders("model_type")
    return bool(holders) and Fields(holders[0]).has(*_SECTIONS)


def read(document: Document) -> list[UncheckedCalibration]:
    holders = [Fields(holder, known=holder) for holder in document.holders("model_type")]
    return [_camera(fields) for fields in holders if fields.has(*_SECTIONS)]


def _camera(fields: Fields) -> UncheckedCalibration:
    model = fields.text("model_type").upper()
    if model not in _MODELS:
        raise unsupported("camodocal", model, _MODELS)
    projection = _section(fields, "projection_parameters")
    terms: Terms
    if model == "KANNALA_BRANDT":  # its k1 is the 1 before theta
        terms = "equidistant", tuple(map(projection.number, ("k2", "k3", "k4", "k5")))
    elif model == "MEI":
        xi = _section(fields, "mirror_parameters").number("xi")
        terms = "omni", (xi, *map(_section(fields, "distortion_parameters").number, PINHOLE_TERMS[:4]))
    else:
        terms = pinhole_terms(_section(fields, "distortion_parameters").named(*PINHOLE_TERMS))
    return UncheckedCalibration(
        *(fields.whole("image_width"), fields.whole("image_height"), *terms),
        projection.camera_matrix(*_MODELS[model]),
        name=fields.text("camera_name"),
        vehicle_from_camera=_mounting(fields),
    )


def _section(fields: Fields, key: str) -> Fields:
    return Fields(fields.need(key), key)


def _mounting(fields: Fields) -> Pose | None:
    """VINS-Mono's. With estimate_extrinsic 2, the numbers mean nothing."""
    if not fields.has("extrinsicRotation") or fields.peek("estimate_extrinsic") == "2":
        return None
    rotation, translation = (
        fields.numbers("extrinsicRotation", count=9),
        fields.numbers("extrinsicTranslation", count=3),
    )
    return Pose.checked("extrinsicRotation", rotation, translation)
