"""ROS 1 bags in file order. The index is not used, as a recording that was cut off has none, and rosbags needs it."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from camcal_ros.common.errors import CamcalError
from camcal_ros.recordings.records import Channel, Damage, Item, Record, reliable_qos
from camcal_ros.recordings.unpacking import unpack

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"
_MALFORMED = (ValueError, KeyError, struct.error)


class Ros1Reader:
    """The items of one .bag file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._channels: dict[bytes, Channel] = {}

    def __iter__(self) -> Iterator[Item]:
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            was_closed = False
            try:
                for fields, data, whole in _records(file, size):
                    if fields["op"] == _BAG_HEADER:
                        was_closed = 0 < int.from_bytes(fields["index_pos"], "little") <= size
                    elif fields["op"] == _CHUNK:
                        yield from self._chunk(fields, data, whole)
                    elif whole:
                        yield from self._record(fields, data)
                    was_closed &= whole
            except CamcalError:
                raise
            except _MALFORMED:
                was_closed = False
        if not was_closed:
            yield Damage("The file is cut short; what it holds was read.")

    def _chunk(self, fields: dict[str, bytes], data: bytes, whole: bool) -> Iterator[Item]:
        try:
            records = unpack(fields["compression"].decode(), data, int.from_bytes(fields["size"], "little"))
            for inner, body, is_whole in _records(io.BytesIO(records), len(records)):
                if not is_whole:
                    raise ValueError("length")
                yield from self._record(inner, body)
        except CamcalError:
            raise
        except _MALFORMED:
            if whole:
                yield Damage("A chunk is damaged, and its messages are lost.")

    def _record(self, fields: dict[str, bytes], data: bytes) -> Iterator[Item]:
        if fields["op"] == _CONNECTION:
            about = _fields(data)
            qos = reliable_qos(latched=about.get("latching") == b"1")
            channel = Channel(
                fields["topic"].decode(), about["type"].decode(), "ros1msg", about["message_definition"], "ros1", qos
            )
            self._channels[fields["conn"]] = channel
            yield channel
        elif fields["op"] == _MESSAGE:
            seconds, nanoseconds = struct.unpack("<II", fields["time"])
            time = seconds * 10**9 + nanoseconds
            yield Record(self._channels[fields["conn"]], time, time, data)


def _records(file: BinaryIO, size: int) -> Iterator[tuple[dict[str, bytes], bytes, bool]]:
    """Each record's header and data, and whether the data is all there."""

    def block() -> tuple[bytes, bool]:
        (length,) = struct.unpack("<I", file.read(4))
        data = file.read(min(length, size - file.tell()))
        return data, len(data) == length

    while file.tell() < size:
        yield _fields(block()[0]), *block()


def _fields(header: bytes) -> dict[str, bytes]:
    fields, at = {}, 0
    while at < len(header):
        (length,) = struct.unpack_from("<I", header, at)
        name, value = header[at + 4 : at + 4 + length].split(b"=", 1)
        fields[name.decode()] = value
        at += 4 + length
    return fields
