"""Video topics: Foxglove's CompressedVideo, read and written, and ffmpeg_image_transport's FFMPEGPacket, read."""

import re
from dataclasses import dataclass
from typing import Any

from camcal_ros.common.errors import FrameError, shown
from camcal_ros.imaging.encodings import find_encoding
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.video.bitstream import H264, H265
from camcal_ros.imaging.video.decoder import Decoder
from camcal_ros.imaging.video.pictures import frame_of, luma_of
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.header import Header

COMPRESSED_VIDEO, FFMPEG_PACKET = VIDEO_TYPES = (
    "foxglove_msgs/msg/CompressedVideo",
    "ffmpeg_image_transport_msgs/msg/FFMPEGPacket",
)
COMPRESSED_VIDEO_FIELDS = "builtin_interfaces/Time timestamp\nstring frame_id\nuint8[] data\nstring format\n"
FFMPEG_PACKET_FIELDS = """std_msgs/Header header
int32 width
int32 height
string encoding
uint64 pts
uint8 flags
bool is_bigendian
uint8[] data
"""


@dataclass(frozen=True)
class Packet:
    """One video message.

    `label` names the codec ("h264") or its encoder ("libx264", "hevc_nvenc"). Newer FFMPEGPackets add the pixel
    format, the encoding that the encoder was given, and the camera's own: "h264;yuv420p;bgr8;rgb8".
    """

    header: Header
    label: str
    data: bytes

    @property
    def codec(self) -> str:
        name = re.split("[;/,]", self.label.lower().removeprefix("video/"))[0]
        if "264" in name or name.startswith("avc"):
            return H264
        if "265" in name or "hevc" in name:
            return H265
        raise FrameError(
            "unknown codec", f"The video's codec is {shown(self.label)}. Have its source send H.264 or H.265."
        )


def decode_packet(type_name: str, data: bytes | memoryview) -> Packet:
    reader = Reader(data)
    header = Header.read(reader)
    if type_name == COMPRESSED_VIDEO:
        payload = bytes(reader.blob())
        return Packet(header, reader.text(), payload)
    _size, label, _pts, _flags = reader.numbers("i", 2), reader.text(), reader.numbers("Q", 1), reader.numbers("B", 2)
    return Packet(header, label, bytes(reader.blob()))


def encode_video(header: Header, h264: bytes) -> bytes:
    return bytes(header.writer().blob(h264).text("h264"))


@dataclass(frozen=True)
class VideoImage:
    """One frame of a video topic: the decoder's picture, or the reason why it was skipped."""

    header: Header
    _label: str
    _picture: Any

    def decode(self, override: str = "") -> Frame:
        """Raises FrameError for a skipped frame."""
        if isinstance(self._picture, FrameError):
            raise FrameError(self._picture.reason, str(self._picture))
        _, _, given, original = (*self._label.split(";"), "", "", "")[:4]
        stored = find_encoding(given)
        if stored and stored.family == "bayer" and stored.bits == 8:
            return luma_of(self._picture, override or stored.name)
        return frame_of(self._picture, override or ("mono8" if "mono8" in (given, original) else ""))


class VideoReader:
    """The frames of one video topic. It must be given every message, in order, by one thread at a time."""

    def __init__(self, type_name: str) -> None:
        self._type_name = type_name
        self._decoder = Decoder[Packet](H264)

    def take(self, data: bytes | memoryview) -> list[VideoImage]:
        """The frames that this message completes, which may be earlier ones. Raises where it cannot be parsed."""
        packet, earlier = decode_packet(self._type_name, data), []
        if packet.codec != self._decoder.codec:
            earlier, self._decoder = self.flush(), Decoder(packet.codec)
        return earlier + _images(self._decoder.decode(packet.data, packet.header.stamp_ns, packet))

    def flush(self) -> list[VideoImage]:
        """The frames that are still held back. Reading then resumes at a keyframe."""
        return _images(self._decoder.flush())


def _images(results: list[tuple[Packet, Any]]) -> list[VideoImage]:
    return [VideoImage(packet.header, packet.label, picture) for packet, picture in results]
