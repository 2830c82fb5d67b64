"""The first reading of a recording: its channels, calibrations and transforms, and a look at its images."""

from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from camcal_ros.cameras.calibration_source import Infos
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.common.errors import CamcalError, FrameError, MissingExtraError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.frame import Frame
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.decoders import CALIBRATION_DECODERS, IMAGE_TYPES, Data, ImageReader, IncomingImage
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import TF_TYPE, decode_transforms
from camcal_ros.recordings.records import Channel, Damage, Record
from camcal_ros.recordings.source import Recording
from camcal_ros.recordings.to_ros2 import Conversion, conversion_for

Progress = Callable[[float], None]

TF_STATIC = "/tf_static"
# Of /tf only the names of the frames matter, so most of its messages need no decoding. The same holds for images that
# must be converted to be read. A prime does not fall into step with publishers that take turns.
_SAMPLING = 61
_MAX_IMAGE_FRAMES = 32


def seconds(record: Record) -> float:
    """The time of recording, which is a bag's `now`."""
    return record.log_time / 1e9


@dataclass(frozen=True)
class Edition:
    """The first of a run of equal calibrations."""

    header: Header
    info: UncheckedCalibration
    recorded_at: float


class CalibrationTrack:
    """A topic's calibrations."""

    def __init__(self, topic: str, type_name: str) -> None:
        self.topic, self.type_name = topic, type_name
        self.infos = Infos(looks_ahead=True)
        self.editions: list[Edition] = []
        self.count = 0
        self._last: dict[str, UncheckedCalibration] = {}
        self._decoded: tuple[bytes, UncheckedCalibration] | None = None

    @property
    def changes(self) -> int:
        return len(self.editions) - len(self._last)

    def decode(self, data: Data) -> tuple[Header, UncheckedCalibration]:
        """The info names its frame. Most messages repeat the one before but for the stamp, which comes first."""
        unstamped = bytes(data[:4]) + bytes(data[12:])
        if self._decoded is None or unstamped != self._decoded[0]:
            header, info = CALIBRATION_DECODERS[self.type_name](data)
            self._decoded = unstamped, replace(info, frame_id=header.frame_id)
        info = self._decoded[1]
        return Header(Reader(data).stamp_ns(), info.frame_id), info

    def add(self, data: Data, now: float) -> None:
        header, info = self.decode(data)
        if info != self._last.get(header.frame_id):
            self._last[header.frame_id] = info
            self.editions.append(Edition(header, info, now))
        self.infos.add(header, info, now)
        self.count += 1


@dataclass
class ImageTrack:
    """A topic's images."""

    topic: str
    type_name: str
    count: int = 0
    # The first frame that decodes.
    first: tuple[Header, Frame] | None = None
    damaged: Counter[str] = field(default_factory=Counter)
    first_error: str = ""
    # The frames that its images name, numbered. More than one means several cameras.
    frame_ids: dict[str, int] = field(default_factory=dict)
    # From a deep survey: each frame's stamp, time of recording, width, height, and place in `frame_ids`.
    frames: "array[int]" = field(default_factory=lambda: array("q"))

    @property
    def frame_id(self) -> str:
        return self.first[0].frame_id if self.first else ""

    @property
    def encoding(self) -> Encoding | None:
        return self.first[1].encoding if self.first else None

    @property
    def size(self) -> tuple[int, int] | None:
        return self.first[1].size if self.first else None

    def add_damaged(self, error: FrameError) -> None:
        self.damaged[error.reason] += 1
        self.first_error = self.first_error or str(error)


@dataclass
class Survey:
    """What a recording holds."""

    channels: Counter[Channel] = field(default_factory=Counter)
    calibrations: dict[str, CalibrationTrack] = field(default_factory=dict)
    images: dict[str, ImageTrack] = field(default_factory=dict)
    tf: TfTree = field(default_factory=TfTree)
    damage: list[str] = field(default_factory=list)
    # A note on each video topic that cannot be read without an extra.
    unread: dict[str, str] = field(default_factory=dict)


