"""One stream of H.264 or H.265 packets, as whole pictures."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from camcal_ros.common.errors import FrameError, require
from camcal_ros.common.limits import MAX_PIXELS
from camcal_ros.imaging.video.bitstream import H264, START_CODE, Contents, Sequence, damaged, read_contents
from camcal_ros.imaging.video.continuity import Continuity

Tag = TypeVar("Tag")

# No decoder holds a picture back for longer, so one that has not come by then was left out.
_MAX_DELAY = 40
_MAX_PARAMETER_SETS = 64


def _no_keyframe() -> FrameError:
    return FrameError(
        "before keyframe",
        "The video starts between keyframes, so its frames are skipped until the next one. "
        "If none comes, have the encoder send keyframes regularly, each with its parameter sets.",
    )


def _lost() -> FrameError:
    return FrameError(
        "lost video packet",
        "A video packet is missing, so frames are skipped until the next keyframe. "
        "Send and record video with reliable QoS, or with more keyframes.",
    )


def _several_frames(count: int) -> FrameError:
    return FrameError(
        "damaged video", f"A video packet holds {count} frames under one stamp. Have its source send one in each."
    )


def _joined(units: list[bytes]) -> bytes:
    return b"".join(START_CODE + unit for unit in units)


@dataclass(eq=False)
class _Sent(Generic[Tag]):
    """A packet that the decoder has been given, and its picture once that has come."""

    number: int
    stamp_ns: int
    tag: Tag
    picture: Any = None


class Decoder(Generic[Tag]):
    """Each packet that holds a frame comes back once under its tag, sooner or later: as PyAV's picture, or as the
    reason why it was skipped. Pictures come in the order of showing. None is made from a missing or damaged one.
    """

    def __init__(self, codec: str) -> None:
        self.codec = codec
        self._av = require("av", "video")
        self._context: Any = None  # None until a keyframe
        self._why_waiting = _no_keyframe()
        self._continuity = Continuity()
        self._sequence: Sequence | None = None
        self._parameter_sets: list[bytes] = []
        self._unsent: list[bytes] = []  # parameter sets that came in packets of their own
        self._in_decoder: dict[int, _Sent[Tag]] = {}
        self._decoded: list[_Sent[Tag]] = []
        self._sent = 0

    def decode(self, data: bytes, stamp_ns: int, tag: Tag) -> list[tuple[Tag, Any]]:
        try:
            contents = self._read(data)
        except FrameError as error:
            return [*self.interrupt(error), (tag, error)]
        if not contents.slices:
            self._unsent = (self._unsent + contents.parameter_sets)[-_MAX_PARAMETER_SETS:]
            return []
        results = [] if self._continuity.follows(contents, stamp_ns) else self.interrupt(_lost())
        if self._context is None:
            if not contents.is_keyframe or not self._parameter_sets:
                return [*results, (tag, self._why_waiting)]
            self._open(strict=contents.is_idr or self.codec != H264)
        self._sent += 1
        self._in_decoder[self._sent] = _Sent(self._sent, stamp_ns, tag)
        data, self._unsent = _joined(self._unsent) + data, []
        return results + self._send(data)

    def flush(self) -> list[tuple[Tag, Any]]:
        """What is still held back, at the stream's end."""
        return self.interrupt(_no_keyframe())

    def interrupt(self, why: FrameError) -> list[tuple[Tag, Any]]:
        """Gives what is held back. Then frames are skipped for this reason until a keyframe."""
        if self._context is None:
            if why.reason != _lost().reason:  # the first cause says more than the gap that it leaves
                self._why_waiting = why
            return []
        try:
            pictures = self._context.decode(None)
        except self._av.FFmpegError:
            pictures = []
        return self._take(pictures) + self._close(why, self._why_waiting)

    def _read(self, data: bytes) -> Contents:
        try:
            contents = read_contents(self.codec, data, self._sequence)
        except FrameError as error:
            if error.reason == "bad size":  # the earlier sets do not describe what follows
                self._parameter_sets = []
            raise
        self._sequence = contents.sequence
        # Some streams send these only once, so they are kept for starting again.
        if contents.has_sequence_set and len(contents.parameter_sets) > 1:
            self._parameter_sets = []
        earlier = [unit for unit in self._parameter_sets if unit not in contents.parameter_sets]
        self._parameter_sets = (earlier + contents.parameter_sets)[-_MAX_PARAMETER_SETS:]
        if contents.pictures > (2 if self._sequence and self._sequence.interlaced else 1):
            raise _several_frames(contents.pictures)
        if contents.slices and not contents.pictures:
            raise damaged()
        return contents

    def _open(self, strict: bool) -> None:
        """A strict decoder stops at a fault. H.264 that is joined at any keyframe but an IDR starts with faults."""
        self._context = self._av.CodecContext.create(self.codec, "r")
        self._context.thread_count = 1  # more would hold frames back, and report damage late
        self._context.options = {"err_detect": "crccheck+explode" if strict else "0", "max_pixels": str(MAX_PIXELS)}
        self._context.extradata, self._unsent = _joined(self._parameter_sets), []

    def _send(self, data: bytes) -> list[tuple[Tag, Any]]:
        packet = self._av.Packet(data)
        packet.pts = self._sent
        try:
            pictures = self._context.decode(packet)
        except self._av.FFmpegError:
            failed = self._in_decoder.pop(self._sent)
            return [*self.interrupt(damaged()), (failed.tag, damaged())]
        results = self._take(pictures)
        overdue = [number for number in self._in_decoder if number < self._sent - _MAX_DELAY]
        return results + [(self._in_decoder.pop(number).tag, self._why_waiting) for number in overdue]

    def _take(self, pictures: list[Any]) -> list[tuple[Tag, Any]]:
        """The pictures that are now known to be sound."""
        results: list[tuple[Tag, Any]] = []
        for picture in pictures:
            if picture.is_corrupt:
                return results + self._close(damaged(), damaged())
            if sent := self._in_decoder.pop(picture.pts, None):
                sent.picture = picture
                self._decoded.append(sent)
            while self._decoded and not self._awaits_reference(self._decoded[0]):
                sent = self._decoded.pop(0)
                results.append((sent.tag, sent.picture))
        return results

    def _awaits_reference(self, sent: _Sent[Tag]) -> bool:
        """A B-frame comes out before the later frame that it is made from, which may yet prove damaged."""
        return any(other.number < sent.number and other.stamp_ns > sent.stamp_ns for other in self._in_decoder.values())

    def _close(self, why_waiting: FrameError, why_left: FrameError) -> list[tuple[Tag, Any]]:
        left = [(sent.tag, why_left) for sent in (*self._decoded, *self._in_decoder.values())]
        self._context, self._why_waiting, self._decoded, self._in_decoder = None, why_waiting, [], {}
        return left
