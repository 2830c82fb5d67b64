"""An image as a camera sent it."""

from dataclasses import dataclass

import numpy as np

from camcal_ros.common.errors import FrameError
from camcal_ros.common.limits import check_size
from camcal_ros.geometry.arrays import Array
from camcal_ros.imaging import codecs
from camcal_ros.imaging.encodings import ENCODINGS, JPEG_AS_RAW, Encoding, encoding_named, means_jpeg
from camcal_ros.imaging.image_files import starts_as_jpeg
from camcal_ros.imaging.jpeg import Jpeg


@dataclass(frozen=True, eq=False)
class Frame:
    """`pixels` is (height, width) or (height, width, channels) in this machine's byte order; rows may be padded.

    A planar frame has its luma there, and its interleaved colour plane in `chroma`.
    """

    encoding: Encoding
    pixels: Array
    chroma: Array | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


class JpegFrame(Frame):
    """A frame that is decoded only when, and as far as, its pixels are needed. That raises FrameError for damage.

    `encoding` has the file's number of channels, or one for its luma. `red_first` reverses OpenCV's order of colours.
    """

    def __init__(self, jpeg: Jpeg, encoding: Encoding, red_first: bool = False) -> None:
        object.__setattr__(self, "encoding", encoding)
        self._jpeg, self._red_first = jpeg, red_first
        # Not a cached_property, which before Python 3.12 lets only one frame of the process decode at a time.
        self._whole: Array | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self._jpeg.size

    @property
    def pixels(self) -> Array:
        if self._whole is None:
            self._whole = self._decode(self._jpeg, 1)
        return self._whole

    def luma(self) -> "JpegFrame":
        """The grey that a colour JPEG stores, which is cheaper to decode; the frame itself where there is none."""
        has_luma = self.encoding.channels == 3 and self._red_first == self.encoding.name.startswith("rgb")
        return JpegFrame(self._jpeg, ENCODINGS["mono8"]) if has_luma else self

    def decoded(self, reduction: int, rows: int) -> Frame:
        """At least the first `rows` rows, shrunk by one of jpeg.REDUCTIONS."""
        part = self._jpeg.first_rows(rows)
        is_whole = reduction == 1 and (part is self._jpeg or self._whole is not None)
        return Frame(self.encoding, self.pixels if is_whole else self._decode(part, reduction))

    def _decode(self, jpeg: Jpeg, reduction: int) -> Array:
        return jpeg.decode(self.encoding.channels == 3, self._red_first, reduction)


def image_shape(encoding: Encoding, size: tuple[int, int]) -> tuple[int, ...]:
    return (size[1], size[0]) if encoding.channels == 1 else (size[1], size[0], encoding.channels)


def frame_from_buffer(
    data: bytes | memoryview, encoding: Encoding, size: tuple[int, int], step: int, big_endian: bool = False
) -> Frame:
    """Looks at the bytes in place, where their order and alignment allow."""
    if encoding == JPEG_AS_RAW or starts_as_jpeg(data):
        return _jpeg_as_raw(data, encoding)
    width, height = size
    check_size("The image", width, height)
    halved_across, halved_down = encoding.family == "yuv422", encoding.name in ("nv12", "nv21")
    if ((halved_across or halved_down) and width % 2) or (halved_down and height % 2):
        raise FrameError(
            "bad size", f"{encoding.name} needs an even size, not {width}x{height}. Fix the driver's size."
        )
    if encoding.family == "planar":
        return _planar(data, encoding, width, height, step)
    dtype = np.dtype(encoding.dtype).newbyteorder(">" if big_endian else "<")
    _check_rows(len(data), encoding, height, width * encoding.channels * dtype.itemsize, step)
    strides = (step, encoding.channels * dtype.itemsize, dtype.itemsize)
    shape = image_shape(encoding, size)
    pixels: Array = np.ndarray(shape, dtype, data, strides=strides[: len(shape)])
    return Frame(encoding, pixels if dtype.isnative and pixels.flags.aligned else pixels.astype(encoding.dtype))


def _jpeg_as_raw(data: bytes | memoryview, encoding: Encoding) -> Frame:
    if encoding != JPEG_AS_RAW:
        raise FrameError(
            "JPEG as raw",
            f"The driver sends JPEG under the raw label {encoding.name}. Set encoding to jpeg, "
            "or have the driver decode its MJPEG.",
        )
    if bytes(data[:2]) != b"\xff\xd8":
        raise FrameError(
            "wrong encoding", "The encoding is given as jpeg, but the image is no JPEG. Leave encoding out."
        )
    jpeg = Jpeg.read(bytes(data))
    return JpegFrame(jpeg, jpeg.encoding) if jpeg else frame_from_array(codecs.decode(bytes(data)))


def _planar(data: bytes | memoryview, encoding: Encoding, width: int, height: int, step: int) -> Frame:
    rows, across = (height, 2) if encoding.name == "nv24" else (height // 2, 1)
    # Some drivers make step * height the size of both planes, which then are packed.
    if len(data) == width * (height + rows * across):
        step = width
    luma = _rows(data, 0, encoding, height, width, step)
    return Frame(encoding, luma, _rows(data, step * height, encoding, rows, width * across, step * across))


def _rows(data: bytes | memoryview, start: int, encoding: Encoding, count: int, length: int, step: int) -> Array:
    _check_rows(len(data) - start, encoding, count, length, step)
    return np.ndarray((count, length), np.uint8, data, start, (step, 1))


def _check_rows(available: int, encoding: Encoding, count: int, length: int, step: int) -> None:
    if step < length:
        raise FrameError(
            "bad step",
            f"The image's step is {step} bytes, but a row of {encoding.name} takes {length}. "
            "Fix the driver's step, or set encoding if the label is wrong.",
        )
    if available < step * count:
        raise FrameError(
            "short data",
            f"The image has {available} bytes where {count} rows of {step} need {step * count}. "
            "The driver sends broken frames: check its size, encoding and cable.",
        )


def frame_from_array(array: Array, encoding_name: str = "") -> Frame:
    """Without a name the array is taken as OpenCV would: grey, BGR or BGRA, and float32 grey as depth."""
    if means_jpeg(encoding_name):  # an array is decoded already
        encoding_name = ""
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    channels, dtype = array.shape[2] if array.ndim == 3 else 1, array.dtype.str[1:]
    fitting = [
        encoding
        for encoding in ([encoding_named(encoding_name)] if encoding_name else ENCODINGS.values())
        if (encoding.dtype, encoding.channels) == (dtype, channels)
        and (encoding_name or encoding.family in ("mono", "depth", "plain") or encoding.name.startswith("bgr"))
    ]
    if array.ndim not in (2, 3) or not fitting:
        raise FrameError(
            "wrong encoding",
            f"An image of shape {array.shape} and type {array.dtype} is not {encoding_name or 'of any ROS encoding'}. "
            "Give one with the right number of channels and bits, or change the encoding.",
        )
    encoding, (height, width) = fitting[0], array.shape[:2]
    check_size("The image", width, height)
    if encoding.family == "planar":  # both planes, one under the other
        height = height // 3 if encoding.name == "nv24" else height * 2 // 3
    packed = np.ascontiguousarray(array, dtype=f"<{dtype}")
    return frame_from_buffer(packed.data.cast("B"), encoding, (width, height), packed.nbytes // len(packed))
