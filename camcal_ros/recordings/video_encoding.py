"""Encodes the video that `camcal bag` adds: in the recording's order, beside the work on later frames."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from camcal_ros.cameras.video_outputs import VideoOutput
from camcal_ros.recordings.additions import VideoRecord
from camcal_ros.recordings.records import Record

Made = Sequence[Record | VideoRecord]
# Each thread takes a slice of the frame, and more slices cost more bits than they save time.
_MAX_THREADS = 8


class VideoEncoding(ThreadPoolExecutor):
    """One thread, which takes the results of one node's frames in the order in which they were begun."""

    def __init__(self, cores: int) -> None:
        super().__init__(1, "camcal_video")
        self._outputs: dict[str, VideoOutput] = defaultdict(lambda: VideoOutput(min(cores, _MAX_THREADS)))

    def after(self, work: "Future[Made]") -> "Future[list[Record]]":
        return self.submit(lambda: [self._encoded(made) for made in work.result()])

    def _encoded(self, made: Record | VideoRecord) -> Record:
        if isinstance(made, Record):
            return made
        return replace(made.record, data=self._outputs[made.record.channel.topic].encode(made.video))
