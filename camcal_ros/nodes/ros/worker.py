"""A thread that works on frames, away from the executor."""

import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from camcal_ros.cameras.health import Health

T = TypeVar("T")

_MAX_BACKLOG_S = 0.05
_MAX_BACKLOG = 8


class Worker(Generic[T]):
    """The newest frame wins, but a burst that can be worked off within 50 ms loses nothing.

    `work` must not raise. It returns the seconds that it only waited. Each of `healths` counts the drops.
    """

    def __init__(self, work: Callable[[T], float], healths: Sequence[Health]) -> None:
        self._work, self._healths = work, healths
        self._jobs: deque[T] = deque()
        self._costs = deque([0.0] * 5, maxlen=5)
        self._changed = threading.Condition()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="camcal_frames", daemon=True)

    def put(self, job: T) -> None:
        with self._changed:
            if self._thread.ident is None:
                self._thread.start()
            self._jobs.append(job)
            self._shed()
            self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join()

    def _shed(self) -> None:
        jobs = self._jobs
        while len(jobs) > 1 and (
            len(jobs) > _MAX_BACKLOG or len(jobs) * statistics.median(self._costs) > _MAX_BACKLOG_S
        ):
            jobs.popleft()
            for health in self._healths:
                health.drop("overload")

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._stopping)
                if self._stopping:
                    return
                job = self._jobs.popleft()
            started = time.monotonic()
            waited_s = self._work(job)
            del job  # its megabytes are better reused for the next frame than held until then
            with self._changed:
                self._costs.append(time.monotonic() - started - waited_s)
                self._shed()
