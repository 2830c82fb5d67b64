"""A ZED's factory calibration, SN*.conf: both sides at each of its sizes, in OpenCV's conventions and millimetres."""

import re

import numpy as np

from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import PINHOLE_TERMS, fisheye_terms, pinhole_terms
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

_SIZES = {
    "2K": (2208, 1242),
    "FHD": (1920, 1080),
    "FHD1200": (1920, 1200),
    "HD": (1280, 720),
    "SVGA": (960, 600),
    "VGA": (672, 376),
}
_SECTION = re.compile(r"(LEFT|RIGHT)_CAM_(\w+)", re.IGNORECASE | re.ASCII)


def recognises(document: Document) -> bool:
    return document.language == "INI" and any(map(_SECTION.fullmatch, document.tree))


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields(document.tree)
    sections = filter(None, (_SECTION.fullmatch(key.upper()) for key in document.tree))
    return [_camera(fields, section[0], section[1].lower(), section[2]) for section in sections]


def _camera(fields: Fields, name: str, side: str, mode: str) -> UncheckedCalibration:
    own = Fields(fields.need(name), f"[{name}]")
    # Newer files add a finer model for all sizes, which is the one that the ZED SDK applies.
    named = fields.below(f"{side}_DISTO").named(*PINHOLE_TERMS)
    if not any(named.values()):
        named = own.named(*PINHOLE_TERMS)
    is_fisheye = named.get("k4") and not any(named.get(term) for term in ("p1", "p2", "k5", "k6"))
    pose = _right_from_left(fields.below("STEREO"), mode)
    return UncheckedCalibration(
        *_SIZES.get(mode, (0, 0)),
        *(fisheye_terms if is_fisheye else pinhole_terms)(named),
        own.camera_matrix(),
        name=name,
        side=side,
        first_from_camera=pose and (Pose() if side == "left" else pose.inverse()),
    )


def _right_from_left(stereo: Fields, mode: str) -> Pose | None:
    """Baseline is -T[0] of cv::stereoCalibrate. CV, the convergence, is the rotation vector's y."""
    if not stereo.resembles("Baseline"):
        return None

    def value(key: str) -> float:
        return next((stereo.number(spelt) for spelt in (f"{key}_{mode}", key) if stereo.has(spelt)), 0.0)

    translation_mm = -stereo.number("Baseline"), value("TY"), value("TZ")
    return Pose.from_rotation_vector(
        "[STEREO]", [value("RX"), value("CV"), value("RZ")], np.divide(translation_mm, 1e3)
    )
