"""What is wrong with a camera and how it is doing: said once in a log, and at each review in a status."""

import re
import threading
import traceback
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from camcal_ros.common.errors import CamcalError, reason_of

# A problem is over once it has been away this long, so one that comes and goes with each frame is said once.
_RECOVERY_S = 2.0


class Log(Protocol):
    """A logger of rclpy's or of Python's."""

    def info(self, text: str, /) -> object: ...

    def warning(self, text: str, /) -> object: ...


@dataclass(frozen=True)
class Status:
    """One entry of /diagnostics."""

    label: str
    is_ok: bool
    message: str
    values: Mapping[str, object]


@dataclass
class _Problem:
    """One kind of problem, and what the log has said of it."""

    text: str
    seen_at: float
    logged_at: float = -1e9
    logged_words: str = ""
    # False for one of a frame once no more frames are looked at: nobody can say that it is mended.
    is_watched: bool = True


def problem_from(error: Exception) -> dict[str, str]:
    if isinstance(error, CamcalError):
        return {reason_of(error, "unusable settings"): str(error)}
    trace = "".join(traceback.format_exception(error, limit=-3))
    return {"internal error": f"An internal error occurred; please report it with this text.\n{trace}"}


class Health:
    """A camera's problems, by kind, and its counts of frames. Thread-safe."""

    def __init__(self, log: Log | None = None, label: str = "") -> None:
        self._log, self._label, self._prefix = log, label, f"{label} camera: " if label else ""
        self._lock = threading.Lock()
        self._problems: dict[str, _Problem] = {}
        self._of_last_frame: Mapping[str, str] = {}
        self._excused_until: dict[str, float] = {}
        self._latencies_ms: list[float] = []
        self._news: list[str] = []
        self._previous: tuple[float, Counter[str]] | None = None
        self.totals: Counter[str] = Counter()
        self.drops: Counter[str] = Counter()
        # The first error's text for each reason to drop.
        self.causes: dict[str, str] = {}

    def note(self, text: str) -> None:
        if self._log:
            self._log.info(self._prefix + text)
        else:
            self._news.append(text)

    def take_news(self) -> list[str]:
        """Without a log: what it would have been told since the last call, but for the causes of drops."""
        news, self._news = self._news, []
        return [text for text in dict.fromkeys(news) if text not in self.causes.values()]

    def report(self, problems: Mapping[str, str], now: float) -> None:
        """One that lasts must be reported again at least every second."""
        for kind, text in problems.items():
            if kind in self._excused_until and now < self._excused_until[kind]:
                continue
            words = re.sub(r"[-+.\de]", "", text)  # other numbers alone are no news
            with self._lock:
                problem = self._problems.setdefault(kind, _Problem(text, now))
                problem.text, problem.seen_at, problem.is_watched = text, now, True
                if words == problem.logged_words or now - problem.logged_at < _RECOVERY_S:
                    continue
                problem.logged_at, problem.logged_words = now, words
            if self._log:
                self._log.warning(self._prefix + text)
            elif kind not in self.drops:
                self._news.append(text)

    def report_frame(self, problems: Mapping[str, str], now: float) -> None:
        """These last until the next frame, however slow the camera is."""
        self._of_last_frame = problems
        self.report(problems, now)

    def forget_frame(self) -> None:
        """While nobody reads an image, so that no next frame comes."""
        kinds, self._of_last_frame = self._of_last_frame, {}
        with self._lock:
            for kind in self._problems.keys() & kinds:
                self._problems[kind].is_watched = False

    def excuse(self, kinds: Iterable[str], until: float) -> None:
        """These are no problems yet, as what they lack may be on its way."""
        self._excused_until.update(dict.fromkeys(kinds, until))

    @contextmanager
    def surviving(self, now: float) -> Iterator[None]:
        """Reports whatever the block raises, as no message may end a node."""
        try:
            yield
        except Exception as error:
            self.report(problem_from(error), now)

    @contextmanager
    def dropping(self, now: float, errors: type[Exception] = Exception) -> Iterator[None]:
        """Around the work on one frame, which is dropped and counted if the block raises."""
        try:
            yield
        except errors as error:
            ((reason, text),) = problem_from(error).items()
            self.drop(reason, text)
            self.report_frame({reason: text}, now)

    def count(self, what: str) -> None:
        with self._lock:
            self.totals[what] += 1

    def drop(self, reason: str, cause: str = "", frames: int = 1) -> None:
        with self._lock:
            self.drops[reason] += frames
            self.causes.setdefault(reason, cause)

    def took(self, latency_s: float) -> None:
        with self._lock:
            self._latencies_ms.append(latency_s * 1e3)

    def review(self, now: float, when_well: str, extra: Mapping[str, object] | None = None) -> Status:
        """Ends the problems that have passed, and starts a new interval for the rates. For once a second."""
        self.report(self._of_last_frame, now)
        with self._lock:
            for kind in [kind for kind, problem in self._problems.items() if now - problem.seen_at > _RECOVERY_S]:
                if self._problems.pop(kind).is_watched:
                    self.note(f"Recovered from: {kind}.")
            texts = [problem.text for problem in self._problems.values()]
            (then, before), self._previous = self._previous or (now - 1, Counter()), (now, self.totals.copy())
            latencies, self._latencies_ms = self._latencies_ms or [0.0], []
            values = {
                **{
                    f"{what} rate (Hz)": f"{(self.totals[what] - before[what]) / max(now - then, 1e-3):.1f}"
                    for what in ("input", "output", "camera_info")
                },
                "latency mean (ms)": f"{sum(latencies) / len(latencies):.1f}",
                "latency max (ms)": f"{max(latencies):.1f}",
                "frames in": self.totals["input"],
                "frames out": self.totals["output"],
                "frames dropped": self.drops.total(),
                **{f"dropped: {reason}": count for reason, count in sorted(self.drops.items())},
                **(extra or {}),
            }
        return Status(
            self._label or "camera", not texts, self._prefix + " ".join(texts) if texts else when_well, values
        )
