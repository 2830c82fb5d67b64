"""Foxglove's FlatBuffers encoding, through its published classes."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from typing import Any

import numpy as np

from camcal_ros.common.errors import require
from camcal_ros.messages.foxglove.message import Codec, Message, not_a_message

_PACKAGE = "foxglove_schemas_flatbuffer"


@contextmanager
def opened(name: str, data: bytes) -> Iterator[tuple[int, str, Any]]:
    """The stamp, the frame, and the table of Foxglove's type `name`. Damage shows only as its fields are read."""
    kind = getattr(require(f"{_PACKAGE}.{name}", "foxglove"), name)
    try:
        table = kind.GetRootAs(data)
        time = table.Timestamp()
        yield time.Sec() * 10**9 + time.Nsec() if time else 0, text(table.FrameId()), table
    except (struct.error, TypeError, ValueError, IndexError):
        raise not_a_message("FlatBuffers") from None


def text(value: bytes | None) -> str:
    return (value or b"").decode()


def _schema() -> bytes:
    return resources.files(require(_PACKAGE, "foxglove")).joinpath("CameraCalibration.bfbs").read_bytes()


def _encode(message: Message) -> bytes:
    table, builder = require(f"{_PACKAGE}.CameraCalibration", "foxglove"), require("flatbuffers", "foxglove").Builder()
    fields = {
        "FrameId": builder.CreateString(message.frame_id),
        "Width": message.width,
        "Height": message.height,
        "DistortionModel": builder.CreateString(message.distortion_model),
        **{key: builder.CreateNumpyVector(np.array(getattr(message, key.lower()), "<f8")) for key in "DKRP"},
    }
    table.Start(builder)
    seconds, nanoseconds = divmod(message.stamp_ns, 10**9)
    table.AddTimestamp(
        builder, require(f"{_PACKAGE}.Time", "foxglove").CreateTime(builder, seconds % 2**32, nanoseconds)
    )
    for key, value in fields.items():
        getattr(table, f"Add{key}")(builder, value)
    builder.Finish(table.End(builder))
    return bytes(builder.Output())


def _decode(data: bytes) -> Message:
    with opened("CameraCalibration", data) as (stamp_ns, frame_id, table):
        d, k, r, p = (
            tuple(getattr(table, f"{key}AsNumpy")().tolist()) if getattr(table, f"{key}Length")() else ()
            for key in "DKRP"
        )
        return Message(stamp_ns, frame_id, table.Width(), table.Height(), text(table.DistortionModel()), d, k, r, p)


FLATBUFFER = Codec("foxglove.CameraCalibration", "flatbuffer", "flatbuffer", _schema, _encode, _decode)
