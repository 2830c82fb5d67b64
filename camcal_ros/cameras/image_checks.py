"""Images that can be rectified, but look as if they should not be, or not in this way."""

import numpy as np

from camcal_ros.cameras.topics import is_rectified
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.options import ImageOptions
from camcal_ros.imaging.warp import NEAREST

# What depth cameras measure, in millimetres.
_NEAREST_MM, _FARTHEST_MM = 100, 30_000


def image_warnings(topic: str, frame: Frame, camera: Calibration, options: ImageOptions) -> dict[str, str]:
    found = depth_warning(topic, frame, options)
    if is_rectified(topic) and _moves_pixels(camera):
        found["rectified twice"] = (
            f"By its name {topic} is rectified already, and it is undistorted a second time. "
            "Use the driver's raw topic instead."
        )
    return found


def depth_warning(topic: str, frame: Frame, options: ImageOptions) -> dict[str, str]:
    found = {}
    is_blended_mono16 = frame.encoding.name == "mono16" and not options.encoding and options.interpolation != NEAREST
    if is_blended_mono16 and ("depth" in topic.lower() or _looks_like_depth(frame.pixels[::32])):
        found["mono16 depth"] = (
            f"{topic} looks like depth, but is labelled mono16, so its pixels are blended into distances that do not "
            f"exist. If it is depth, set encoding:=16UC1 (for a bag, --topic {topic} --encoding 16UC1). "
            "If it is not, set encoding:=mono16."
        )
    return found


def _looks_like_depth(rows: Array) -> bool:
    """Holes of exactly 0 with nothing near 0 beside them, which light does not give."""
    return bool(rows.min() == 0 and 0 < rows.max() <= _FARTHEST_MM and rows[rows > 0].min() >= _NEAREST_MM)


def _moves_pixels(camera: Calibration) -> bool:
    return camera.lens.fisheye or any(camera.lens.d) or not np.allclose(camera.P[:, :3] @ camera.R, camera.K)
