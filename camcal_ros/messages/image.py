"""sensor_msgs/Image, read in place and written in place."""

import io
import math

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import Encoding, encoding_named
from camcal_ros.imaging.frame import Frame, frame_from_buffer, image_shape
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import Header


def decode_image(data: bytes | memoryview, override: str = "") -> tuple[Header, Frame]:
    reader = Reader(data)
    header = Header.read(reader)
    height, width = reader.numbers("I", 2)
    label, (big_endian,), step, pixels = reader.text(), reader.numbers("B", 1), reader.uint32(), reader.blob()
    return header, frame_from_buffer(pixels, encoding_named(override or label), (width, height), step, bool(big_endian))


class OutgoingImage:
    """One serialized message, whose pixels are written where they will be sent from.

    rclpy publishes only `bytes`. BytesIO lends its bytes out for writing and hands them over without a copy, so long
    as nobody else holds them; if somebody does, it copies, so reuse is always safe.
    """

    def __init__(self) -> None:
        self._buffer, self._length = io.BytesIO(), 0

    def begin(self, header: Header, encoding: Encoding, size: tuple[int, int]) -> Array:
        shape = image_shape(encoding, size)
        count = math.prod(shape) * encoding.bits // 8
        fields = header.writer().uint32(size[1], size[0]).text(encoding.name).numbers("B", [0])
        start = bytes(fields.uint32(count // size[1], count))
        if self._length != len(start) + count:
            self._length = len(start) + count
            self._buffer = io.BytesIO(bytes(self._length))
        view = self._buffer.getbuffer()
        view[: len(start)] = start
        return np.frombuffer(view, encoding.dtype, offset=len(start)).reshape(shape)

    def finish(self) -> bytes:
        return self._buffer.getvalue()
