"""Process-wide tuning. Only our own executables call it: a program that imports us keeps its process as it is."""

import ctypes
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_for_frames() -> None:
    """By default glibc gives image-sized blocks back to the kernel, and every frame pays to fault them in again."""
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
        mallopt(_M_ARENA_MAX, 1)
    import cv2  # here, so that an executable has its signal handlers before this slow import

    cv2.setNumThreads(1)  # OpenCV's pool spins between jobs; the `threads` setting uses one that sleeps
