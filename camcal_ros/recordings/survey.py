"""The first reading of a recording: its channels, its calibrations, and a look at its images."""

from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from camcal_ros.common.errors import CamcalError, FrameError, MissingExtraError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.messages.header import Header
from camcal_ros.recordings.camera_messages import CALIBRATION_DECODERS, IMAGE_DECODERS
from camcal_ros.recordings.records import Channel, Damage, Record
from camcal_ros.recordings.source import Recording
from camcal_ros.recordings.to_ros2 import Conversion, Data, conversion_for

Progress = Callable[[float], None]


class CalibrationTrack:
    """A topic's calibrations. A message that repeats the one before costs 24 bytes."""

    def __init__(self, topic: str, type_name: str) -> None:
        self.topic, self.type_name = topic, type_name
        self._decode = CALIBRATION_DECODERS[type_name]
        self._rows = array("q")
        self._editions: list[bytes] = []
        self._last: tuple[str, UncheckedCalibration] | None = None

    def __len__(self) -> int:
        return len(self._rows) // 3

    @property
    def editions(self) -> int:
        """How many runs of equal messages there are."""
        return len(self._editions)

    def add(self, data: Data, log_time: int) -> None:
        header, unchecked = self._decode(data)
        if (header.frame_id, unchecked) != self._last:
            self._last = header.frame_id, unchecked
            self._editions.append(bytes(data))
        self._rows.extend((header.stamp_ns, log_time % 2**63, len(self._editions) - 1))

    def edition(self, index: int) -> tuple[Header, UncheckedCalibration]:
        return self._decode(self._editions[index])

    def find(self, stamp_ns: int, log_time: int) -> tuple[int, str]:
        """A frame's edition, and whether that is from its "own" stamp, an "earlier" or a "later" one."""
        stamps, log_times, editions = self._sorted
        first, end = int(np.searchsorted(stamps, stamp_ns, "left")), int(np.searchsorted(stamps, stamp_ns, "right"))
        if first == end:
            return int(editions[max(end - 1, 0)]), "earlier" if end else "later"
        # Where stamps repeat (all 0, or a loop), the time of recording decides.
        before = int(np.searchsorted(log_times[first:end], log_time % 2**63, "right"))
        return int(editions[first + max(before - 1, 0)]), "own"

    @cached_property
    def _sorted(self) -> Array:
        rows = np.array(self._rows).reshape(-1, 3)
        return np.ascontiguousarray(rows[np.lexsort((rows[:, 1], rows[:, 0]))].T)


@dataclass
class ImageTrack:
    topic: str
    type_name: str
    count: int = 0
    # Of the first frame that decodes.
    frame_id: str = ""
    encoding: Encoding | None = None
    size: tuple[int, int] | None = None
    damaged: Counter[str] = field(default_factory=Counter)
    first_error: str = ""
    # From a deep survey: each frame's stamp, time of recording, width and height.
    frames: "array[int]" = field(default_factory=lambda: array("q"))


@dataclass
class Survey:
    channels: Counter[Channel] = field(default_factory=Counter)
    calibrations: dict[str, CalibrationTrack] = field(default_factory=dict)
    images: dict[str, ImageTrack] = field(default_factory=dict)
    damage: list[str] = field(default_factory=list)


def survey(
    recording: Recording, encoding: str = "", deep: bool = False, progress: Progress = lambda share: None
) -> Survey:
    """`deep` decodes every frame, not just the first good one of each topic."""
    found, read = Survey(), 0
    for item in recording:
        if isinstance(item, Channel):
            found.channels[item] += 0
        elif isinstance(item, Damage):
            found.damage.append(item.text)
        elif isinstance(item, Record):
            found.channels[item.channel] += 1
            _look_at(item, found, encoding, deep)
            read += len(item.data)
            progress(read / recording.size)
    if not found.channels.total():
        raise CamcalError(
            f"{recording.path} holds no messages. {' '.join(found.damage[:1]) or 'Check what recorded it.'}"
        )
    found.calibrations = {topic: track for topic, track in found.calibrations.items() if len(track)}
    return found


def _look_at(record: Record, found: Survey, encoding: str, deep: bool) -> None:
    convert = conversion_for(record.channel)
    if convert is None:
        return
    topic, type_name = record.channel.absolute_topic, convert.channel.schema_name
    if type_name in CALIBRATION_DECODERS:
        if topic not in found.calibrations:
            found.calibrations[topic] = CalibrationTrack(topic, type_name)
        try:
            if found.calibrations[topic].type_name == type_name:
                found.calibrations[topic].add(convert(record.data), record.log_time)
        except MissingExtraError:
            raise
        except CamcalError:
            if (text := f"{topic} has damaged messages, which are not used.") not in found.damage:
                found.damage.append(text)
    elif type_name in IMAGE_DECODERS:
        track = found.images.get(topic) or found.images.setdefault(topic, ImageTrack(topic, type_name))
        track.count += 1
        if deep or track.size is None:
            _look_at_frame(record, convert, track, encoding, deep)


def _look_at_frame(record: Record, convert: Conversion, track: ImageTrack, encoding: str, deep: bool) -> None:
    try:
        header, frame = IMAGE_DECODERS[track.type_name](convert(record.data), encoding)
    except FrameError as error:
        track.damaged[error.reason] += 1
        track.first_error = track.first_error or str(error)
        return
    if track.size is None:
        track.frame_id, track.encoding, track.size = header.frame_id, frame.encoding, frame.size
    if deep:
        track.frames.extend((header.stamp_ns, record.log_time % 2**63, *frame.size))
