"""The hashes by which ROS 2, from Iron on, tells versions of a message type apart (REP 2011)."""

from functools import lru_cache

from camcal_ros.common.errors import require
from camcal_ros.recordings.records import HASH_KEY, Channel


def type_hash(channel: Channel) -> str:
    """The one that was recorded, or else that of the channel's definition; empty if it has neither."""
    if recorded := dict(channel.metadata).get(HASH_KEY):
        return recorded
    is_defined = channel.schema_encoding == "ros2msg" and channel.schema
    return _hash_of(channel.schema_name, channel.schema) if is_defined else ""


@lru_cache(maxsize=256)
def _hash_of(name: str, definition: bytes) -> str:
    typesys = require("rosbags.typesys", "bags")
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    try:
        store.register(typesys.get_types_from_msg(definition.decode(), name))
        return str(store.hash_rihs01(name))
    except (typesys.TypesysError, KeyError, ValueError, AssertionError, RecursionError, SyntaxError):
        return ""  # a definition that is damaged or incomplete is copied all the same
