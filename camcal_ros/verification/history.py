"""From a verdict on each frame to one on them all, which says when a fault began."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from camcal_ros.verification.verdict import Finding, Verdict

# With fewer frames that tell, a single bad one counts.
_ENOUGH_TO_EXCUSE_ONE = 5


@dataclass(frozen=True)
class Moment:
    """Which frame: a file's name, or in a recording the seconds since its start."""

    name: str = ""
    time_s: float | None = None

    def __str__(self) -> str:
        return self.name if self.time_s is None else f"{self.time_s:.2f} s"


@dataclass(frozen=True)
class Sample:
    """What one frame showed. `error` is in the unit of its check."""

    moment: Moment
    verdict: Verdict
    error: float | None


class History:
    """The samples of one check, in order."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.samples = samples
        self._is_recording = all(sample.moment.time_s is not None for sample in samples)
        self._telling = [index for index, one in enumerate(samples) if one.verdict is not Verdict.CANNOT_TELL]
        self._bad = [index for index in self._telling if samples[index].verdict is Verdict.DOES_NOT_FIT]
        # The first stretch that does not fit. In a recording, one bad frame between good ones is a jolt.
        self._fault = self._bad
        if self._is_recording and len(self._telling) >= _ENOUGH_TO_EXCUSE_ONE:
            runs = [list(run) for is_bad, run in groupby(self._telling, self._bad.__contains__) if is_bad]
            self._fault = next((run for run in runs if len(run) > 1), [])

    @property
    def to_pool(self) -> list[int]:
        """The samples that the figures should describe: the fault's if there is one, since good ones would hide it."""
        return self._fault or [index for index in range(len(self.samples)) if index not in self._bad]

    @property
    def began_s(self) -> tuple[float, float] | None:
        """The times of the last sample that fits and of the fault's first."""
        before = [index for index in self._telling if self._fault and index < self._fault[0] and index not in self._bad]
        if not before:
            return None
        last_good, first_bad = self.samples[before[-1]].moment.time_s, self.samples[self._fault[0]].moment.time_s
        return None if last_good is None or first_bad is None else (last_good, first_bad)

    def conclude(self, pooled: Finding, expects_all: bool) -> Finding:
        """`pooled` is the finding on `to_pool`. `expects_all` says that any frame should tell, unlike with a board."""
        if self._fault:
            if pooled.verdict is Verdict.DOES_NOT_FIT:
                return Finding(pooled.verdict, self._when() + pooled.reason)
            return self._unsteady()
        if pooled.verdict is not Verdict.FITS or not self._is_recording or not self._telling:
            return pooled
        last = self._telling[-1]
        if last in self._bad or len(self._bad) > len(self._telling) / 5:
            return self._unsteady()
        if expects_all and last + 1 < 0.75 * len(self.samples):
            return Finding(
                Verdict.CANNOT_TELL,
                f"it fits until {self.samples[last].moment}, but no later frame tells. Look at those frames.",
            )
        return pooled

    def _when(self) -> str:
        if len(self._fault) == len(self._telling):
            return ""
        if not self._is_recording:
            return f"in {self._listed(self._fault)}, "
        began = self.began_s
        start = f"since a change between {began[0]:.2f} s and {began[1]:.2f} s" if began else "from the start"
        is_over = self._fault[-1] != self._telling[-1]
        return f"{start}{f' and until {self.samples[self._fault[-1]].moment}' if is_over else ''}, "

    def _unsteady(self) -> Finding:
        """Frames that each fail in a way of their own."""
        return Finding(
            Verdict.DOES_NOT_FIT if self._fault else Verdict.CANNOT_TELL,
            f"the error comes and goes, and is over the limit {'at' if self._is_recording else 'in'} "
            f"{self._listed(self._bad)}. Look for a loose mount, or for cameras that are not triggered together.",
        )

    def _listed(self, indices: list[int]) -> str:
        more = f" and {len(indices) - 3} more" if len(indices) > 3 else ""
        return ", ".join(str(self.samples[index].moment) for index in indices[:3]) + more
