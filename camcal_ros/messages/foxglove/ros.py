"""The three encodings that are fields in a row: ROS 1, ROS 2 and OMG IDL. The last two share their bytes."""

from functools import partial

from camcal_ros.messages.cdr import Reader, Writer
from camcal_ros.messages.foxglove.message import Codec, Message, not_a_message

_FIELDS = """{} timestamp
string frame_id
uint32 width
uint32 height
string distortion_model
float64[] {}
float64[9] {}
float64[9] {}
float64[12] {}
"""
ROS2_FIELDS = _FIELDS.format("builtin_interfaces/Time", *"dkrp")
TIME_DEFINITION = "=" * 80 + "\nMSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec\n"
_IDL = """module foxglove {
  struct Time { uint32 sec; uint32 nsec; };
  struct CameraCalibration {
    Time timestamp;
    string frame_id;
    uint32 width;
    uint32 height;
    string distortion_model;
    sequence<double> D;
    double K[9];
    double R[9];
    double P[12];
  };
};
"""


def _encode(message: Message, ros1: bool = False) -> bytes:
    writer = Writer(ros1).stamp(message.stamp_ns).text(message.frame_id).uint32(message.width, message.height)
    return bytes(
        writer.text(message.distortion_model).doubles(message.d).numbers("d", message.k + message.r + message.p)
    )


def _decode(data: bytes, ros1: bool = False, signed_time: bool = False) -> Message:
    reader = Reader(data, ros1)
    head = reader.stamp_ns(signed_time), reader.text(), reader.uint32(), reader.uint32(), reader.text()
    message = Message(*head, reader.doubles(), reader.numbers("d", 9), reader.numbers("d", 9), reader.numbers("d", 12))
    if reader.remaining > 3:  # CDR may be padded to four bytes
        raise not_a_message("ROS 1" if ros1 else "CDR")
    return message


ROS1 = Codec(
    "foxglove_msgs/CameraCalibration",
    "ros1msg",
    "ros1",
    _FIELDS.format("time", *"DKRP").encode,
    partial(_encode, ros1=True),
    partial(_decode, ros1=True),
)
ROS2 = Codec(
    "foxglove_msgs/msg/CameraCalibration",
    "ros2msg",
    "cdr",
    (ROS2_FIELDS + TIME_DEFINITION).encode,
    _encode,
    partial(_decode, signed_time=True),
)
OMG_IDL = Codec("foxglove::CameraCalibration", "omgidl", "cdr", _IDL.encode, _encode, _decode)
