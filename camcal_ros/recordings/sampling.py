"""Takes a few frames from all over a recording, and decodes only those."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from camcal_ros.common.errors import FrameError
from camcal_ros.messages.decoders import ImageReader, IncomingImage
from camcal_ros.recordings.records import Record
from camcal_ros.recordings.source import Recording
from camcal_ros.recordings.survey import ImageTrack, seconds
from camcal_ros.recordings.to_ros2 import conversion_for


@dataclass(frozen=True, eq=False)
class StoredFrame:
    """An image that is not decoded yet. `number` counts its topic's images from 0."""

    topic: str
    number: int
    image: IncomingImage
    recorded_at: float
    since_start_s: float


def stored_frames(recording: Recording, tracks: Sequence[ImageTrack]) -> Iterator[StoredFrame]:
    """Every frame of these topics, in the order of recording."""
    types = {track.topic: track.type_name for track in tracks}
    readers = {topic: ImageReader(type_name) for topic, type_name in types.items()}
    seen, start_s, now = Counter[str](), math.inf, 0.0

    def numbered(topic: str, images: Sequence[IncomingImage]) -> Iterator[StoredFrame]:
        for image in images:
            seen[topic] += 1
            yield StoredFrame(topic, seen[topic] - 1, image, now, round(now - start_s, 6))

    for record in (item for item in (recording if tracks else ()) if isinstance(item, Record)):
        topic, convert, now = record.channel.absolute_topic, conversion_for(record.channel), seconds(record)
        start_s = min(start_s, now)
        if convert and convert.channel.schema_name == types.get(topic):
            with suppress(FrameError):  # the next frame takes its place
                yield from numbered(topic, readers[topic].take(convert(record.data)))
    for topic, reader in readers.items():
        with suppress(FrameError):
            yield from numbered(topic, reader.flush())


class Schedule:
    """Spreads samples evenly from a topic's first frame to its last."""

    def __init__(self, frames: int, samples: int) -> None:
        self._step = max((frames - 1) / max(samples - 1, 0.5), 1)
        self._next = 0

    def is_due(self, number: int) -> bool:
        return number >= self._next

    def note_taken(self, number: int) -> None:
        self._next = math.ceil((math.floor(number / self._step + 1e-9) + 1) * self._step - 1e-9)
