"""Which frames of two cameras make a stereo pair."""

from typing import Generic, TypeVar

T = TypeVar("T")

_MAX_WAITING = 6
_UNPAIRED_S = 3.0


class StereoMatcher(Generic[T]):
    """Pairs each frame with the other side's nearest. Sides are 0 and 1."""

    def __init__(self) -> None:
        self._waiting: tuple[list[tuple[int, T]], ...] = ([], [])
        self._heard_at = [-1e9, -1e9]
        self._unpaired_since: float | None = None
        self._nearest_ns = float("inf")

    def add(
        self, side: int, stamp_ns: int, frame: T, tolerance_ns: int, now: float = 0.0
    ) -> tuple[tuple[T, T] | None, list[int]]:
        """A (left, right) pair if this frame completes one, and the side of each frame that is given up."""
        own, other = self._waiting[side], self._waiting[1 - side]
        self._heard_at[side] = now
        gaps = [abs(stamp - stamp_ns) for stamp, _ in other]
        if not gaps or min(gaps) > tolerance_ns:
            if gaps:
                self._unpaired_since, self._nearest_ns = self._unpaired_since or now, min(self._nearest_ns, *gaps)
            own.append((stamp_ns, frame))
            given_up = [side] * (len(own) > _MAX_WAITING)
            del own[: len(given_up)]
            return None, given_up
        index = gaps.index(min(gaps))
        partner, given_up = other[index][1], [side] * len(own) + [1 - side] * index
        del own[:], other[: index + 1]
        self._unpaired_since, self._nearest_ns = None, float("inf")
        return ((partner, frame) if side else (frame, partner)), given_up

    def give_up(self) -> list[int]:
        """At the end of a recording: the side of each frame that still waits."""
        waiting, self._waiting = self._waiting, ([], [])
        return [side for side, frames in enumerate(waiting) for _ in frames]

    def problems(self, tolerance_s: float, now: float) -> dict[str, str]:
        if now - min(self._heard_at) > 1:  # a dead camera has its own report
            self._unpaired_since = None
        if not tolerance_s or self._unpaired_since is None or now - self._unpaired_since < _UNPAIRED_S:
            return {}
        return {
            "unpaired frames": f"No frames pair up: the nearest stamps are {self._nearest_ns / 1e9:.6f} s apart, "
            f"and sync_tolerance is {tolerance_s:g}. Set sync_tolerance:={self._nearest_ns * 1.5e-9:.6f}, "
            "or trigger the cameras together."
        }
