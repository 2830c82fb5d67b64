"""MCAP in file order.

The mcap library parses the records, but the walk is ours: its readers stop at the first damage, drop the whole of a
chunk that is cut short, and copy every message three times.
"""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from camcal_ros.common.errors import CamcalError, require
from camcal_ros.recordings.records import (
    HASH_KEY,
    MAX_RECORD_BYTES,
    QOS_KEY,
    Channel,
    Damage,
    Extra,
    Item,
    Record,
    numbered_qos,
)
from camcal_ros.recordings.unpacking import unpack

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _ATTACHMENT, _METADATA = 0x02, 0x03, 0x04, 0x05, 0x06, 0x09, 0x0C
_RECORD, _MESSAGE_FIELDS, _CHUNK_FIELDS = struct.Struct("<BQ"), struct.Struct("<HIQQ"), struct.Struct("<QQQII")


class McapReader:
    """The items of one MCAP file. `type_hashes`, by topic, serve the channels that state none."""

    def __init__(self, path: Path, type_hashes: Mapping[str, str] | None = None) -> None:
        self._path, self._type_hashes = path, type_hashes or {}
        self._library, self._streams = require("mcap.records", "bags"), require("mcap.data_stream", "bags")
        self._malformed = (
            ValueError,
            KeyError,
            OverflowError,
            struct.error,
            require("mcap.exceptions", "bags").McapError,
        )
        self._schemas: dict[int, Any] = {0: self._library.Schema(id=0, data=b"", encoding="", name="")}
        self._channels: dict[int, Channel] = {}
        # Whether each chunk passed its CRC, by its place in the file, so that a second reading need not ask again.
        self._intact: dict[int, bool] = {}

    def __iter__(self) -> Iterator[Item]:
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            while len(start := file.read(_RECORD.size)) == _RECORD.size:
                opcode, length = _RECORD.unpack(start)
                if opcode == _FOOTER:
                    return
                if opcode == 0 or length > MAX_RECORD_BYTES:
                    break
                place = file.tell()
                body = memoryview(file.read(min(length, size - place)))
                try:
                    if opcode == _CHUNK:
                        yield from self._chunk(body, place, whole=len(body) == length)
                    elif len(body) == length:
                        yield from self._record(opcode, body)
                except CamcalError:
                    raise
                except self._malformed:
                    if len(body) == length:
                        yield Damage(f"The record at byte {place} is damaged, and its messages are lost.")
        yield Damage("The file is cut short; what it holds was read.")

    def _chunk(self, body: memoryview, place: int, whole: bool) -> Iterator[Item]:
        _, _, size, crc, name_length = _CHUNK_FIELDS.unpack_from(body)
        name_end = _CHUNK_FIELDS.size + name_length
        (packed_size,) = struct.unpack_from("<Q", body, name_end)
        records = memoryview(
            unpack(str(body[_CHUNK_FIELDS.size : name_end], "ascii"), body[name_end + 8 :][:packed_size], size)
        )
        if whole and crc and place not in self._intact:
            self._intact[place] = zlib.crc32(records) == crc
        if not self._intact.get(place, True):
            raise ValueError("CRC")
        while records:
            opcode, length = _RECORD.unpack_from(records)
            if _RECORD.size + length > len(records):
                raise ValueError("length")
            yield from self._record(opcode, records[_RECORD.size : _RECORD.size + length])
            records = records[_RECORD.size + length :]

    def _record(self, opcode: int, body: memoryview) -> Iterator[Item]:
        if opcode == _MESSAGE:
            channel_id, sequence, log_time, publish_time = _MESSAGE_FIELDS.unpack_from(body)
            yield Record(self._channels[channel_id], log_time, publish_time, body[_MESSAGE_FIELDS.size :], sequence)
        elif opcode == _SCHEMA:
            schema = self._parse("Schema", body)
            self._schemas[schema.id] = schema
        elif opcode == _CHANNEL:
            found = self._parse("Channel", body)
            schema = self._schemas[found.schema_id]
            metadata = tuple(
                (key, numbered_qos(text) if key == QOS_KEY else text) for key, text in found.metadata.items()
            )
            if HASH_KEY not in found.metadata and found.topic in self._type_hashes:
                metadata += ((HASH_KEY, self._type_hashes[found.topic]),)
            channel = Channel(found.topic, schema.name, schema.encoding, schema.data, found.message_encoding, metadata)
            self._channels[found.id] = channel
            yield channel
        elif opcode == _ATTACHMENT:
            yield Extra(self._parse("Attachment", body))
        elif (
            opcode == _METADATA and (found := self._parse("Metadata", body)).name != "rosbag2"
        ):  # that describes the input
            yield Extra(found)

    def _parse(self, name: str, body: memoryview) -> Any:
        return getattr(self._library, name).read(self._streams.ReadDataStream(io.BytesIO(body)))
