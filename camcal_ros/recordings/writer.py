"""Writes an MCAP file alone, or a ROS 2 bag folder with either of rosbag2's storages."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import yaml

from camcal_ros.common.errors import CamcalError, require, shown
from camcal_ros.common.files import staged
from camcal_ros.recordings.mcap_storage import McapStorage
from camcal_ros.recordings.records import Channel, Extra, Record
from camcal_ros.recordings.sqlite_storage import SqliteStorage
from camcal_ros.recordings.type_hashes import type_hash

STORAGES = ("mcap", "sqlite3")


def is_single_file(path: Path) -> bool:
    return path.suffix.lower() == ".mcap"


def check_storage(path: Path, storage: str) -> None:
    if storage not in STORAGES:
        raise CamcalError(f"The storage is {shown(storage)}, but must be {' or '.join(STORAGES)}.")
    if storage == "sqlite3" and is_single_file(path):
        raise CamcalError(f"{path} names an MCAP file, but sqlite3 storage makes a bag folder. Leave out the .mcap.")


class BagWriter:
    """Hands records to a storage, and keeps the tally that metadata.yaml needs."""

    def __init__(self, storage: McapStorage | SqliteStorage) -> None:
        self._storage = storage
        self._channels: dict[Channel, int] = {}
        self._counts: Counter[int] = Counter()
        self._first, self._last = 2**64, 0
        # The names of the MCAP attachments and metadata records that the storage has no place for.
        self.left_out: list[str] = []

    def declare(self, channel: Channel) -> int:
        if channel not in self._channels:
            self._channels[channel] = self._storage.add_channel(channel)
        return self._channels[channel]

    def write(self, record: Record) -> None:
        number = self.declare(record.channel)
        self._storage.add_record(number, record)
        self._counts[number] += 1
        self._first, self._last = min(self._first, record.log_time), max(self._last, record.log_time)

    def carry_over(self, extra: Extra) -> None:
        if isinstance(self._storage, McapStorage):
            self._storage.add_extra(extra)
        else:
            self.left_out.append(extra.record.name)

    def metadata(self, storage: str, file_name: str, zstd_file: bool = False) -> dict[str, Any]:
        """Version 7, the first with type hashes. Humble reads it too, and passes over those."""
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
                    "type_description_hash": type_hash(channel),
                },
                "message_count": self._counts[number],
            }
            for channel, number in self._channels.items()
        ]
        return {
            "version": 7,
            "storage_identifier": storage,
            **span(),
            "topics_with_message_count": topics,
            "compression_format": "zstd" if zstd_file else "",
            "compression_mode": "FILE" if zstd_file else "",
            "relative_file_paths": [f"{file_name}.zstd" if zstd_file else file_name],
            "files": [{"path": file_name, **span()}],
            "custom_data": {},
        }


@contextmanager
def writing(path: Path, profile: str = "ros2", zstd: bool = False, storage: str = "mcap") -> Iterator[BagWriter]:
    """`path` appears only if the block ends well."""
    check_storage(path, storage)
    with staged(path) as partial:
        if is_single_file(path):
            with _writing_mcap(partial, profile, zstd) as writer:
                yield writer
            return
        partial.mkdir()
        file = partial / f"{path.resolve().name}_0.{'mcap' if storage == 'mcap' else 'db3'}"
        with _writing_mcap(file, profile, zstd) if storage == "mcap" else _writing_sqlite(file, zstd) as writer:
            yield writer
        information = writer.metadata(storage, file.name, zstd_file=zstd and storage == "sqlite3")
        (partial / "metadata.yaml").write_text(_as_yaml({"rosbag2_bagfile_information": information}))


@contextmanager
def _writing_mcap(path: Path, profile: str, zstd: bool) -> Iterator[BagWriter]:
    with path.open("xb") as file:
        storage = McapStorage(file, profile, zstd)
        yield BagWriter(storage)
        storage.finish()


@contextmanager
def _writing_sqlite(path: Path, zstd: bool) -> Iterator[BagWriter]:
    """A database has no chunks to compress, so `zstd` packs the whole file, as rosbag2's mode "file" does."""
    compressor = require("zstandard", "bags").ZstdCompressor() if zstd else None
    with closing(SqliteStorage(path)) as storage:
        writer = BagWriter(storage)
        yield writer
        information = writer.metadata("sqlite3", path.name)
        storage.finish(information["version"], _as_yaml(information))
    if compressor:
        with path.open("rb") as plain, Path(f"{path}.zstd").open("xb") as packed:
            compressor.copy_stream(plain, packed, size=path.stat().st_size)
        path.unlink()


def _as_yaml(tree: dict[str, Any]) -> str:
    return yaml.safe_dump(tree, sort_keys=False, width=2**30)
