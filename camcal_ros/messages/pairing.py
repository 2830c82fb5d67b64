"""Which camera_info a live frame gets, and which frames make a stereo pair."""

import threading
import time
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")

_TRUSTING, _MAX_TRUST = 2, 3


class InfoHistory(Generic[T]):
    """A frame gets the info with its stamp, else the latest before it, else the newest.

    Waiting for that stamp pays only if the driver sends one for every frame. Trust in that rises with each frame whose
    info came, however late, and falls with each whose info did not. It starts just high enough to wait once.
    """

    def __init__(self) -> None:
        self._infos: deque[tuple[int, T]] = deque(maxlen=256)
        self._missed: deque[int] = deque(maxlen=32)
        self._trust = _TRUSTING
        self._has_waited_for_first = False
        self._changed = threading.Condition()

    @property
    def comes_with_frames(self) -> bool:
        return self._trust >= _TRUSTING

    def add(self, stamp_ns: int, info: T) -> None:
        with self._changed:
            if self._infos and stamp_ns < self._infos[-1][0]:  # a bag looped or was wound back
                self._infos.clear()
            self._infos.append((stamp_ns, info))
            if stamp_ns in self._missed:
                self._missed.remove(stamp_ns)
                self._trust = min(self._trust + 2, _MAX_TRUST)
            self._changed.notify_all()

    def for_frame(self, stamp_ns: int, deadline: float) -> T | None:
        """Waits no longer than `deadline`, on time.monotonic's clock."""
        with self._changed:
            newest = self._infos[-1] if self._infos else None

            def settled() -> bool:
                # Infos come in order, so a later one that arrives meanwhile means that ours never will.
                overtaken = bool(self._infos) and self._infos[-1] is not newest and self._infos[-1][0] > stamp_ns
                return overtaken or self._has(stamp_ns)

            if self.comes_with_frames and (newest or not self._has_waited_for_first):
                self._changed.wait_for(settled, deadline - time.monotonic())
            self._has_waited_for_first = True
            if not self._infos:
                return None
            if self._has(stamp_ns):
                self._trust = min(self._trust + 1, _MAX_TRUST)
            else:
                self._trust = max(self._trust - 1, -1)
                self._missed.append(stamp_ns)
            return next((info for stamp, info in reversed(self._infos) if stamp <= stamp_ns), self._infos[-1][1])

    def _has(self, stamp_ns: int) -> bool:
        return any(stamp == stamp_ns for stamp, _ in reversed(self._infos))


class StereoMatcher(Generic[T]):
    """Pairs each frame with the other side's nearest. Sides are 0 and 1."""

    _MAX_WAITING = 6

    def __init__(self) -> None:
        self._waiting: tuple[list[tuple[int, T]], ...] = ([], [])

    def add(self, side: int, stamp_ns: int, frame: T, tolerance_ns: int) -> tuple[tuple[T, T] | None, list[int]]:
        """A (left, right) pair if this frame completes one, and the side of each frame that is given up."""
        own, other = self._waiting[side], self._waiting[1 - side]
        gaps = [abs(stamp - stamp_ns) for stamp, _ in other]
        if not gaps or min(gaps) > tolerance_ns:
            own.append((stamp_ns, frame))
            given_up = [side] * (len(own) > self._MAX_WAITING)
            del own[: len(given_up)]
            return None, given_up
        index = gaps.index(min(gaps))
        partner, given_up = other[index][1], [side] * len(own) + [1 - side] * index
        del own[:], other[: index + 1]
        return ((partner, frame) if side else (frame, partner)), given_up
