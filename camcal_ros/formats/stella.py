"""The settings of stella_vslam, and of OpenVSLAM, which spells the same paths with dots. OpenCV's conventions."""

from dataclasses import replace

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.rectified_pair import projection, with_baseline
from camcal_ros.formats.terms import PINHOLE_TERMS, fisheye_terms, pinhole_terms, unsupported
from camcal_ros.geometry.unchecked import UncheckedCalibration

_SETUPS = ("monocular", "stereo", "rgbd")
_MODELS = {"perspective": pinhole_terms, "fisheye": fisheye_terms}


def recognises(document: Document) -> bool:
    camera = document.fields().below("Camera")
    return camera.has("setup") and camera.has("cols", "rows", "model")


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields().below("Camera", ("color_order", "setup"))
    terms = _MODELS[_model(fields)](fields.named(*PINHOLE_TERMS))
    camera = UncheckedCalibration(
        fields.whole("cols"), fields.whole("rows"), *terms, fields.camera_matrix(), name=fields.text("name")
    )
    setup = fields.text("setup").lower()
    if setup not in _SETUPS:
        raise CamcalError(f"setup is {shown(setup)}. It must be one of {', '.join(_SETUPS)}.")
    if setup != "stereo":
        return [camera]
    fx_times_baseline = fields.number("focal_x_baseline")
    raw = document.fields().below("StereoRectifier", [f"{key}_{side}" for key in "KDR" for side in ("left", "right")])
    if not raw.has("K_left", "K_right"):
        return with_baseline(camera, fx_times_baseline)
    # Beside a rectifier, the section Camera describes the rectified picture.
    return [
        replace(
            camera,
            model="equidistant" if _model(raw) == "fisheye" else "plumb_bob",
            d=raw.numbers(f"D_{side}"),
            k=raw.numbers(f"K_{side}", count=9),
            r=raw.numbers(f"R_{side}", count=9),
            p=projection(camera.k, tx),
            name=side,
            side=side,
        )
        for side, tx in (("left", 0.0), ("right", -fx_times_baseline))
    ]


def _model(fields: Fields) -> str:
    model = fields.text("model").lower() or "perspective"
    if model not in _MODELS:
        raise unsupported("stella_vslam", model, _MODELS)
    return model
