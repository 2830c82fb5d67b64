"""The message types that carry images and calibrations, each with its decoder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.encodings import encoding_named
from camcal_ros.imaging.frame import Frame, frame_from_buffer
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.compressed import decode_compressed, decompress
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import decode_image
from camcal_ros.messages.video import VIDEO_TYPES, VideoImage, VideoReader

Data = bytes | memoryview


def _foxglove_raw(data: Data, override: str) -> tuple[Header, Frame]:
    reader = Reader(data)
    header, size, label, step = Header.read(reader), (reader.uint32(), reader.uint32()), reader.text(), reader.uint32()
    return header, frame_from_buffer(reader.blob(), encoding_named(override or label), size, step)


def _foxglove_compressed(data: Data, override: str) -> tuple[Header, Frame]:
    reader = Reader(data)
    header, packed = Header.read(reader), bytes(reader.blob())
    return header, decompress(reader.text(), packed, override)


def _foxglove_calibration(data: Data) -> tuple[Header, UncheckedCalibration]:
    message = foxglove.CODECS["ros2"].decode(bytes(data))
    return Header(message.stamp_ns, message.frame_id), message.unchecked()


IMAGE_DECODERS: dict[str, Callable[[Data, str], tuple[Header, Frame]]] = {
    "sensor_msgs/msg/Image": decode_image,
    "sensor_msgs/msg/CompressedImage": decode_compressed,
    "foxglove_msgs/msg/RawImage": _foxglove_raw,
    "foxglove_msgs/msg/CompressedImage": _foxglove_compressed,
}
CALIBRATION_DECODERS: dict[str, Callable[[Data], tuple[Header, UncheckedCalibration]]] = {
    "sensor_msgs/msg/CameraInfo": decode_camera_info,
    "foxglove_msgs/msg/CameraCalibration": _foxglove_calibration,
}
IMAGE_TYPES = (*IMAGE_DECODERS, *VIDEO_TYPES)


@dataclass(frozen=True)
class StillImage:
    """An image message of which only the header has been read."""

    header: Header
    _type_name: str
    _data: Data

    def decode(self, override: str = "") -> Frame:
        return IMAGE_DECODERS[self._type_name](self._data, override)[1]


IncomingImage = StillImage | VideoImage


class ImageReader:
    """The images of one topic of any of IMAGE_TYPES. Those that it gives can be dropped, or decoded on any thread."""

    def __init__(self, type_name: str, headers_only: bool = False) -> None:
        """`headers_only` spares video its decoder, and gives images that must not be decoded."""
        self._type_name = type_name
        self._video = VideoReader(type_name) if type_name in VIDEO_TYPES and not headers_only else None

    @property
    def may_reorder(self) -> bool:
        return self._video is not None

    def take(self, data: Data) -> Sequence[IncomingImage]:
        """For every message, in order. Video may give none, or earlier ones."""
        if self._video:
            return self._video.take(data)
        return [StillImage(Header.read(Reader(data)), self._type_name, data)]

    def flush(self) -> Sequence[IncomingImage]:
        """What video still holds back, when no more follows."""
        return self._video.flush() if self._video else []
