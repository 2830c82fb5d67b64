"""Writes an MCAP file, alone or as a ROS 2 bag folder."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import yaml

from camcal_ros.common.errors import require
from camcal_ros.common.files import staged
from camcal_ros.recordings.records import Channel, Extra, Record


def is_single_file(path: Path) -> bool:
    return path.suffix.lower() == ".mcap"


class BagWriter:
    def __init__(self, file: BinaryIO, profile: str, zstd: bool) -> None:
        library = require("mcap.writer", "bags")
        compression = library.CompressionType.ZSTD if zstd else library.CompressionType.NONE
        # No chunk CRCs, as `ros2 bag record` has none: they would cost more than the warp.
        self._mcap = library.Writer(file, compression=compression, enable_crcs=False)
        self._mcap.start(profile=profile, library="camcal_ros")
        self._schemas: dict[tuple[str, str, bytes], int] = {("", "", b""): 0}
        self._channels: dict[Channel, int] = {}
        self._counts: Counter[int] = Counter()
        self._first, self._last = 2**64, 0

    def declare(self, channel: Channel) -> int:
        if channel not in self._channels:
            schema = channel.schema_name, channel.schema_encoding, channel.schema
            if schema not in self._schemas:
                self._schemas[schema] = self._mcap.register_schema(*schema)
            self._channels[channel] = self._mcap.register_channel(
                channel.topic, channel.message_encoding, self._schemas[schema], dict(channel.metadata)
            )
        return self._channels[channel]

    def write(self, record: Record) -> None:
        number = self.declare(record.channel)
        self._mcap.add_message(number, record.log_time, record.data, record.publish_time, record.sequence)
        self._counts[number] += 1
        self._first, self._last = min(self._first, record.log_time), max(self._last, record.log_time)

    def carry_over(self, extra: Extra) -> None:
        found = extra.record
        if hasattr(found, "media_type"):
            self._mcap.add_attachment(found.create_time, found.log_time, found.name, found.media_type, found.data)
        else:
            self._mcap.add_metadata(found.name, found.metadata)

    def finish(self) -> None:
        self._mcap.finish()

    def metadata(self, file_name: str) -> dict[str, Any]:
        """Version 5, Humble's, which later releases read too."""
        first = min(self._first, self._last)

        def span() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first},
                "duration": {"nanoseconds": self._last - first},
                "message_count": self._counts.total(),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": channel.topic,
                    "type": channel.schema_name,
                    "serialization_format": channel.message_encoding,
                    "offered_qos_profiles": channel.qos,
                },
                "message_count": self._counts[number],
            }
            for channel, number in self._channels.items()
        ]
        information = {
            "version": 5,
            "storage_identifier": "mcap",
            **span(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file_name],
            "files": [{"path": file_name, **span()}],
        }
        return {"rosbag2_bagfile_information": information}


@contextmanager
def writing(path: Path, profile: str = "ros2", zstd: bool = False) -> Iterator[BagWriter]:
    """`path` appears only if the block ends well."""
    with staged(path) as partial:
        name = f"{path.resolve().name}_0.mcap"
        if not is_single_file(path):
            partial.mkdir()
        with (partial if is_single_file(path) else partial / name).open("xb") as file:
            writer = BagWriter(file, profile, zstd)
            yield writer
            writer.finish()
        if not is_single_file(path):
            (partial / "metadata.yaml").write_text(yaml.safe_dump(writer.metadata(name), sort_keys=False, width=2**30))
