"""Shares one frame among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

# Threads start on first use, and sleep between frames.
_helpers = ThreadPoolExecutor(64, "camcal_warp")


def in_bands(work: Callable[[int], None], bands: int) -> None:
    others = [_helpers.submit(work, band) for band in range(1, bands)]
    work(0)
    for other in others:
        other.result()
