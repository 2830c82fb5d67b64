"""WoodScape's JSON: a radial_poly lens, and its pose on the vehicle."""

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration, camera_matrix

_KEYS = ("intrinsic", "extrinsic", "name")
_TERMS = ("k1", "k2", "k3", "k4")
_INTRINSIC = (*_TERMS, "aspect_ratio", "cx_offset", "cy_offset", "width", "height", "model", "poly_order")


def recognises(document: Document) -> bool:
    return any(
        isinstance(value, dict) and Fields(value, key).has("cx_offset", "cy_offset", "poly_order")
        for key, value in document.tree.items()
    )


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields(_KEYS)
    intrinsic = Fields(fields.need("intrinsic"), "intrinsic", _INTRINSIC)
    if intrinsic.text("model").lower() not in ("", "radial_poly") or intrinsic.whole("poly_order") not in (0, 4):
        raise CamcalError(
            f"The model is {shown(intrinsic.text('model'))} of order {intrinsic.whole('poly_order')}. "
            "A WoodScape file must hold radial_poly of order 4."
        )
    k = [intrinsic.number(term) for term in _TERMS]
    if k[0] < 10:
        raise CamcalError(
            f"k1 is {k[0]:g}, but WoodScape's is a focal length in pixels, such as 340. "
            "The numbers look like OpenCV's: put them in a ROS YAML file, as equidistant or plumb_bob."
        )
    width, height = intrinsic.whole("width"), intrinsic.whole("height")
    cx = intrinsic.number("cx_offset") + intrinsic.number("width") / 2 - 0.5
    cy = intrinsic.number("cy_offset") + intrinsic.number("height") / 2 - 0.5
    pose = None
    if fields.get("extrinsic") is not None:
        extrinsic = Fields(fields.get("extrinsic"), "extrinsic")
        xyzw, translation = extrinsic.numbers("quaternion", count=4), extrinsic.numbers("translation", count=3)
        pose = Pose.from_quaternion("The quaternion", xyzw, translation)
    matrix = camera_matrix(k[0], k[0] * intrinsic.number("aspect_ratio"), cx, cy)
    d = tuple(term / k[0] for term in k)
    return [
        UncheckedCalibration(
            width, height, "radial_poly", d, matrix, name=fields.text("name"), vehicle_from_camera=pose
        )
    ]
