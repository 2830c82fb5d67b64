"""Camera calibration and rectification for ROS 2. Importing this needs no ROS.

Public are these names, `camcal_ros.interop`, and the classes of `camcal_ros.nodes`. The rest may change.
"""

from camcal_ros.api import (
    FoxgloveMessage,
    attach,
    decode_foxglove,
    encode_foxglove,
    from_camera_info,
    load_calibration,
    load_stereo,
    make_calibration,
)
from camcal_ros.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.imaging.rectifier import RectifiedImage, Rectifier

__version__ = "0.1.0"
__all__ = [
    "Calibration",
    "CamcalError",
    "FoxgloveMessage",
    "RectifiedImage",
    "Rectifier",
    "attach",
    "decode_foxglove",
    "encode_foxglove",
    "from_camera_info",
    "load_calibration",
    "load_stereo",
    "make_calibration",
]
