"""Camera calibration and rectification for ROS 2. Importing this needs no ROS.

Public are these names, `camcal_ros.interop`, and the classes of `camcal_ros.nodes`. The rest may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    from camcal_ros.common.errors import CamcalError
    from camcal_ros.geometry.calibration import Calibration
    from camcal_ros.rectifier import RectifiedImage, Rectifier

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


def __getattr__(name: str) -> Any:
    # On demand: the launch files import this package, and importing OpenCV would change their parent's environment.
    if name not in __all__:
        raise AttributeError(f"camcal_ros has no {name}")
    module = "rectifier" if name == "Rectifier" else "api"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
