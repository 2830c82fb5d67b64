"""OpenCV's FileStorage, and whatever else a script saves its numbers in. There is no schema: `dump` finds the keys."""

import re
from collections.abc import Sequence

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats import emit
from camcal_ros.formats.document import Document
from camcal_ros.formats.dump import rig, strangers
from camcal_ros.formats.dump.entries import Entries
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.stereo import right_from_left
from camcal_ros.geometry.unchecked import UncheckedCalibration

_KEYS = ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix")


def recognises(document: Document) -> bool:
    entries = Entries(document.root)
    if rig.camera_sources(entries):
        return True
    if document.fields().resembles("camera_matrix") or entries.labels("distortion_coefficients"):
        strangers.refuse_misspelt(entries, [])
    return bool(entries.at("R", ()) and entries.at("T", ()))


def has_translation(document: Document) -> bool:
    return bool(Entries(document.tree).at("T", ()))


def read(document: Document) -> list[UncheckedCalibration]:
    entries = Entries(document.root)
    if not rig.camera_sources(entries):
        raise CamcalError(
            "The file has stereo extrinsics (R and T) but no camera matrices. Give the intrinsics file as the "
            "calibration, and this one as extrinsics_url (--extrinsics-url)."
        )
    # EasyMocap lists its cameras' names, and K_1 is then the camera 1 rather than the left one.
    return rig.read_cameras(entries, names_are_listed=document.fields().has("names"))


def write(cameras: Sequence[Calibration]) -> bytes:
    text = f"%YAML:1.0\n---\nimage_width: {cameras[0].width}\nimage_height: {cameras[0].height}\n"
    if len(cameras) == 1:
        name = re.sub(r"[^\w/ .-]", "_", cameras[0].name, flags=re.ASCII)  # OpenCV knows few of YAML's escapes
        text += f'camera_name: "{name}"\n' if name else ""
    for index, camera in enumerate(cameras, 1):
        suffix = "" if len(cameras) == 1 else str(index)
        keys = [key + suffix for key in "MDRP"] if suffix else _KEYS
        if (camera.width, camera.height) != (cameras[0].width, cameras[0].height):
            text += f"image_width{suffix}: {camera.width}\nimage_height{suffix}: {camera.height}\n"
        text += f"distortion_model{suffix}: {camera.lens.name}\n"
        for key, rows, values in zip(keys, (3, 1, 3, 3), (camera.k, camera.lens.d, camera.r, camera.p), strict=True):
            text += emit.matrix(key, rows, values, opencv=True)
    if len(cameras) == 2 and (pose := right_from_left(*cameras)):
        text += emit.matrix("R", 3, pose.r, opencv=True) + emit.matrix("T", 3, pose.t, opencv=True)
    return text.encode()
