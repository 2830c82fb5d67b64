"""A Foxglove CameraCalibration as a file. The JSON one is read by `camera_info`."""

import re
from collections.abc import Sequence

from camcal_ros.common.errors import CamcalError, MissingExtraError
from camcal_ros.formats.document import Document
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.foxglove import CODECS, Codec, Message

# K[8] is 1.0 in every calibration, which tells these files from other binary ones without any extra installed.
_DOUBLE_ONE = re.compile(rb"\0{6}\xf0\x3f|\x3f\xf0\0{6}")


def recognises(document: Document) -> bool:
    return document.is_binary and len(document.data) < 20_000 and _DOUBLE_ONE.search(document.data) is not None


def read(document: Document) -> list[UncheckedCalibration]:
    missing = None
    for name in ("ros2", "ros1", "protobuf", "flatbuffer"):
        try:
            return [CODECS[name].decode(document.data).unchecked()]
        except MissingExtraError as error:
            missing = error
        except CamcalError:
            continue
    raise missing or CamcalError("The file is binary, but no whole Foxglove calibration. Export it again.")


def write(codec: Codec, cameras: Sequence[Calibration]) -> bytes:
    (camera,) = cameras
    return codec.encode(Message.of(camera, 0, camera.frame_id))
