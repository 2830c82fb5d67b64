"""Which camera_info a frame gets."""

import threading
from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from camcal_ros.common.errors import FrameError, shown
from camcal_ros.messages.header import Header, frame_name

T = TypeVar("T")

_KEPT_INFOS, _KEPT_FRAMES, _MAX_RIVALS = 256, 32, 8
# An info of another frame is in doubt for so many images, or so long without any, as one of their own may yet come.
_PATIENT_FRAMES, _PATIENCE_S = 3, 1.0
# Some drivers count their images in frame_id, and there patience must end.
_MAX_LOANS = 8
_TRUSTING, _MAX_TRUST = 2, 3


@dataclass(frozen=True)
class Match(Generic[T]):
    """An info, and how its stamp stands to the frame's."""

    info: T
    stamp: Literal["own", "earlier", "later"]
    # Others with the same stamp and frame: a second publisher's, or those of a driver's other streams.
    rivals: tuple[T, ...] = ()


@dataclass
class _Loan:
    """The use of another frame's infos for images whose frame no info names."""

    since: float
    frames: int = 0


class _Timeline(Generic[T]):
    """The infos that name one frame, in the order of their stamps. One that repeats costs 24 bytes."""

    def __init__(self, started_at: float) -> None:
        self.started_at = started_at
        self.stamps, self.arrivals, self.infos = array("q"), array("d"), list[T]()

    def insert(self, stamp_ns: int, info: T, now: float) -> None:
        at = bisect_right(self.stamps, stamp_ns)
        self.stamps.insert(at, stamp_ns)
        self.arrivals.insert(at, now)
        self.infos.insert(at, self.infos[at - 1] if at and self.infos[at - 1] == info else info)

    def keep_last(self, count: int) -> None:
        for column in (self.stamps, self.arrivals, self.infos):
            del column[: max(len(column) - count, 0)]

    def find(self, stamp_ns: int, now: float) -> Match[T]:
        first, end = bisect_left(self.stamps, stamp_ns), bisect_right(self.stamps, stamp_ns)
        if first < end:
            info = self._newest(first, end, now)
            rivals = self.infos[first:end] if stamp_ns and 1 < end - first <= _MAX_RIVALS else []
            return Match(info, "own", tuple(rival for rival in rivals if rival != info))
        if end:
            return Match(self._newest(bisect_left(self.stamps, self.stamps[end - 1]), end, now), "earlier")
        return Match(self._newest(0, len(self.stamps), now), "later")

    def _newest(self, first: int, end: int, now: float) -> T:
        """Of these, the last that has come by `now`, else the first to come."""
        return self.infos[max(bisect_right(self.arrivals, now, first, end) - 1, first)]


