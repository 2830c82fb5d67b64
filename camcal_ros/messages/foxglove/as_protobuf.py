"""Foxglove's Protobuf encoding, through its published classes."""

from typing import Any

from camcal_ros.common.errors import require
from camcal_ros.messages.foxglove.message import Codec, Message, not_a_message


def _class(name: str) -> Any:
    return getattr(require(f"foxglove_schemas_protobuf.{name}_pb2", "foxglove"), name)


def parse(name: str, data: bytes) -> tuple[int, Any]:
    """The stamp, and the message of Foxglove's type `name`."""
    message = _class(name)()
    try:
        message.ParseFromString(data)
    except (require("google.protobuf.message", "foxglove").DecodeError, UnicodeDecodeError):
        raise not_a_message("Protobuf") from None
    return message.timestamp.seconds * 10**9 + message.timestamp.nanos, message


def _schema() -> bytes:
    own = _class("CameraCalibration").DESCRIPTOR.file
    files = require("google.protobuf.descriptor_pb2", "foxglove").FileDescriptorSet()
    for file in (*own.dependencies, own):
        file.CopyToProto(files.file.add())
    return bytes(files.SerializeToString())


def _encode(message: Message) -> bytes:
    seconds, nanos = divmod(message.stamp_ns, 10**9)
    encoded = _class("CameraCalibration")(
        timestamp={"seconds": seconds, "nanos": nanos},
        frame_id=message.frame_id,
        width=message.width,
        height=message.height,
        distortion_model=message.distortion_model,
        D=message.d,
        K=message.k,
        R=message.r,
        P=message.p,
    )
    return bytes(encoded.SerializeToString())


def _decode(data: bytes) -> Message:
    stamp_ns, found = parse("CameraCalibration", data)
    d, k, r, p = (tuple(getattr(found, key)) for key in "DKRP")
    return Message(stamp_ns, found.frame_id, found.width, found.height, found.distortion_model, d, k, r, p)


PROTOBUF = Codec("foxglove.CameraCalibration", "protobuf", "protobuf", _schema, _encode, _decode)
