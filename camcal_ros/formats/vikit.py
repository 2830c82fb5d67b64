"""vikit's parameters, as SVO and FAST-LIVO have them. The numbers are for the full image, whatever `scale` says."""

from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import FISHEYE_TERMS, PINHOLE_TERMS, in_order, unsupported
from camcal_ros.geometry.unchecked import UncheckedCalibration

# vikit's model: our lens, and the names of its terms.
_NUMBERED = tuple(f"cam_d{index}" for index in range(5))
_MODELS = {
    "Pinhole": ("plumb_bob", _NUMBERED),
    "PinholeRadialTangential": ("plumb_bob", _NUMBERED),
    "PinholeNoDistortion": ("plumb_bob", ()),
    "PinholeEquidistant": ("equidistant", _NUMBERED[:4]),
    "EquidistantCamera": ("equidistant", FISHEYE_TERMS),
}
_MATRIX = ("cam_fx", "cam_fy", "cam_cx", "cam_cy")
_KEYS = (*_MATRIX, *_NUMBERED, "cam_model", "cam_width", "cam_height")


def recognises(document: Document) -> bool:
    holders = document.holders("cam_model")
    return bool(holders) and Fields(holders[0]).has(*_MATRIX, "cam_calib_file")


def read(document: Document) -> list[UncheckedCalibration]:
    return [_camera(Fields(holder, known=_KEYS)) for holder in document.holders("cam_model")]


def _camera(fields: Fields) -> UncheckedCalibration:
    stated = fields.text("cam_model")
    model = next((known for known in _MODELS if known.lower() == stated.lower()), None)
    if model is None:
        raise unsupported("vikit", stated, _MODELS)
    lens, names = _MODELS[model]
    for name in names if lens == "equidistant" else ():  # only a pinhole's terms default to 0
        fields.need(name)
    d = in_order(fields.named(*_NUMBERED, *PINHOLE_TERMS), names, f"vikit's {model}") if names else ()
    size = fields.whole("cam_width"), fields.whole("cam_height")
    return UncheckedCalibration(*size, lens, d, fields.camera_matrix(*_MATRIX))
