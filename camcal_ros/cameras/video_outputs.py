"""Video outputs. A stream needs its frames in order, so they are encoded last, by whoever sends or stores them."""

import threading
from dataclasses import dataclass

from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.video.encoder import Encoder
from camcal_ros.imaging.video.options import VideoOptions
from camcal_ros.messages.header import Header
from camcal_ros.messages.video import encode_video
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class VideoFrame:
    """What a camera gives in place of a message on a video topic."""

    header: Header
    frame: Frame
    settings: Settings


class VideoOutput:
    """Makes one topic's CompressedVideo messages. Each must be sent, in this order. Thread-safe."""

    def __init__(self, threads: int = 0) -> None:
        """By default the setting `threads` says how many share a frame."""
        self._threads, self._lock = threads, threading.Lock()
        self._current: tuple[VideoOptions, Encoder] | None = None

    def request_keyframe(self) -> None:
        if current := self._current:
            current[1].request_keyframe()

    def encode(self, video: VideoFrame) -> bytes:
        options = VideoOptions(video.settings.video_bitrate, video.settings.video_keyframe_s)
        with self._lock:
            if self._current is None or self._current[0] != options:
                self._current = options, Encoder(options, self._threads or video.settings.threads)
            return encode_video(video.header, self._current[1].encode(video.frame, video.header.stamp_ns))
