"""What the demo measures and saves of the messages that it has heard."""

import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from camcal_ros.cameras.topics import CALIBRATION_RECT, FOXGLOVE_TOPICS, OUTPUT_TYPES, RAW
from camcal_ros.common.files import write_atomically
from camcal_ros.demo import room
from camcal_ros.demo.rendering import captioned
from camcal_ros.formats import ros_yaml
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging import codecs
from camcal_ros.imaging.pipeline import COLOUR, RECT_COLOUR
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.image import decode_image
from camcal_ros.recordings.definitions import ros2_channel
from camcal_ros.recordings.records import Record
from camcal_ros.recordings.writer import writing
from camcal_ros.viewer.layout import Picture, layout_file

NAMESPACE = "/camera"
PICTURE, RAW_PICTURE, CALIBRATION_FILE, RECORDING, LAYOUT = FILES = (
    "before_after.png",
    "raw.png",
    "calibration.yaml",
    "demo.mcap",
    "layout.json",
)
_RECORDED_FRAMES = 15


@dataclass(frozen=True)
class Heard:
    """A serialized message, and when it arrived."""

    at_ns: int
    data: bytes


@dataclass(frozen=True)
class Results:
    """The messages of one run, by topic."""

    heard: dict[str, list[Heard]]

    def rate_and_latency(self) -> tuple[float, float]:
        """In Hz and ms. The first frames queue while the processes find each other, and do not count."""
        frames = self.heard[RECT_COLOUR][len(self.heard[RECT_COLOUR]) // 3 :]
        rate_hz = (len(frames) - 1) * 1e9 / (frames[-1].at_ns - frames[0].at_ns)
        return rate_hz, statistics.median(frame.at_ns - Reader(frame.data).stamp_ns() for frame in frames) / 1e6

    def bends_px(self) -> tuple[float, float]:
        """Before and after."""
        return room.worst_bend_px(self._last(COLOUR)), room.worst_bend_px(self._last(RECT_COLOUR))

    def save_pictures(self, folder: Path) -> None:
        before = captioned(self._last(COLOUR), f"before: {COLOUR}", 400)
        after = captioned(self._last(RECT_COLOUR), f"after: {RECT_COLOUR}", 400)
        write_atomically(folder / PICTURE, codecs.encode(np.hstack([before, after]), ".png"))
        write_atomically(folder / RAW_PICTURE, codecs.encode(self._last(RAW), ".png"))
        write_atomically(folder / CALIBRATION_FILE, ros_yaml.write([room.demo_camera()]))

    def save_layout(self, folder: Path) -> None:
        calibration = f"{NAMESPACE}/{CALIBRATION_RECT}" if CALIBRATION_RECT in self.heard else ""
        pictures = [Picture(f"{NAMESPACE}/{COLOUR}"), Picture(f"{NAMESPACE}/{RECT_COLOUR}", calibration)]
        write_atomically(folder / LAYOUT, layout_file([pictures]))

    def save_recording(self, folder: Path) -> None:
        since, records = self.heard[RECT_COLOUR][-_RECORDED_FRAMES].at_ns, []
        for topic, messages in self.heard.items():
            channel = ros2_channel(f"{NAMESPACE}/{topic}", OUTPUT_TYPES[topic], topic in FOXGLOVE_TOPICS)
            records += [Record(channel, one.at_ns, one.at_ns, one.data) for one in messages if one.at_ns >= since]
        with writing(folder / RECORDING, zstd=True) as writer:
            for record in sorted(records, key=lambda record: record.log_time):
                writer.write(record)

    def _last(self, topic: str) -> Array:
        return decode_image(self.heard[topic][-1].data)[1].pixels
