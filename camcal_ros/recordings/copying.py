"""Copies a recording, adding each camera's outputs: in order, on all cores, and in bounded memory."""

import os
from collections import Counter, deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from camcal_ros.common.errors import CamcalError, FrameError, reason_of
from camcal_ros.recordings.additions import Additions
from camcal_ros.recordings.job import Job, Outcome, Tally
from camcal_ros.recordings.records import Channel, Extra, Record
from camcal_ros.recordings.source import Recording
from camcal_ros.recordings.survey import Progress, Survey
from camcal_ros.recordings.to_ros2 import conversion_for
from camcal_ros.recordings.writer import BagWriter, is_single_file, writing

_WAITING_BYTES_A_FRAME = 32 * 2**20
_RECORD_OVERHEAD_BYTES = 500


def _stored_as(channel: Channel, job: Job) -> Channel:
    """A single file can hold every encoding, so only ROS 1 is converted for it."""
    convert = conversion_for(channel)
    return (
        convert.channel if convert and (channel.message_encoding == "ros1" or not is_single_file(job.out)) else channel
    )


def copy_recording(
    recording: Recording, found: Survey, additions: list[Additions], outcome: Outcome, progress: Progress
) -> None:
    job, total = outcome.job, found.channels.total()
    channels = [_stored_as(channel, job) for channel in found.channels]
    channels += [channel for added in additions for channel in added.channels.values()]
    profile = "ros2" if all(channel.schema_encoding.startswith("ros2") for channel in channels) else ""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with writing(job.out, profile, job.zstd) as writer, ThreadPoolExecutor(cores) as pool:
        for channel in channels:
            writer.declare(channel)
        copier, done = _Copier(writer, pool, cores + 1, additions, outcome), 0
        for item in recording:
            if isinstance(item, Record):
                copier.take(item)
                progress((done := done + 1) / total)
            elif isinstance(item, Extra):
                writer.carry_over(item)
        copier.finish()


class _Copier:
    """Frames are worked on in the pool while the records behind them wait their turn."""

    def __init__(
        self, writer: BagWriter, pool: ThreadPoolExecutor, max_frames: int, additions: list[Additions], outcome: Outcome
    ) -> None:
        self._writer, self._pool, self._max_frames, self._additions, self._outcome = (
            writer,
            pool,
            max_frames,
            additions,
            outcome,
        )
        self._waiting: deque[Record | tuple[Additions, Future[list[Record]]]] = deque()
        self._frames = self._bytes = 0
        self._lost: Counter[str] = Counter()
        outcome.tallies = {added.camera.name: Tally() for added in additions}

    def take(self, record: Record) -> None:
        topic, convert = record.channel.absolute_topic, conversion_for(record.channel)
        stored = _stored_as(record.channel, self._outcome.job)
        tally = self._outcome.tallies.get(topic)
        try:
            data = convert(record.data) if convert else record.data
        except FrameError as error:
            if stored == record.channel:
                self._queue(record)
            else:
                self._lost[topic] += 1
            if tally:
                _skip(tally, error)
            return
        self._queue(record if stored == record.channel else replace(record, channel=stored, data=data))
        for added in self._additions:
            if topic == added.camera.images.topic:
                self._waiting.append((added, self._pool.submit(added.for_frame, record, data)))
                self._frames += 1
            elif topic == added.info_topic and (records := added.for_info(record, data)):
                self._outcome.tallies[added.camera.name].calibrations_out += 1
                for calibration in records:
                    self._queue(calibration)
        while self._waiting and (isinstance(self._waiting[0], Record) or self._is_full()):
            self._write_next()

    def finish(self) -> None:
        while self._waiting:
            self._write_next()
        self._outcome.damage += [
            f"{count} messages on {topic} do not match their type, and are lost." for topic, count in self._lost.items()
        ]

    def _is_full(self) -> bool:
        return self._frames > self._max_frames or self._bytes > self._max_frames * _WAITING_BYTES_A_FRAME

    def _queue(self, record: Record) -> None:
        self._waiting.append(record)
        self._bytes += len(record.data) + _RECORD_OVERHEAD_BYTES

    def _write_next(self) -> None:
        item = self._waiting.popleft()
        if isinstance(item, Record):
            self._bytes -= len(item.data) + _RECORD_OVERHEAD_BYTES
            self._writer.write(item)
            return
        added, future = item
        tally = self._outcome.tallies[added.camera.name]
        self._frames -= 1
        try:
            records = future.result()
        except CamcalError as error:
            _skip(tally, error)
            return
        tally.frames_in += 1
        tally.frames_out += added.has_images
        tally.calibrations_out += added.info_topic is None
        for record in records:
            self._writer.write(record)


def _skip(tally: Tally, error: CamcalError) -> None:
    reason = reason_of(error, "unusable calibration")
    tally.frames_in += 1
    tally.skipped[reason] += 1
    tally.causes.setdefault(reason, str(error))