class InfoHistory(Generic[T]):
    """The infos of one topic. A frame gets the one with its stamp, else the latest before it, else the newest.

    Where the topic carries several cameras, a frame takes only the infos that name its own frame.

    Live, waiting for a stamp pays only if the driver sends an info with every frame. Trust in that rises with each
    frame whose info came, however late, and falls with each whose info did not. A recording has nothing to wait for:
    it fills a history that `looks_ahead` before the first frame. Thread-safe.
    """

    def __init__(self, looks_ahead: bool = False) -> None:
        self.looks_ahead = looks_ahead
        self._timelines: dict[str, _Timeline[T]] = {}
        self._recent_frames: deque[str] = deque(maxlen=_KEPT_INFOS)
        self._missed: deque[int] = deque(maxlen=32)
        self._trust = _TRUSTING
        self._loans: dict[str, _Loan] = {}
        self._drivers = 0
        self._served_frame: str | None = None
        # The frame in work, if it found no info at all: it has not waited for its own, so it may borrow none.
        self._before_infos: Header | None = None
        # How many images of ours the infos have told of. Another camera's do not count, nor a second with one stamp.
        self.frames_announced = 0
        self._lock = threading.Lock()

    @property
    def comes_with_frames(self) -> bool:
        return self._trust >= _TRUSTING

    @property
    def frame_ids(self) -> list[str]:
        return list(self._timelines)

    def add(self, header: Header, info: T, now: float) -> None:
        own = frame_name(header.frame_id)
        with self._lock:
            timeline = self._timelines.setdefault(own, _Timeline(now))
            if not self.looks_ahead:
                has_jumped_back = timeline.stamps and header.stamp_ns < timeline.stamps[-1]  # as a looping bag does
                timeline.keep_last(0 if has_jumped_back else _KEPT_INFOS - 1)
                self._recent_frames.append(own)
            is_ours = self._served_frame == own or self._served_frame not in self._timelines
            is_repeated = bool(header.stamp_ns and timeline.stamps) and header.stamp_ns == timeline.stamps[-1]
            self.frames_announced += is_ours and not is_repeated
            timeline.insert(header.stamp_ns, info, now)
            if len(self._timelines) > _KEPT_FRAMES and not self.looks_ahead:
                del self._timelines[min(self._timelines, key=lambda name: self._timelines[name].arrivals[-1])]
            if header.stamp_ns in self._missed:
                self._missed.remove(header.stamp_ns)
                self._trust = min(self._trust + 2, _MAX_TRUST)

    def awaits(self, header: Header, arrived_at: float) -> bool:
        """Whether the frame's own info is likely to be on its way."""
        name = frame_name(header.frame_id)
        with self._lock:
            self._before_infos = None if self._timelines else header
            if not self._timelines:
                return self._served_frame is None
            if self._doubted_loan(name, arrived_at):
                return True
            own = self._timelines.get(name)
            if own is None and self._recent_frames:
                own = self._timelines.get(self._recent_frames[-1])
            if own is None or not self.comes_with_frames or header.stamp_ns in own.stamps:
                return False
            # Infos come in order, so a later one that has arrived meanwhile means that ours never will.
            return not (own.stamps[-1] > header.stamp_ns and own.arrivals[-1] > arrived_at)

    def is_in_doubt(self, frame_id: str, now: float) -> bool:
        """Whether these images have only another frame's infos, and it is too early to say that it will stay so."""
        with self._lock:
            loan = self._doubted_loan(frame_name(frame_id), now) if frame_id else None
            return loan is not None and now - loan.since < _PATIENCE_S

    def end_loan(self, frame_id: str) -> bool:
        """For a frame that an info names. Returns whether its images got another frame's until now."""
        with self._lock:
            loan = self._loans.pop(frame_name(frame_id), None)
            return bool(loan and loan.frames)

    def candidates(self, header: Header, now: float, other_images: frozenset[str] = frozenset()) -> list[Match[T]]:
        """One for each camera that may have taken the frame. `other_images` are frames that other images name."""
        with self._lock:
            own = frame_name(header.frame_id)
            if own in self._timelines:
                return [self._timelines[own].find(header.stamp_ns, now)]
            if header is self._before_infos:
                return []
            carried = [name for name in self._timelines if self.looks_ahead or name in self._recent_frames]
            free = [name for name in carried if not name or name not in map(frame_name, other_images)]
            if carried and not free:
                raise unmatched(header, carried)
            return [self._timelines[name].find(header.stamp_ns, now) for name in free]

    def has_gone_quiet(self, frame_id: str) -> bool:
        """Whether infos of this frame used to stream and now only others do, or a restart brought another name."""
        with self._lock:
            own = self._timelines.get(frame_name(frame_id))
            if own is None or self.looks_ahead:
                return False
            if self._drivers > 1 and any(one.started_at > own.arrivals[-1] for one in self._timelines.values()):
                return True
            return len(own.stamps) > 1 and frame_name(frame_id) not in self._recent_frames

    def note_new_driver(self) -> None:
        self._drivers += 1

    def note_served(self, header: Header, match: Match[T] | None) -> None:
        with self._lock:
            self._served_frame, self._before_infos = frame_name(header.frame_id), None
            if match and (loan := self._loans.get(self._served_frame)):
                loan.frames += 1
            if match and match.stamp == "own":
                self._trust = min(self._trust + 1, _MAX_TRUST)
            elif match:
                self._trust = max(self._trust - 1, -1)
                self._missed.append(header.stamp_ns)

    def _doubted_loan(self, name: str, now: float) -> _Loan | None:
        """It begins when images of this frame and infos of another are first known together."""
        if self.looks_ahead or not self._timelines or name in self._timelines:
            return None
        if name not in self._loans and len(self._loans) < _MAX_LOANS:
            self._loans[name] = _Loan(now)
        loan = self._loans.get(name)
        return loan if loan and loan.frames < _PATIENT_FRAMES else None


def unmatched(header: Header, info_frames: list[str]) -> FrameError:
    return FrameError(
        "no camera_info of its frame",
        f"The image names the frame {shown(header.frame_id)}, but camera_info describes "
        f"{', '.join(map(shown, info_frames[:8]))}, so its calibration is in doubt. Have the driver name one frame "
        "in both, or set camera_info_url to this camera's file.",
    )
