"""ROS 2 message definitions, for recordings that lack them and for the topics that we add."""

from functools import cache
from typing import Any

from camcal_ros.common.errors import require
from camcal_ros.messages.foxglove.ros import ROS2_FIELDS, TIME_DEFINITION
from camcal_ros.messages.video import COMPRESSED_VIDEO, COMPRESSED_VIDEO_FIELDS, FFMPEG_PACKET, FFMPEG_PACKET_FIELDS
from camcal_ros.recordings.records import Channel, reliable_qos

_STAMPED = "builtin_interfaces/Time timestamp\nstring frame_id\n"
_FOXGLOVE = {
    "foxglove_msgs/msg/CameraCalibration": ROS2_FIELDS,
    "foxglove_msgs/msg/CompressedImage": f"{_STAMPED}uint8[] data\nstring format\n",
    COMPRESSED_VIDEO: COMPRESSED_VIDEO_FIELDS,
    "foxglove_msgs/msg/RawImage": f"{_STAMPED}uint32 width\nuint32 height\n"
    "string encoding\nuint32 step\nuint8[] data\n",
}
_HEADER_DEFINITION = "=" * 80 + "\nMSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id\n"


@cache
def standard_types() -> Any:
    """rosbags' store of Humble's types. Not to be added to."""
    typesys = require("rosbags.typesys", "bags")
    return typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)


@cache
def standard_definition(name: str) -> bytes:
    """Empty for a type that is not a standard one."""
    if name in _FOXGLOVE:
        return (_FOXGLOVE[name] + TIME_DEFINITION).encode()
    if name == FFMPEG_PACKET:
        return (FFMPEG_PACKET_FIELDS + _HEADER_DEFINITION + TIME_DEFINITION).encode()
    known = name in standard_types().fielddefs
    return str(standard_types().generate_msgdef(name, ros_version=2)[0]).encode() if known else b""


def ros2_channel(topic: str, name: str, latched: bool = False) -> Channel:
    return Channel(topic, name, "ros2msg", standard_definition(name), "cdr", reliable_qos(latched))