def survey(
    recording: Recording, encoding: str = "", deep: bool = False, progress: Progress = lambda share: None
) -> Survey:
    """`deep` decodes every frame, not just the first good one of each topic."""
    found, read, tf_lengths = Survey(), 0, Counter[int]()
    images = _ImageSurvey(found, encoding, deep)
    for item in recording:
        if isinstance(item, Channel):
            found.channels[item] += 0
        elif isinstance(item, Damage):
            found.damage.append(item.text)
        elif isinstance(item, Record):
            found.channels[item.channel] += 1
            if convert := conversion_for(item.channel):
                type_name = convert.channel.schema_name
                if type_name in CALIBRATION_DECODERS:
                    _look_at_calibration(item, convert, found)
                elif type_name in IMAGE_TYPES:
                    images.take(item, convert)
                elif type_name == TF_TYPE:
                    _look_at_transforms(item, convert, found, tf_lengths)
            read += len(item.data)
            progress(read / recording.size)
    images.finish()
    if not found.channels.total():
        raise CamcalError(
            f"{recording.path} holds no messages. {' '.join(found.damage[:1]) or 'Check what recorded it.'}"
        )
    found.calibrations = {topic: track for topic, track in found.calibrations.items() if track.count}
    return found


def _look_at_calibration(record: Record, convert: Conversion, found: Survey) -> None:
    topic, type_name = record.channel.absolute_topic, convert.channel.schema_name
    if topic not in found.calibrations:
        found.calibrations[topic] = CalibrationTrack(topic, type_name)
    try:
        if found.calibrations[topic].type_name == type_name:
            found.calibrations[topic].add(convert(record.data), seconds(record))
    except MissingExtraError:
        raise
    except CamcalError:
        if (text := f"{topic} has damaged messages, which are not used.") not in found.damage:
            found.damage.append(text)


class _ImageSurvey:
    """Fills in a survey's image topics."""

    def __init__(self, found: Survey, encoding: str, deep: bool) -> None:
        self._found, self._encoding, self._deep = found, encoding, deep
        self._readers: dict[str, ImageReader] = {}
        self._log_time = 0

    def take(self, record: Record, convert: Conversion) -> None:
        topic, type_name = record.channel.absolute_topic, convert.channel.schema_name
        if topic in self._found.unread:
            return
        if topic not in self._readers:
            try:
                self._readers[topic] = ImageReader(type_name)
            except MissingExtraError as error:
                self._found.unread[topic] = f"Skipped {topic}, which is video. {error}"
                return
            self._found.images[topic] = ImageTrack(topic, type_name)
        track, self._log_time = self._found.images[topic], record.log_time
        track.count += 1
        if self._deep or not track.first:
            try:
                self._look_at(track, self._readers[topic].take(convert(record.data)))
            except FrameError as error:
                track.add_damaged(error)
        elif len(track.frame_ids) < _MAX_IMAGE_FRAMES and (
            record.channel.message_encoding == "cdr" or _is_sampled(track.count)
        ):
            with suppress(FrameError):  # counted when it is worked on
                track.frame_ids.setdefault(Header.read(Reader(convert(record.data))).frame_id, len(track.frame_ids))

    def finish(self) -> None:
        for topic, reader in self._readers.items():
            if self._deep or not self._found.images[topic].first:
                self._look_at(self._found.images[topic], reader.flush())

    def _look_at(self, track: ImageTrack, images: Sequence[IncomingImage]) -> None:
        for image in images:
            try:
                header, frame = image.header, image.decode(self._encoding)
            except FrameError as error:
                track.add_damaged(error)
                continue
            track.first = track.first or (header, frame)
            place = track.frame_ids.setdefault(header.frame_id, len(track.frame_ids))
            if self._deep:
                track.frames.extend((header.stamp_ns, self._log_time % 2**63, *frame.size, place))


def _is_sampled(count: int) -> bool:
    return count <= _SAMPLING or count % _SAMPLING == 0


def _look_at_transforms(record: Record, convert: Conversion, found: Survey, lengths: Counter[int]) -> None:
    with suppress(FrameError):  # the link that it would have given is reported as missing
        if record.channel.absolute_topic.endswith(TF_STATIC):
            found.tf = found.tf.adding(decode_transforms(convert(record.data)))
            return
        lengths[len(record.data)] += 1
        if _is_sampled(lengths[len(record.data)]):
            found.tf.moving.update({one.child: one.parent for one in decode_transforms(convert(record.data))})
