"""RVL, the lossless depth code of Wilson's "Fast Lossless Depth Image Compression", as `compressedDepth` stores it.

After the width and the height come runs, to the last pixel: a count of zeros, a count of other pixels, and for each of
those its step from the one before. Steps 0, -1, 1, -2... are numbered 0, 1, 2, 3...
"""

import struct

import numpy as np

from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.image_files import damaged

_SIZE = struct.Struct("<II")
_NAME = "RVL depth"
# 30 bits, which hold any count and any step.
_MAX_DIGITS = 10


def decode_rvl(data: bytes) -> Array:
    if len(data) < _SIZE.size + 4:
        raise damaged(_NAME)
    width, height = _SIZE.unpack_from(data)
    check_size(f"The {_NAME}", width, height)
    # No pixel takes more than a word, so whatever follows is not looked at.
    words = min((len(data) - _SIZE.size) // 4, width * height + 1)
    numbers = _numbers(np.frombuffer(data, "<u4", words, _SIZE.size))
    counts_at, end = _runs(numbers, width * height)

    steps = np.delete(numbers[:end], counts_at)
    is_known = np.repeat(np.tile([False, True], len(counts_at) // 2), numbers[counts_at])
    depth = np.zeros(width * height, np.uint16)
    depth[is_known] = np.cumsum(((steps >> 1) ^ -(steps & 1)).astype(np.uint16), dtype=np.uint16)
    return depth.reshape(height, width)


def _numbers(words: Array) -> Array:
    """A word is eight nibbles, the highest first. Each is an octal digit, the lowest first, plus 8 if more follow."""
    octets = words.astype(">u4").view(np.uint8)
    nibbles = np.column_stack([octets >> 4, octets & 15]).ravel()
    ends = np.flatnonzero(nibbles < 8)
    lengths = np.diff(ends, prepend=-1)
    numbers: Array = nibbles[ends].astype(np.int32)
    longer = np.flatnonzero(lengths > 1)
    for back in range(1, _MAX_DIGITS):
        numbers[longer] = numbers[longer] << 3 | nibbles[ends[longer] - back] & 7
        longer = longer[lengths[longer] > back + 1]
    if longer.size:
        raise damaged(_NAME)
    return numbers


def _runs(numbers: Array, pixels: int) -> tuple[Array, int]:
    """Where the two counts of every run are, and where the last run ends. Only this part must go one by one."""
    values, starts, at = numbers.data, [], 0
    last = len(values) - 1
    while pixels > 0 and at < last:
        starts.append(at)
        known = values[at + 1]
        pixels -= values[at] + known
        at += 2 + known
    if pixels or at > len(values):
        raise damaged(_NAME)
    return np.add.outer(starts, (0, 1)).ravel(), at
