"""ROS 2's sqlite3 storage, in the order recorded. Read directly, as rosbags refuses a database that is cut short."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from camcal_ros.recordings.definitions import standard_definition
from camcal_ros.recordings.records import HASH_KEY, QOS_KEY, Channel, Damage, Item, Record, numbered_qos

MAGIC = b"SQLite format 3\0"


class SqliteReader:
    """The items of one .db3 file."""

    def __init__(self, path: Path, scratch: Path) -> None:
        # Immutable, so that SQLite puts nothing beside the input. A crashed recorder's log must be replayed: on a copy.
        self._uri = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        log = path.with_name(f"{path.name}-wal")
        if log.is_file() and log.stat().st_size:
            shutil.copyfile(log, scratch / log.name)
            self._uri = Path(shutil.copyfile(path, scratch / path.name)).as_uri()

    def __iter__(self) -> Iterator[Item]:
        try:
            with closing(sqlite3.connect(self._uri, uri=True)) as database:
                database.execute("PRAGMA writable_schema = ON")  # tolerates a file that is shorter than its header says
                channels = _channels(database)
                yield from channels.values()
                for topic_id, time, data in _messages(database):
                    yield Record(channels[topic_id], int(time), int(time), memoryview(data))
        except (sqlite3.DatabaseError, KeyError, TypeError, ValueError) as error:
            yield Damage(f"The database is cut short or damaged ({error}); what it holds before that was read.")


def _messages(database: sqlite3.Connection) -> Iterator[tuple[int, int, bytes]]:
    """One query a row: a cursor reads a row ahead, and would lose the last good one to the damage after it."""
    query, last = "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT 1", -1
    while row := database.execute(query, (last,)).fetchone():
        last = row[0]
        yield row[1:]


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():  # since Iron
        rows = database.execute("SELECT topic_type, encoding, encoded_message_definition FROM message_definitions")
        definitions = {name: (encoding, str(text).encode()) for name, encoding, text in rows if text}
    cursor, channels = database.execute("SELECT * FROM topics"), {}
    for row in cursor:
        topic = dict(zip((column[0] for column in cursor.description), row, strict=True))
        name = str(topic["type"])
        metadata = {QOS_KEY: numbered_qos(topic.get(QOS_KEY) or "")}
        if topic.get("type_description_hash"):
            metadata[HASH_KEY] = str(topic["type_description_hash"])
        encoding, schema = definitions.get(name) or ("ros2msg", standard_definition(name))
        channels[topic["id"]] = Channel(
            str(topic["name"]), name, encoding, schema, str(topic["serialization_format"]), tuple(metadata.items())
        )
    return channels
