"""Decompression that gives up what it can of data that is cut short."""

import bz2
from typing import Any

from camcal_ros.common.errors import CamcalError, require, shown
from camcal_ros.recordings.records import MAX_RECORD_BYTES

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def unpack(compression: str, data: bytes | memoryview, size: int = MAX_RECORD_BYTES) -> bytes | memoryview:
    """At most `size` bytes. Raises ValueError on damage."""
    if compression in ("", "none"):
        return data
    if compression not in ("zstd", "lz4", "bz2"):
        raise ValueError(f"unknown compression {shown(compression)}")
    size = min(size, MAX_RECORD_BYTES)
    try:
        if compression == "zstd":
            reader, parts = require("zstandard", "bags").ZstdDecompressor().stream_reader(data), []
            while size > 0 and (part := reader.read(min(size, 2**24))):
                parts.append(part)
                size -= len(part)
            return b"".join(parts)
        decompressor: Any = (
            require("lz4.frame", "bags").LZ4FrameDecompressor() if compression == "lz4" else bz2.BZ2Decompressor()
        )
        return bytes(decompressor.decompress(bytes(data), size))
    except CamcalError:
        raise
    except Exception as error:  # each library has errors of its own
        raise ValueError(str(error)) from error
