"""Files that we recognise and cannot read, so that the error names the true cause."""

import re

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.archives import PICKLED
from camcal_ros.formats.document import Document
from camcal_ros.formats.dump.names import is_camera_matrix
from camcal_ros.formats.text import numbers_or_nothing

_SAVE_ARRAYS = "Save the arrays by name: numpy.savez(FILE, camera_matrix=K, dist_coeffs=D, image_size=(width, height))."
_FROM_MATLAB = "Convert it with cameraIntrinsicsToOpenCV, and save the result as camera_matrix and dist_coeffs in JSON."
_NO_NAMES = f"The arrays of this .npz have no names, so nothing says which is which. {_SAVE_ARRAYS}"
_BY_START = {
    rb"\x80[\x02-\x05][\x95\]}(c]|\(dp\d+\r?\n|\(lp\d+\r?\n|cnumpy\.": (
        f"This is a Python pickle, which is never loaded, as it can run code. {_SAVE_ARRAYS}"
    ),
    rb"\x93NUMPY": f"This is a single numpy array (.npy), and a calibration takes several. {_SAVE_ARRAYS}",
    rb"MATLAB \d": f"This is a MATLAB .mat file, which is not supported. {_FROM_MATLAB}",
    rb"\x89HDF": f"This is an HDF5 file, which is not supported. {_SAVE_ARRAYS}",
}
_BY_TEXT = {
    r"^ *#.{0,40}(direct mapping function|ocam_model)": (
        "This is an OCamCalib (Scaramuzza) calibration, whose lens model is not supported. "
        "Calibrate with Kalibr's omni, eucm or ds model, or with OpenCV's fisheye."
    ),
    r"^ *model *= *cahv": "This is a CAHVOR camera model, which is not supported. Use an OpenCV model.",
    r"\b(NumRadialDistortionCoefficients|EstimateTangentialDistortion)\b": (
        f"This is MATLAB's cameraParameters, which counts pixels from 1. {_FROM_MATLAB}"
    ),
}
_ONLY_POSES = "holds only poses, and no lens."
_BY_KEY = {
    "cam0_calib": "This is VINS-Fusion's main file, which only names its cameras' files. Give its cam0_calib.",
    "image_00": f"KITTI-360's calib_cam_to_pose.txt {_ONLY_POSES} Give perspective.txt or image_02.yaml.",
    "transform_matrix": f"This transforms.json {_ONLY_POSES} Add w, h, fl_x, fl_y, cx and cy to it.",
    "intrinsics": (
        "The file's intrinsics are neither a 3x3 matrix nor fx, fy, cx and cy, so its lens is none that we know. "
        "Calibrate with one of OpenCV's or Kalibr's models."
    ),
    "arr_0": _NO_NAMES,
}


def refuse_foreign(document: Document) -> None:
    """Asked before any format, as one of those might take the file for a broken one of its own."""
    for start, text in _BY_START.items():
        if re.match(start, document.data):
            raise CamcalError(text)
    for pattern, text in _BY_TEXT.items():
        if re.search(pattern, document.text, re.IGNORECASE | re.MULTILINE):
            raise CamcalError(text)
    if document.is_binary and "arr_0" in document.tree:
        matrices = [array for array in document.tree.values() if is_camera_matrix(numbers_or_nothing(array))]
        if len(matrices) > 1:
            raise CamcalError(_NO_NAMES)


def refuse_incomplete(document: Document) -> None:
    """Asked when no format has found a camera."""
    if PICKLED in document.tree.values():
        raise CamcalError(f"This .npz holds {PICKLED}, as they can run code. {_SAVE_ARRAYS}")
    for key, text in _BY_KEY.items():
        if document.holders(key):
            raise CamcalError(text)
    if re.fullmatch(r"[-+.,;\[\]\deE\s]+", document.text) and re.search(r"\d", document.text):
        raise CamcalError(
            "The file holds only numbers, so nothing says which is which. "
            "Put them into YAML, as camera_matrix, distortion_coefficients, image_width and image_height."
        )
    if keys := [key[:30] for key in document.tree if key.isprintable()]:
        listed = ", ".join(keys[:8]) + ", ..." * (len(keys) > 8)
        raise CamcalError(
            f"This is no calibration that we know: there is no camera matrix under its keys ({listed}). "
            "Name the matrix camera_matrix, or give fx, fy, cx and cy."
        )
