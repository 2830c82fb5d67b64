"""What a recording holds, whatever its container."""

import re
from dataclasses import dataclass
from typing import Any

QOS_KEY = "offered_qos_profiles"
HASH_KEY = "topic_type_hash"
# No camera frame within our limits is larger, so a longer record is damage, and is not allocated.
MAX_RECORD_BYTES = 2**31

_QOS_NUMBERS = {
    "history": ("system_default", "keep_last", "keep_all", "unknown"),
    "reliability": ("system_default", "reliable", "best_effort", "unknown", "best_available"),
    "durability": ("system_default", "transient_local", "volatile", "unknown", "best_available"),
    "liveliness": ("system_default", "automatic", "manual_by_node", "manual_by_topic", "unknown", "best_available"),
}
_FOREVER = "{sec: 9223372036, nsec: 854775807}"


@dataclass(frozen=True)
class Channel:
    """A topic with its type, in MCAP's terms."""

    topic: str
    schema_name: str
    schema_encoding: str
    schema: bytes
    message_encoding: str
    metadata: tuple[tuple[str, str], ...] = ()

    @property
    def absolute_topic(self) -> str:
        return "/" + self.topic.lstrip("/")

    @property
    def qos(self) -> str:
        return dict(self.metadata).get(QOS_KEY, "")


@dataclass(frozen=True)
class Record:
    """One message as stored; times are in nanoseconds."""

    channel: Channel
    log_time: int
    publish_time: int
    data: bytes | memoryview
    sequence: int = 0


@dataclass(frozen=True)
class Extra:
    """An MCAP attachment or metadata record, which is carried over as it is."""

    record: Any


@dataclass(frozen=True)
class Damage:
    """A part of a recording that could not be read."""

    text: str


# A reader yields each channel before its records.
Item = Channel | Record | Extra | Damage


def reliable_qos(latched: bool) -> tuple[tuple[str, str], ...]:
    text = (
        f"- {{history: 1, depth: 10, reliability: 1, durability: {1 if latched else 2}, deadline: {_FOREVER}, "
        f"lifespan: {_FOREVER}, liveliness: 1, liveliness_lease_duration: {_FOREVER}, "
        "avoid_ros_namespace_conventions: false}"
    )
    return ((QOS_KEY, text),)


def numbered_qos(text: str) -> str:
    """Jazzy writes policies as words, which Humble cannot read. Every release reads the numbers."""

    def number(match: re.Match[str]) -> str:
        words = _QOS_NUMBERS[match[1]]
        return f"{match[1]}: {words.index(match[2] if match[2] in words else 'unknown')}"

    return re.sub(rf"\b({'|'.join(_QOS_NUMBERS)}): *([a-z_]+)", number, text)
