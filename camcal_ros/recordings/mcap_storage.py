"""Writing MCAP."""

from typing import BinaryIO

from camcal_ros.common.errors import require
from camcal_ros.recordings.records import Channel, Extra, Record


class McapStorage:
    """One MCAP file that is being written."""

    def __init__(self, file: BinaryIO, profile: str, zstd: bool) -> None:
        library = require("mcap.writer", "bags")
        compression = library.CompressionType.ZSTD if zstd else library.CompressionType.NONE
        # No chunk CRCs, as `ros2 bag record` has none: they would cost more than the warp.
        self._mcap = library.Writer(file, compression=compression, enable_crcs=False)
        self._mcap.start(profile=profile, library="camcal_ros")
        self._schemas: dict[tuple[str, str, bytes], int] = {("", "", b""): 0}

    def add_channel(self, channel: Channel) -> int:
        schema = channel.schema_name, channel.schema_encoding, channel.schema
        if schema not in self._schemas:
            self._schemas[schema] = self._mcap.register_schema(*schema)
        number: int = self._mcap.register_channel(
            channel.topic, channel.message_encoding, self._schemas[schema], dict(channel.metadata)
        )
        return number

    def add_record(self, number: int, record: Record) -> None:
        self._mcap.add_message(number, record.log_time, record.data, record.publish_time, record.sequence)

    def add_extra(self, extra: Extra) -> None:
        found = extra.record
        if hasattr(found, "media_type"):
            self._mcap.add_attachment(found.create_time, found.log_time, found.name, found.media_type, found.data)
        else:
            self._mcap.add_metadata(found.name, found.metadata)

    def finish(self) -> None:
        self._mcap.finish()
