"""The YAML of camera_calibration and camera_info_manager."""

from collections.abc import Sequence

from camcal_ros.formats import emit
from camcal_ros.formats.branch import is_section
from camcal_ros.formats.document import Document
from camcal_ros.formats.dump.lens import has_lens_key
from camcal_ros.formats.dump.names import spellings_of
from camcal_ros.formats.terms import TERM_COUNTS
from camcal_ros.formats.window import WINDOW_KEYS, read_window
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration

_ITS_OWN = ("camera_name", "rectification_matrix", "projection_matrix", "distortion_model")
_KEYS = (
    *_ITS_OWN,
    *WINDOW_KEYS,
    "image_width",
    "image_height",
    "camera_matrix",
    "camera_model",
    "local_transform",
    "distortion_coefficients",
)


def recognises(document: Document) -> bool:
    if "opencv-matrix" in document.text.lower() or document.language == "XML":
        return False
    fields = document.fields(_KEYS)
    # What follows is a script's dump that borrows some of these keys.
    for role, others in (("distortion_coefficients", ("k1", "radial")), ("image_width", ("image_size", "image_shape"))):
        if not fields.has(role) and fields.has(*spellings_of(role, *others)):
            return False
    if has_lens_key(fields) or any(
        is_section(fields.peek(key)) for key in ("camera_matrix", "distortion_coefficients")
    ):
        return False
    return (
        fields.resembles("camera_matrix")
        and fields.has(*_ITS_OWN, "distortion_coefficients")
        and fields.has("image_width", "image_height", *_ITS_OWN[:3])
    )


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields(_KEYS)
    d = fields.optional("distortion_coefficients")
    fields.refuse_stand_in("distortion_coefficients", *TERM_COUNTS)
    fields.refuse_stand_in("rectification_matrix", 9)
    fields.refuse_stand_in("projection_matrix", 12)
    # Some calibrators call it camera_model. "pinhole" there says nothing of the distortion.
    model = fields.text("distortion_model") or fields.text("camera_model").lower().replace("pinhole", "")
    if d is None and model:  # RTAB-Map leaves both out for a camera without distortion
        fields.need("distortion_coefficients")
    unchecked = UncheckedCalibration(
        fields.whole("image_width"),
        fields.whole("image_height"),
        model,
        d or (),
        fields.numbers("camera_matrix", count=9),
        fields.optional("rectification_matrix", count=9),
        fields.optional("projection_matrix", count=12),
        *read_window(fields),
        name=fields.text("camera_name"),
        vehicle_from_camera=fields.pose("local_transform", rows=3),
    )
    return [unchecked]


def write(cameras: Sequence[Calibration]) -> bytes:
    (camera,) = cameras
    text = (
        f"image_width: {camera.width}\nimage_height: {camera.height}\n"
        f"camera_name: {emit.quoted(camera.name or 'camera')}\n"
        + emit.matrix("camera_matrix", 3, camera.k)
        + f"distortion_model: {camera.lens.name}\n"
        + emit.matrix("distortion_coefficients", 1, camera.lens.d)
        + emit.matrix("rectification_matrix", 3, camera.r)
        + emit.matrix("projection_matrix", 3, camera.p)
    )
    return text.encode()
