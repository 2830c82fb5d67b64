"""Frames as one H.264 stream that Foxglove plays: Annex B, a packet for each frame at once, no B-frames, and the
parameter sets with every keyframe.
"""

from fractions import Fraction
from typing import Any

from camcal_ros.common.errors import FrameError, require
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.video.continuity import Cadence
from camcal_ros.imaging.video.options import VideoOptions
from camcal_ros.imaging.video.pictures import BT601, VIDEO_RANGE, picture_of

X264_OPTIONS = {"preset": "superfast", "tune": "zerolatency"}
CONSTANT_QUALITY = {"crf": "20"}
# We place the keyframes, by the stamps.
_KEYFRAMES_ON_DEMAND = {"forced-idr": "1", "x264-params": "keyint=infinite:scenecut=0"}
_ASSUMED_PERIOD_NS = 10**9 / 30
# Stamps jitter, and a keyframe that is due within this much is not put off for a whole frame.
_EARLY_NS = 10**6


class Encoder:
    """Not thread-safe, but for `request_keyframe`. A frame of another size starts the stream anew."""

    def __init__(self, options: VideoOptions, threads: int = 1) -> None:
        self._av = require("av", "video")
        self._options, self._threads = options, threads
        self._context: Any = None
        self._cadence = Cadence()
        self._period_ns = _ASSUMED_PERIOD_NS
        self._is_period_measured = False
        self._last_stamp_ns = 0
        self._since_keyframe_ns = 0.0
        self._is_keyframe_requested = False
        self._count = 0

    def request_keyframe(self) -> None:
        self._is_keyframe_requested = True

    def encode(self, frame: Frame, stamp_ns: int) -> bytes:
        picture = picture_of(frame)
        is_keyframe = self._is_keyframe_due(stamp_ns)
        if self._options.video_bitrate:
            self._follow_frame_rate(stamp_ns, is_keyframe)
        try:
            if self._context is None or (self._context.width, self._context.height) != frame.size:
                self._context, is_keyframe = self._opened(picture), True
            picture.pts, self._count = self._count, self._count + 1
            if is_keyframe:
                picture.pict_type, self._since_keyframe_ns = self._av.video.frame.PictureType.I, 0
            (packet,) = self._context.encode(picture)
        except self._av.FFmpegError as error:
            self._context = None
            raise FrameError(
                "not encodable",
                f"A {picture.width}x{picture.height} image cannot be encoded as H.264 ({error}). Use JPEG or PNG.",
            ) from error
        return bytes(packet)

    def _is_keyframe_due(self, stamp_ns: int) -> bool:
        step_ns, self._last_stamp_ns = stamp_ns - self._last_stamp_ns, stamp_ns
        self._since_keyframe_ns += step_ns or _ASSUMED_PERIOD_NS  # some drivers leave every stamp at zero
        if self._is_keyframe_requested:
            self._is_keyframe_requested = False
            return True
        return step_ns < 0 or self._since_keyframe_ns >= self._options.video_keyframe_s * 1e9 - _EARLY_NS

    def _follow_frame_rate(self, stamp_ns: int, is_keyframe: bool) -> None:
        """x264 shares the bitrate out by a fixed frame rate, so it is opened anew when the stamps show another."""
        self._cadence.add(stamp_ns)
        period_ns = self._cadence.period_ns()
        if period_ns and (is_keyframe or not self._is_period_measured):
            self._is_period_measured = True
            if abs(period_ns / self._period_ns - 1) > 0.1:
                self._context, self._period_ns = None, period_ns

    def _opened(self, picture: Any) -> Any:
        if "libx264" not in self._av.codecs_available:
            raise FrameError("not encodable", "This PyAV was built without x264. Install PyPI's: pip install av")
        context = self._av.CodecContext.create("libx264", "w")
        context.width, context.height, context.pix_fmt = picture.width, picture.height, picture.format.name
        context.time_base = Fraction(min(max(round(self._period_ns / 1000), 1), 10**9), 10**6)
        context.framerate = 1 / context.time_base
        context.colorspace, context.color_range = BT601, VIDEO_RANGE
        context.thread_count, context.thread_type = self._threads, "SLICE"
        bitrate = str(self._options.video_bitrate)
        rate = (
            {"b": bitrate, "maxrate": bitrate, "bufsize": bitrate} if self._options.video_bitrate else CONSTANT_QUALITY
        )
        context.options = {**X264_OPTIONS, **_KEYFRAMES_ON_DEMAND, **rate}
        return context
