"""Foxglove's CameraCalibration in its six encodings. As a file, the JSON one is read by `camera_info`."""

import re
from collections.abc import Sequence

from camcal_ros.errors import CamcalError, MissingExtraError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.foxglove.as_flatbuffer import FLATBUFFER
from camcal_ros.formats.foxglove.as_json import JSON
from camcal_ros.formats.foxglove.as_protobuf import PROTOBUF
from camcal_ros.formats.foxglove.message import SLOTS, Codec, Message
from camcal_ros.formats.foxglove.ros import OMG_IDL, ROS1, ROS2
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.stated import Stated

__all__ = ["CODECS", "SLOTS", "Codec", "Message", "codec_named", "read", "recognises", "write"]

CODECS = {"json": JSON, "protobuf": PROTOBUF, "flatbuffer": FLATBUFFER, "ros1": ROS1, "ros2": ROS2, "omgidl": OMG_IDL}
# K[8] is 1.0 in every calibration, which tells these files from other binary ones without any extra installed.
_DOUBLE_ONE = re.compile(rb"\0{6}\xf0\x3f|\x3f\xf0\0{6}")


def codec_named(name: str) -> Codec:
    if name not in CODECS:
        raise CamcalError(f"Foxglove has no encoding {shown(name)}. Choose one of {', '.join(CODECS)}.")
    return CODECS[name]


def recognises(document: Document) -> bool:
    return document.is_binary and len(document.data) < 20_000 and _DOUBLE_ONE.search(document.data) is not None


def read(document: Document) -> list[Stated]:
    missing = None
    for codec in (ROS2, ROS1, PROTOBUF, FLATBUFFER):
        try:
            return [codec.decode(document.data).stated()]
        except MissingExtraError as error:
            missing = error
        except CamcalError:
            continue
    raise missing or CamcalError("The file is binary, but no whole Foxglove calibration. Export it again.")


def write(codec: Codec, cameras: Sequence[Calibration]) -> bytes:
    (camera,) = cameras
    return codec.encode(Message.of(camera, 0, camera.frame_id))
