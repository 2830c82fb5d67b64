"""What is wrong with a camera and how it is doing: said once in the log, and every second on /diagnostics."""

import re
import threading
import time
import traceback
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from camcal_ros.common.errors import CamcalError, FrameError

# A problem is over once it has been away this long, so one that comes and goes with each frame is said once.
_RECOVERY_S = 2.0


@dataclass
class _Problem:
    text: str
    seen_at: float
    logged_at: float
    logged_words: str


def problem_from(error: Exception) -> dict[str, str]:
    if isinstance(error, CamcalError):
        return {error.reason if isinstance(error, FrameError) else "unusable settings": str(error)}
    trace = "".join(traceback.format_exception(error, limit=-3))
    return {"internal error": f"An internal error occurred; please report it with this text.\n{trace}"}


class Health:
    """Thread-safe."""

    def __init__(self, logger: Any, label: str = "") -> None:
        self.label = label
        self._logger, self._prefix = logger, f"{label} camera: " if label else ""
        self._lock = threading.Lock()
        self._problems: dict[str, _Problem] = {}
        self._totals: Counter[str] = Counter()
        self._drops: Counter[str] = Counter()
        self._latencies: list[float] = []
        self._previous = time.monotonic(), self._totals.copy()

    def note(self, text: str) -> None:
        self._logger.info(self._prefix + text)

    def report(self, problems: Mapping[str, str]) -> None:
        """Texts by kind. One that lasts must be reported again at least every second."""
        now = time.monotonic()
        for kind, text in problems.items():
            words = re.sub(r"[-+.\de]", "", text)  # other numbers alone are no news
            with self._lock:
                problem = self._problems.setdefault(kind, _Problem(text, now, -1e9, ""))
                problem.text, problem.seen_at = text, now
                if words == problem.logged_words or now - problem.logged_at < _RECOVERY_S:
                    continue
                problem.logged_at, problem.logged_words = now, words
            self._logger.warning(self._prefix + text)

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """Reports whatever the block raises, as no message may end the node."""
        try:
            yield
        except Exception as error:
            self.report(problem_from(error))

    def count(self, what: str) -> None:
        with self._lock:
            self._totals[what] += 1

    def drop(self, reason: str, frames: int = 1) -> None:
        with self._lock:
            self._drops[reason] += frames

    def delivered(self, latency_s: float) -> None:
        with self._lock:
            self._totals["output"] += 1
            self._latencies.append(latency_s * 1e3)

    def review(self, name: str, when_well: str, extra: Mapping[str, object] | None = None) -> DiagnosticStatus:
        """Ends the problems that have passed, and starts a new interval for the rates."""
        now = time.monotonic()
        with self._lock:
            for kind in [kind for kind, problem in self._problems.items() if now - problem.seen_at > _RECOVERY_S]:
                del self._problems[kind]
                self.note(f"Recovered from: {kind}.")
            texts = [problem.text for problem in self._problems.values()]
            (then, before), self._previous = self._previous, (now, self._totals.copy())
            latencies, self._latencies = self._latencies or [0.0], []
            values = {
                **{
                    f"{what} rate (Hz)": f"{(self._totals[what] - before[what]) / max(now - then, 1e-3):.1f}"
                    for what in ("input", "output", "camera_info")
                },
                "latency mean (ms)": f"{sum(latencies) / len(latencies):.1f}",
                "latency max (ms)": f"{max(latencies):.1f}",
                "frames in": self._totals["input"],
                "frames out": self._totals["output"],
                "frames dropped": sum(self._drops.values()),
                **{f"dropped: {reason}": count for reason, count in sorted(self._drops.items())},
                **(extra or {}),
            }
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if texts else DiagnosticStatus.OK,
            name=f"{name}: {self.label or 'camera'}",
            message=self._prefix + " ".join(texts) if texts else when_well,
            hardware_id=name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
