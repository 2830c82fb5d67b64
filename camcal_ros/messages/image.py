"""sensor_msgs/Image, read in place and written in place."""

import io
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging.encodings import Encoding, encoding_named
from camcal_ros.imaging.frame import Frame, frame_from_buffer, image_shape
from camcal_ros.messages.cdr import Reader, Writer
from camcal_ros.messages.header import STAMP, Header


@dataclass(frozen=True)
class ImageFields:
    """A serialized Image as it describes itself. Reading it touches no pixel, and checks none of the fields."""

    header: Header
    size: tuple[int, int]
    label: str
    is_big_endian: bool
    step: int
    data: memoryview

    @staticmethod
    def read(message: bytes | memoryview) -> "ImageFields":
        reader = Reader(message)
        header = Header.read(reader)
        height, width = reader.numbers("I", 2)
        label, (big_endian,) = reader.text(), reader.numbers("B", 1)
        return ImageFields(header, (width, height), label, bool(big_endian), reader.uint32(), reader.blob())


def decode_image(data: bytes | memoryview, override: str = "") -> tuple[Header, Frame]:
    image = ImageFields.read(data)
    encoding = encoding_named(override or image.label)
    return image.header, frame_from_buffer(image.data, encoding, image.size, image.step, image.is_big_endian)


class OutgoingImage:
    """One serialized message, whose pixels are written where they will be sent from.

    rclpy publishes only `bytes`. BytesIO lends its bytes out for writing and hands them over without a copy, so long
    as nobody else holds them; if somebody does, it copies, so reuse is always safe.
    """

    def __init__(self) -> None:
        self._buffer, self._length = io.BytesIO(), 0

    def begin(self, header: Header, encoding: Encoding, size: tuple[int, int]) -> Array:
        """The pixels, to be filled in before `finish`."""
        shape = image_shape(encoding, size)
        data = self._begin(header, encoding, size, math.prod(shape[1:]) * encoding.bits // 8)
        return data.view(encoding.dtype).reshape(shape)

    def finish(self) -> bytes:
        return self._buffer.getvalue()

    def write(self, header: Header, frame: Frame) -> bytes:
        """The whole message for a frame of any encoding, with one copy of its pixels."""
        if frame.chroma is None:
            self.begin(header, frame.encoding, frame.size)[...] = frame.pixels
        else:
            self._write_planes(header, frame, frame.chroma)
        return self.finish()

    def _write_planes(self, header: Header, frame: Frame, chroma: Array) -> None:
        data = self._begin(header, frame.encoding, frame.size, frame.size[0], chroma.size)
        data[: -chroma.size].reshape(frame.pixels.shape)[...] = frame.pixels
        data[-chroma.size :].reshape(chroma.shape)[...] = chroma

    def _begin(self, header: Header, encoding: Encoding, size: tuple[int, int], step: int, chroma: int = 0) -> Array:
        count = step * size[1] + chroma
        start = bytes(Writer().stamp(header.stamp_ns)) + _after_stamp(header.frame_id, size, encoding.name, step, count)
        if self._length != len(start) + count:
            self._length = len(start) + count
            self._buffer = io.BytesIO(bytes(self._length))
        view = self._buffer.getbuffer()
        view[: len(start)] = start
        return np.frombuffer(view, np.uint8, offset=len(start))


@lru_cache
def _after_stamp(frame_id: str, size: tuple[int, int], label: str, step: int, count: int) -> bytes:
    """The fields between the stamp and the pixels, which are the same for each frame."""
    fields = Header(0, frame_id).writer().uint32(size[1], size[0]).text(label).numbers("B", [0])
    return bytes(fields.uint32(step, count))[STAMP.stop :]
