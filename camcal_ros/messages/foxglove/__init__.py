"""Foxglove's CameraCalibration in its six encodings."""

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.messages.foxglove.as_flatbuffer import FLATBUFFER
from camcal_ros.messages.foxglove.as_json import JSON
from camcal_ros.messages.foxglove.as_protobuf import PROTOBUF
from camcal_ros.messages.foxglove.message import SLOTS, Codec, Message
from camcal_ros.messages.foxglove.ros import OMG_IDL, ROS1, ROS2

__all__ = ["CODECS", "SLOTS", "Codec", "Message", "codec_named"]

CODECS = {"json": JSON, "protobuf": PROTOBUF, "flatbuffer": FLATBUFFER, "ros1": ROS1, "ros2": ROS2, "omgidl": OMG_IDL}


def codec_named(name: str) -> Codec:
    if name not in CODECS:
        raise CamcalError(f"Foxglove has no encoding {shown(name)}. Choose one of {', '.join(CODECS)}.")
    return CODECS[name]
