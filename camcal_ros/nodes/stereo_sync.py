"""Frames of two cameras, worked on as pairs under the left one's stamp."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from camcal_ros.messages.pairing import StereoMatcher
from camcal_ros.nodes.intake import Arrival, Intake
from camcal_ros.nodes.stalls import STALL_S
from camcal_ros.nodes.worker import Worker


class StereoSync:
    """With a tolerance of 0 the sides run on their own. Otherwise overload drops whole pairs, never half of one."""

    def __init__(self, left: Intake, right: Intake) -> None:
        self.tolerance_s = 0.0
        self._intakes = left, right
        self._matcher = StereoMatcher[Arrival]()
        self._worker = Worker(self._process, self._drop_pair)
        self._right_thread = ThreadPoolExecutor(1, "camcal_right")
        self._last: list[Arrival | None] = [None, None]
        self._unpaired_since: float | None = None
        self._nearest_s = float("inf")
        for side, intake in enumerate(self._intakes):
            intake.route = partial(self._route, side)

    def problems(self) -> dict[str, str]:
        now = time.monotonic()
        if not all(last and now - last.arrived_at < 1 for last in self._last):  # a dead camera has its own report
            self._unpaired_since = None
        if not self.tolerance_s or self._unpaired_since is None or now - self._unpaired_since < STALL_S:
            return {}
        return {
            "unpaired frames": f"No frames pair up: the nearest stamps are {self._nearest_s:.6f} s apart, "
            f"and sync_tolerance is {self.tolerance_s:g}. Raise it, or trigger the cameras together."
        }

    def close(self) -> None:
        self._worker.stop()
        self._right_thread.shutdown()

    def _route(self, side: int, arrival: Arrival) -> None:
        if not self.tolerance_s:
            self._intakes[side].enqueue(arrival)
            return
        self._last[side] = Arrival(b"", arrival.stamp_ns, arrival.arrived_at)
        pair, given_up = self._matcher.add(side, arrival.stamp_ns, arrival, round(self.tolerance_s * 1e9))
        for lost in given_up:
            self._intakes[lost].health.drop("unpaired")
        if pair:
            self._unpaired_since, self._nearest_s = None, float("inf")
            self._worker.put(pair)
        elif other := self._last[1 - side]:
            self._unpaired_since = self._unpaired_since or arrival.arrived_at
            self._nearest_s = min(self._nearest_s, abs(other.stamp_ns - arrival.stamp_ns) / 1e9)

    def _process(self, pair: tuple[Arrival, Arrival]) -> float:
        right = self._right_thread.submit(self._intakes[1].process, pair[1], pair[0].stamp_ns)
        return max(self._intakes[0].process(pair[0]), right.result())

    def _drop_pair(self) -> None:
        for intake in self._intakes:
            intake.health.drop("overload")
