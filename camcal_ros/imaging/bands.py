"""Shares one frame among threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """They start on first use, and sleep between frames. A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(64, "camcal_warp")


def in_bands(work: Callable[[int], None], bands: int) -> None:
    others = [_helpers(os.getpid()).submit(work, band) for band in range(1, bands)]
    work(0)
    for other in others:
        other.result()
