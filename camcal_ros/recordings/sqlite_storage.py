"""Writing rosbag2's sqlite3 storage, the only one that stock Humble has."""

import sqlite3
from pathlib import Path

from camcal_ros.common.errors import CamcalError
from camcal_ros.recordings.records import Channel, Record
from camcal_ros.recordings.type_hashes import type_hash

# Schema 4, which Iron brought. Humble asks for its columns by name, and so reads it too.
_SET_UP = (
    "PRAGMA page_size = 65536",  # images are long
    "PRAGMA journal_mode = OFF",  # a bag that is not finished is thrown away whole
    "PRAGMA synchronous = OFF",
    "CREATE TABLE schema (schema_version INTEGER PRIMARY KEY, ros_distro TEXT NOT NULL)",
    "CREATE TABLE metadata (id INTEGER PRIMARY KEY, metadata_version INTEGER NOT NULL, metadata TEXT NOT NULL)",
    """CREATE TABLE topics (id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
        serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL, type_description_hash TEXT NOT NULL)""",
    """CREATE TABLE message_definitions (id INTEGER PRIMARY KEY, topic_type TEXT NOT NULL, encoding TEXT NOT NULL,
        encoded_message_definition TEXT NOT NULL, type_description_hash TEXT NOT NULL)""",
    """CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL, timestamp INTEGER NOT NULL,
        data BLOB NOT NULL)""",
    "CREATE INDEX timestamp_idx ON messages (timestamp)",
    "INSERT INTO schema VALUES (4, '')",
)


class SqliteStorage:
    """One .db3 file that is being written."""

    def __init__(self, path: Path) -> None:
        path.touch(exist_ok=False)  # says why, where SQLite would only say that it cannot
        self._database = sqlite3.connect(path)
        self._defined: set[str] = set()
        for statement in _SET_UP:
            self._run(statement)

    def add_channel(self, channel: Channel) -> int:
        if channel.message_encoding != "cdr":
            raise CamcalError(
                f"{channel.topic} is encoded as {channel.message_encoding}, but sqlite3 storage holds only ROS 2's "
                "CDR. Write an .mcap file instead."
            )
        name, digest = channel.schema_name, type_hash(channel)
        if channel.schema and name not in self._defined:
            self._defined.add(name)
            definition = name, channel.schema_encoding, channel.schema.decode(errors="replace"), digest
            self._run("INSERT INTO message_definitions VALUES (NULL, ?, ?, ?, ?)", *definition)
        return self._run(
            "INSERT INTO topics VALUES (NULL, ?, ?, 'cdr', ?, ?)", channel.topic, name, channel.qos, digest
        )

    def add_record(self, number: int, record: Record) -> None:
        if record.log_time >= 2**63:
            raise CamcalError(
                f"A message on {record.channel.topic} is timed after the year 2262, which sqlite3 storage cannot "
                "hold. Use mcap storage."
            )
        self._run("INSERT INTO messages VALUES (NULL, ?, ?, ?)", number, record.log_time, record.data)

    def finish(self, metadata_version: int, metadata: str) -> None:
        """Jazzy takes from the metadata's version how the QoS is spelt."""
        self._run("INSERT INTO metadata VALUES (NULL, ?, ?)", metadata_version, metadata)
        self._run("COMMIT")

    def close(self) -> None:
        self._database.close()

    def _run(self, statement: str, *values: object) -> int:
        """Returns the id of the row that it added."""
        try:
            return self._database.execute(statement, values).lastrowid or 0
        except sqlite3.DatabaseError as error:  # as a rule, a full disk
            raise OSError(str(error)) from error
