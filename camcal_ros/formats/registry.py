"""The tables of formats. A new format is one module and a line in each table that applies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats import (
    basalt,
    calibrator_archive,
    camera_info,
    camodocal,
    colmap,
    depthai,
    foxglove,
    kalibr,
    kitti,
    kitti_rectified,
    mrcal,
    nerfstudio,
    nuscenes,
    open3d,
    opencv,
    orb_slam,
    ros_ini,
    ros_yaml,
    stella,
    unreadable,
    vikit,
    woodscape,
    zed,
)
from camcal_ros.formats.document import Document
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import DoubleSphere, Equidistant, ExtendedUnified, Omni, PlumbBob, RationalPolynomial
from camcal_ros.geometry.refit import Slot
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.camera_info import ROS_SLOTS
from camcal_ros.messages.foxglove import CODECS
from camcal_ros.messages.foxglove import SLOTS as FOXGLOVE_SLOTS


class Source(Protocol):
    """A module that reads one format."""

    def recognises(self, document: Document) -> bool: ...

    def read(self, document: Document) -> list[UncheckedCalibration]: ...


# Asked in this order. Those that are no tree come first, as asking the others parses the file. The laxest is last.
SOURCES: dict[str, Source] = {
    "calibrationdata.tar.gz": calibrator_archive,
    "COLMAP": colmap,
    "Foxglove": foxglove,
    "ROS INI": ros_ini,
    "KITTI": kitti,
    "KITTI calib.txt": kitti_rectified,
    "CameraInfo": camera_info,
    "WoodScape": woodscape,
    "ZED": zed,
    "mrcal": mrcal,
    "ORB-SLAM": orb_slam,
    "stella_vslam": stella,
    "camodocal": camodocal,
    "vikit": vikit,
    "DepthAI": depthai,
    "Basalt": basalt,
    "nerfstudio": nerfstudio,
    "Open3D": open3d,
    "nuScenes": nuscenes,
    "Kalibr": kalibr,
    "ROS YAML": ros_yaml,
    "OpenCV": opencv,
}


def format_of(document: Document) -> str:
    unreadable.refuse_foreign(document)
    for name, source in SOURCES.items():
        if source.recognises(document):
            return name
    unreadable.refuse_incomplete(document)
    if not document.data.strip():
        raise CamcalError("The file is empty. Export the calibration again.")
    seen = " (it holds bytes that are not text)" * document.is_binary
    raise CamcalError(
        f"This is no calibration that we know{seen}. Give a file with a camera_matrix or with fx, fy, cx and cy, "
        f"or one in these formats: {', '.join(SOURCES)}."
    )


@dataclass(frozen=True)
class Target:
    """A format that can be written, and what it has room for."""

    write: Callable[[Sequence[Calibration]], bytes]
    slots: tuple[Slot, ...]
    # None for any number.
    max_cameras: int | None = 1
    # Whether it holds K, R and P whole, rather than focal lengths and a principal point.
    matrices: bool = True
    binary: bool = False


PINHOLE_SLOTS: tuple[Slot, ...] = ((PlumbBob, 5), (RationalPolynomial, 8))
_KALIBR_SLOTS: tuple[Slot, ...] = ((PlumbBob, 4), (Equidistant, 4), (Omni, 5), (ExtendedUnified, 2), (DoubleSphere, 2))

TARGETS = {
    "ros-yaml": Target(ros_yaml.write, ROS_SLOTS),
    "ros-ini": Target(ros_ini.write, PINHOLE_SLOTS, max_cameras=2),
    "opencv": Target(opencv.write, ROS_SLOTS, max_cameras=2),
    "kalibr": Target(kalibr.write, _KALIBR_SLOTS, max_cameras=None, matrices=False),
    "colmap": Target(colmap.write, (*PINHOLE_SLOTS, (Equidistant, 4)), max_cameras=None, matrices=False),
    **{
        f"foxglove-{name}": Target(partial(foxglove.write, codec), FOXGLOVE_SLOTS, binary=name != "json")
        for name, codec in CODECS.items()
    },
}
