"""Whether a stream has lost a packet that later frames need. A decoder would paint over that and say nothing."""

from collections import deque
from itertools import pairwise
from statistics import median

from camcal_ros.imaging.video.bitstream import Contents

# H.265's decoder finds missing references itself, by a count that commonly wraps here.
_H265_WRAP = 256
_USUAL_B_FRAMES = 4


class Cadence:
    """The time between a stream's frames, from their latest stamps."""

    def __init__(self) -> None:
        self._stamps_ns: deque[int] = deque(maxlen=32)

    def add(self, stamp_ns: int) -> None:
        self._stamps_ns.append(stamp_ns)

    def period_ns(self) -> float | None:
        """None until there are three stamps that differ."""
        steps = [later - earlier for earlier, later in pairwise(sorted(set(self._stamps_ns)))]
        return median(steps) if len(steps) >= 2 else None

    @property
    def is_reordered(self) -> bool:
        return any(later < earlier for earlier, later in pairwise(self._stamps_ns))

    def frames_missed_before(self, stamp_ns: int) -> int:
        period_ns = self.period_ns()
        return max(round((stamp_ns - max(self._stamps_ns)) / period_ns) - 1, 0) if period_ns else 0


class Continuity:
    """Follows the frames of one stream in the order in which they arrive."""

    def __init__(self) -> None:
        self._cadence = Cadence()
        self._reference_num: int | None = None
        # Frames since the last keyframe, with it, and between the last two keyframes.
        self._position = 0
        self._interval: int | None = None

    def follows(self, contents: Contents, stamp_ns: int) -> bool:
        """Takes the next frame, and tells whether all that it may refer to has come."""
        wrap = 2**contents.sequence.frame_num_bits if contents.sequence else _H265_WRAP
        missed = self._cadence.frames_missed_before(stamp_ns)
        self._cadence.add(stamp_ns)
        is_whole = self._is_next_in_number(contents, wrap)
        if contents.is_keyframe:
            self._interval, self._position = self._position or None, 0
        elif missed and self._numbers_would_hide(missed, wrap):
            is_whole = False
        self._position += 1 if is_whole or contents.is_keyframe else 1 + missed
        return is_whole

    def _is_next_in_number(self, contents: Contents, wrap: int) -> bool:
        """H.264's frame_num goes up by one after each frame that others may refer to."""
        last, number = self._reference_num, contents.frame_num
        if contents.is_reference:
            self._reference_num = number
        if contents.is_idr or last is None or number is None:
            return True
        may_be_second_field = contents.sequence is not None and contents.sequence.interlaced
        return number == (last + 1) % wrap or (number == last and may_be_second_field)

    def _numbers_would_hide(self, missed: int, wrap: int) -> bool:
        """A gap in the stamps is mostly a camera's pause. It counts as a loss where a loss would look just the same:
        the numbers wrap, and start again at each keyframe.
        """
        if self._cadence.is_reordered:  # B-frames blur the count, and make gaps of their own
            return missed >= max(min(self._interval or wrap, wrap) - _USUAL_B_FRAMES, _USUAL_B_FRAMES + 1)
        if self._interval:
            return (self._position + missed) % self._interval % wrap == self._position % wrap or missed % wrap == 0
        return missed % wrap == 0 or (missed == 1 and self._position > 1 and self._position % wrap == 1)
