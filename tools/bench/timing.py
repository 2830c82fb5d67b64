"""CPU time of calls that are compared with one another."""

import time
from collections.abc import Callable, Sequence


def least_cpu_ms(contenders: Sequence[Callable[[], object]], rounds: int = 6) -> list[float]:
    """Each one's least time, as noise only ever adds. They take turns of three calls, so that it hits all alike."""
    least = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            for _ in range(3):
                started = time.process_time()
                contender()
                least[index] = min(least[index], (time.process_time() - started) * 1e3)
    return least
