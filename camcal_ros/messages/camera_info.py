"""sensor_msgs/CameraInfo."""

from functools import lru_cache
from typing import Any

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import Equidistant, PlumbBob, RationalPolynomial
from camcal_ros.geometry.refit import Slot
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import STAMP, Header

# What readers of sensor_msgs/CameraInfo know.
ROS_SLOTS: tuple[Slot, ...] = ((PlumbBob, 5), (RationalPolynomial, 14), (Equidistant, 4))


def decode_camera_info(data: bytes | memoryview) -> tuple[Header, UncheckedCalibration]:
    stamp_ns = Reader(data).stamp_ns()
    frame_id, info = _decode_unstamped(bytes(data[: STAMP.start]) + bytes(8) + bytes(data[STAMP.stop :]))
    return Header(stamp_ns, frame_id), info


@lru_cache(8)
def _decode_unstamped(data: bytes) -> tuple[str, UncheckedCalibration]:
    """A driver sends the same with every frame."""
    reader = Reader(data)
    header = Header.read(reader)
    height, width = reader.numbers("I", 2)
    model, d = reader.text(), reader.doubles()
    k, r, p = (reader.numbers("d", count) for count in (9, 9, 12))
    binning_x, binning_y, x, y, roi_height, roi_width = reader.numbers("I", 6)
    return header.frame_id, UncheckedCalibration(
        width, height, model, d, k, r, p, (binning_x, binning_y), (x, y, roi_width, roi_height)
    )


def encode_camera_info(header: Header, camera: Calibration) -> bytes:
    window = camera.window
    values = window.binning_x, window.binning_y, window.x, window.y, window.height, window.width
    writer = header.writer().uint32(camera.height, camera.width).text(camera.lens.name).doubles(camera.lens.d)
    writer.numbers("d", camera.k + camera.r + camera.p).uint32(*(int(value) * camera.is_windowed for value in values))
    return bytes(writer.numbers("B", [0]))


def encode_unchecked_info(header: Header, info: UncheckedCalibration) -> bytes:
    """The fields as they stand. do_rectify is true where the ROI is a part of the sensor, as RegionOfInterest asks."""
    x, y, width, height = info.roi
    writer = header.writer().uint32(info.height, info.width).text(info.model).doubles(info.d)
    writer.numbers("d", info.k + (info.r or (0.0,) * 9) + (info.p or (0.0,) * 12))
    is_part = any(info.roi) and info.roi != (0, 0, info.width, info.height)
    return bytes(writer.uint32(*info.binning, x, y, height, width).numbers("B", [is_part]))


def unchecked_from_info(info: Any) -> UncheckedCalibration:
    """From a message object of ROS 2, or of ROS 1 with its upper-case matrices."""
    try:
        d, k, r, p = (flat(getattr(info, key if hasattr(info, key) else key.upper())) for key in "dkrp")
        roi = info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height
        binning, frame_id = (info.binning_x, info.binning_y), info.header.frame_id
        return UncheckedCalibration(
            info.width, info.height, info.distortion_model, d, k, r, p, binning, roi, frame_id=frame_id
        )
    except AttributeError as error:
        raise CamcalError(f"This is no CameraInfo ({error}). Give a sensor_msgs CameraInfo message.") from None
