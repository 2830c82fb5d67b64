"""Copies a recording, adding each camera's outputs: in order, on all cores, and in bounded memory."""

import os
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

from camcal_ros.common.errors import FrameError, counted
from camcal_ros.recordings.additions import Additions, Task
from camcal_ros.recordings.job import Job, Outcome
from camcal_ros.recordings.records import Channel, Extra, Record
from camcal_ros.recordings.source import Recording
from camcal_ros.recordings.static_tf import AddedTransforms
from camcal_ros.recordings.survey import Progress, Survey, seconds
from camcal_ros.recordings.to_ros2 import conversion_for
from camcal_ros.recordings.video_encoding import Made, VideoEncoding
from camcal_ros.recordings.writer import BagWriter, is_single_file, writing

_WAITING_BYTES_A_FRAME = 32 * 2**20
_RECORD_OVERHEAD_BYTES = 500


def copy_recording(
    recording: Recording, found: Survey, additions: Sequence[Additions], outcome: Outcome, progress: Progress
) -> None:
    job, total = outcome.job, found.channels.total()
    stored = {channel: _stored_as(channel, job) for channel in found.channels}
    channels = [*stored.values(), *(channel for added in additions for channel in added.channels.values())]
    profile = "ros2" if all(channel.schema_encoding.startswith("ros2") for channel in channels) else ""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    transforms = AddedTransforms(found.tf, stored.values())
    changing = {track.topic for track in found.calibrations.values() if track.changes}
    with writing(job.out, profile, job.zstd, job.storage) as writer, ExitStack() as threads:
        pool = threads.enter_context(ThreadPoolExecutor(cores))
        encodings = {added: threads.enter_context(VideoEncoding(cores)) for added in additions}
        for channel in channels:
            writer.declare(channel)
        copier, done = _Copier(writer, pool, cores + 1, encodings), 0
        for item in recording:
            if isinstance(item, Extra):
                writer.carry_over(item)
            elif isinstance(item, Record):
                copier.take(item, stored[item.channel])
                if job.adds_tf and (not done or item.channel.absolute_topic in changing):
                    now = seconds(item) if done else None
                    ours = [transform for added in additions for transform in added.transforms(now)]
                    copier.queue(*transforms.records(ours, item.log_time))
                progress((done := done + 1) / total)
        outcome.damage += copier.finish()
    outcome.notes += transforms.problems.values()
    if writer.left_out:
        outcome.notes.append(
            f"sqlite3 has no place for {', '.join(writer.left_out)}. To keep that, use --storage mcap."
        )


def _stored_as(channel: Channel, job: Job) -> Channel:
    """A single file can hold every encoding, so only ROS 1 is converted for it."""
    convert = conversion_for(channel)
    return (
        convert.channel if convert and (channel.message_encoding == "ros1" or not is_single_file(job.out)) else channel
    )


class _Copier:
    """Frames are worked on in the pool while the records behind them wait their turn."""

    def __init__(
        self, writer: BagWriter, pool: ThreadPoolExecutor, max_frames: int, additions: Mapping[Additions, VideoEncoding]
    ) -> None:
        self._writer, self._pool, self._max_frames, self._additions = writer, pool, max_frames, additions
        self._waiting: deque[Record | Future[Made] | Future[list[Record]]] = deque()
        self._frames = self._bytes = 0
        self._lost: Counter[str] = Counter()

    def take(self, record: Record, stored: Channel) -> None:
        convert = conversion_for(record.channel)
        try:
            data = convert(record.data) if convert else record.data
        except FrameError as error:
            if stored == record.channel:
                self.queue(record)
            else:
                self._lost[record.channel.absolute_topic] += 1
            for added in self._additions:
                added.skip(record, error)
            return
        self.queue(record if stored == record.channel else replace(record, channel=stored, data=data))
        for added in self._additions:
            records, tasks = added.take(record, data)
            self.queue(*records)
            self._start(added, tasks)
        while self._waiting and (isinstance(self._waiting[0], Record) or self._is_full()):
            self._write_next()

    def queue(self, *records: Record) -> None:
        self._waiting.extend(records)
        self._bytes += sum(len(record.data) + _RECORD_OVERHEAD_BYTES for record in records)

    def finish(self) -> list[str]:
        """Writes what still waits, and returns what was lost."""
        for added in self._additions:
            self._start(added, added.flush())
        while self._waiting:
            self._write_next()
        return [
            f"{topic} loses {counted(count, 'message')} of another type than it states."
            for topic, count in self._lost.items()
        ]

    def _start(self, added: Additions, tasks: list[Task]) -> None:
        for work in map(self._pool.submit, tasks):
            self._waiting.append(self._additions[added].after(work) if added.makes_video else work)
        self._frames += len(tasks)

    def _is_full(self) -> bool:
        return self._frames > self._max_frames or self._bytes > self._max_frames * _WAITING_BYTES_A_FRAME

    def _write_next(self) -> None:
        item = self._waiting.popleft()
        if isinstance(item, Record):
            self._bytes -= len(item.data) + _RECORD_OVERHEAD_BYTES
            self._writer.write(item)
        else:
            self._frames -= 1
            for record in item.result():
                assert isinstance(record, Record)  # video has been encoded by now
                self._writer.write(record)
