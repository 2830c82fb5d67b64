"""Which frames of unsynchronised cameras make one surround picture."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Generic, TypeVar

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

# Beyond the tolerance, how long a picture waits for a frame that is still in transport.
_PATIENCE_S = 0.25
# Clocks that differ by more than this disagree, and a frame that has lain this long is old whatever its stamp says.
_LONG_S = 1.0
_MAX_FRAMES = 32


@dataclass(frozen=True)
class FrameSet(Generic[T_co]):
    """The frames of one picture, by camera."""

    stamp_ns: int
    frames: Mapping[str, T_co]
    # For each other camera, the seconds from this stamp to its nearest one; None where it has stopped.
    missing: Mapping[str, float | None]


@dataclass
class _Held(Generic[T]):
    """A frame that may yet be joined."""

    stamp_ns: int
    arrived_at: float
    frame: T
    # Whether the pictures have passed it. It may still be the nearest to the next one.
    is_spent: bool = False


@dataclass
class _Stream(Generic[T]):
    """One camera's latest frames, in the order of their stamps."""

    held: deque[_Held[T]] = field(default_factory=lambda: deque(maxlen=_MAX_FRAMES))
    stamps_ns: deque[int] = field(default_factory=lambda: deque(maxlen=4))
    heard_at: float = -math.inf
    # It has kept a picture waiting in vain, so none waits for it until it sends again.
    is_absent: bool = False

    def unspent(self) -> list[_Held[T]]:
        return [held for held in self.held if not held.is_spent]

    def has_nearest(self, stamp_ns: int) -> bool:
        """Whether no frame that is still to come can be nearer to this stamp."""
        period_ns = min((later - earlier for earlier, later in pairwise(self.stamps_ns)), default=0)
        return bool(self.stamps_ns) and stamp_ns <= self.stamps_ns[-1] + period_ns // 2

    def is_nearer_to(self, stamp_ns: int, than_ns: int) -> bool:
        return bool(self.stamps_ns) and abs(self.stamps_ns[-1] - stamp_ns) < abs(self.stamps_ns[-1] - than_ns)

    def clear(self) -> None:
        self.held.clear()
        self.stamps_ns.clear()

    def spend(self, until_ns: int) -> None:
        for held in self.held:
            held.is_spent |= held.stamp_ns <= until_ns
        while len(self.held) > 1 and self.held[1].is_spent:
            self.held.popleft()


class SurroundMatcher(Generic[T]):
    """The first camera that runs sets the pace: each of its frames is joined with the nearest of every other camera.

    Stamps decide what is joined, so a recording gives the same sets as the live topics. `now` only ends the waiting.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._streams = {name: _Stream[T]() for name in names}
        self._last_ns: int | None = None

    def add(self, name: str, stamp_ns: int, frame: T, now: float) -> None:
        stream = self._streams[name]
        if stream.stamps_ns and stamp_ns <= stream.stamps_ns[-1]:  # a bag has looped, or the driver does not stamp
            self._turn_back(stream, stamp_ns)
        stream.held.append(_Held(stamp_ns, now, frame))
        stream.stamps_ns.append(stamp_ns)
        stream.heard_at, stream.is_absent = now, False

    def due(self, tolerance_s: float, now: float) -> list[FrameSet[T]]:
        """The sets that are complete, or have waited long enough. To be called after `add`, and as time passes."""
        sets, overdue = [], now - _PATIENCE_S - tolerance_s
        while running := [stream for stream in self._streams.values() if not stream.is_absent]:
            leader = _leader(running)
            if not (leading := leader.unspent()):
                unled = ([held for held in one.unspent() if held.arrived_at >= leader.heard_at] for one in running)
                if not any(_have_waited(frames, overdue) for frames in unled):
                    break
                leader.is_absent = True
            elif self._last_ns is not None and 0 <= self._last_ns - leading[0].stamp_ns < _LONG_S * 1e9:
                leader.spend(self._last_ns)  # a camera that takes the lead does not turn the time back
            elif _have_waited(leading, overdue) or all(one.has_nearest(leading[0].stamp_ns) for one in running):
                sets.append(self._take(leading[0], tolerance_s, overdue))
            else:
                break
        return sets

    def _turn_back(self, stream: _Stream[T], to_ns: int) -> None:
        """After a real jump, the cameras that shared its clock are about to follow, and are waited for."""
        from_ns, self._last_ns = stream.stamps_ns[-1], None
        stream.clear()
        if from_ns - to_ns > _PATIENCE_S * 1e9:
            for other in self._streams.values():
                if other.is_nearer_to(from_ns, than_ns=to_ns):
                    other.clear()

    def _take(self, anchor: _Held[T], tolerance_s: float, overdue: float) -> FrameSet[T]:
        stamp_ns = self._last_ns = anchor.stamp_ns
        frames: dict[str, T] = {}
        missing: dict[str, float | None] = {}
        for name, stream in self._streams.items():
            recent = [held for held in stream.held if anchor.arrived_at - held.arrived_at <= _LONG_S + tolerance_s]
            nearest = min(recent, key=lambda held: abs(held.stamp_ns - stamp_ns), default=None)
            if nearest and abs(nearest.stamp_ns - stamp_ns) <= round(tolerance_s * 1e9):
                frames[name] = nearest.frame
                stream.spend(max(nearest.stamp_ns, stamp_ns))
                continue
            stream.is_absent |= nearest is None or not stream.has_nearest(stamp_ns)
            has_stopped = stream.is_absent and stream.heard_at < overdue
            missing[name] = None if has_stopped or nearest is None else (nearest.stamp_ns - stamp_ns) / 1e9
            stream.spend(stamp_ns)
        return FrameSet(stamp_ns, frames, missing)


def _leader(running: list[_Stream[T]]) -> _Stream[T]:
    """The first of those whose clock most others share."""
    latest = [stream.stamps_ns[-1] for stream in running if stream.stamps_ns]

    def company(stream: _Stream[T]) -> int:
        if not stream.stamps_ns:  # its first frame may be just behind the others'
            return len(running)
        return sum(abs(stamp_ns - stream.stamps_ns[-1]) <= _LONG_S * 1e9 for stamp_ns in latest)

    return max(running, key=company)


def _have_waited(frames: list[_Held[T]], overdue: float) -> bool:
    return bool(frames) and (frames[0].arrived_at < overdue or len(frames) >= _MAX_FRAMES - 1)
