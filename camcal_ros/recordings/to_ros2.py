"""ROS 1 messages, and Foxglove's camera messages in any encoding, as ROS 2 would have recorded them."""

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from camcal_ros.common.errors import CamcalError, FrameError, MissingExtraError, require
from camcal_ros.messages import foxglove
from camcal_ros.messages.cdr import Writer
from camcal_ros.messages.foxglove import as_flatbuffer, as_json, as_protobuf
from camcal_ros.recordings.definitions import ros2_channel, standard_types
from camcal_ros.recordings.records import Channel

Data = bytes | memoryview
_FOXGLOVE_TYPES = ("CameraCalibration", "CompressedImage", "CompressedVideo", "RawImage")
_RENAMED = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}


@dataclass(frozen=True)
class Conversion:
    """A channel in ROS 2's form, and what brings its messages into that form."""

    channel: Channel
    _convert: Callable[[Any], Data] | None = None

    def __call__(self, data: Data) -> Data:
        try:
            return self._convert(data) if self._convert else data
        except MissingExtraError:
            raise
        except Exception as error:  # rosbags' generated code fails in any way on bytes that do not fit their type
            text = f"A message on {self.channel.topic} does not match its type. Check what recorded it."
            raise FrameError("malformed message", text) from error


@lru_cache(1024)
def conversion_for(channel: Channel) -> Conversion | None:
    """None for what ROS 2 has no form of."""
    name = channel.schema_name.replace("::", ".").removeprefix("foxglove.")
    if name in _FOXGLOVE_TYPES and channel.message_encoding in ("json", "protobuf", "flatbuffer", "cdr"):
        converted = ros2_channel(channel.absolute_topic, f"foxglove_msgs/msg/{name}")
        if channel.message_encoding == "cdr":  # OMG IDL: the same bytes under another schema
            return Conversion(converted)
        return Conversion(converted, partial(_from_foxglove, name, channel.message_encoding))
    if channel.message_encoding == "ros1":
        return _from_ros1(channel)
    if channel.message_encoding != "cdr" or channel.schema_encoding == "omgidl":
        return None
    # Some MCAP writers leave the /msg/ out.
    is_short = channel.schema_name.count("/") == 1
    return Conversion(replace(channel, schema_name=channel.schema_name.replace("/", "/msg/")) if is_short else channel)


def _from_foxglove(name: str, encoding: str, view: Data) -> bytes:
    data = bytes(view)
    if name == "CameraCalibration":
        message = foxglove.CODECS[encoding].decode(data)
        unchecked = message.unchecked()
        return foxglove.CODECS["ros2"].encode(
            replace(message, r=unchecked.r or (0.0,) * 9, p=unchecked.p or (0.0,) * 12)
        )
    if encoding == "json":
        fields = json.loads(data)
        return _image(name, *as_json.header_of(fields), base64.b64decode(fields["data"]), fields.__getitem__)
    if encoding == "protobuf":
        stamp_ns, found = as_protobuf.parse(name, data)
        return _image(name, stamp_ns, found.frame_id, found.data, partial(getattr, found))
    with as_flatbuffer.opened(name, data) as (stamp_ns, frame_id, table):

        def field(key: str) -> Any:
            value = getattr(table, key.title())()
            return value if isinstance(value, int) else as_flatbuffer.text(value)

        return _image(name, stamp_ns, frame_id, table.DataAsNumpy().data, field)


def _image(name: str, stamp_ns: int, frame_id: str, pixels: Data, field: Callable[[str], Any]) -> bytes:
    writer = Writer().stamp(stamp_ns).text(frame_id)
    if name in ("CompressedImage", "CompressedVideo"):
        return bytes(writer.blob(pixels).text(field("format")))
    return bytes(
        writer.uint32(field("width"), field("height")).text(field("encoding")).uint32(field("step")).blob(pixels)
    )


def _from_ros1(channel: Channel) -> Conversion:
    """A standard type becomes ROS 2's edition of it; a custom one keeps its fields."""
    typesys, converter = require("rosbags.typesys", "bags"), require("rosbags.convert.converter", "bags")
    package, _, short = channel.schema_name.rpartition("/")
    old_name = f"{package.removesuffix('/msg')}/msg/{short}"
    new_name = _RENAMED.get(old_name, old_name)
    old, new = (typesys.get_typestore(typesys.Stores.EMPTY) for _ in range(2))
    try:
        types = typesys.get_types_from_msg(channel.schema.decode(errors="replace"), old_name)
        old.register(types)
        new.register(_needed(new_name, {**types, **standard_types().fielddefs}))
        schema = new.generate_msgdef(new_name, ros_version=2)[0].encode()
        if converter.is_same_wireformat(old, new, old_name, new_name):
            convert = partial(new.ros1_to_cdr, typename=new_name)
        else:
            convert = partial(converter.migrate_bytes, old, new, old_name, new_name, {}, src_is2=False, dst_is2=True)
    except Exception as error:
        raise CamcalError(
            f"The definition of {channel.schema_name} on {channel.topic} cannot be read ({error}). "
            "Take that topic out with `rosbag filter`."
        ) from error
    converted = Channel(channel.absolute_topic, new_name, "ros2msg", schema, "cdr", channel.metadata)
    if package == "foxglove_msgs" and short in _FOXGLOVE_TYPES:
        converted = replace(converted, schema=ros2_channel("", new_name).schema)
    return Conversion(converted, convert)


def _needed(name: str, definitions: dict[str, Any]) -> dict[str, Any]:
    """A type's definition and those that it uses. rosbags compiles all that it is given, which takes time."""
    needed = {name: definitions[name]}
    for _, (_, detail) in definitions[name][1]:
        inner = detail if isinstance(detail, str) else detail[0][1]
        if isinstance(inner, str) and inner in definitions:
            needed.update(_needed(inner, definitions))
    return needed
