"""The settings of the video that we write."""

from dataclasses import dataclass

from camcal_ros.common.setting import Kind, number, setting

_LEAST_BITRATE, _MOST_BITRATE = 10_000, 1_000_000_000


def _parse_bitrate(value: object) -> int:
    """A small number was meant in kbit/s or Mbit/s, and would give a grey smear."""
    bitrate = int(number(0, _MOST_BITRATE, whole=True).parse(value))
    if 0 < bitrate < _LEAST_BITRATE:
        raise ValueError
    return bitrate


@dataclass(frozen=True)
class VideoOptions:
    """How H.264 is encoded."""

    video_bitrate: int = setting(
        0,
        Kind(f"0, or bits a second from {_LEAST_BITRATE} to {_MOST_BITRATE}", _parse_bitrate),
        "codec",
        "The rate of each H.264 stream. 0 keeps the quality constant instead.",
    )
    video_keyframe_s: float = setting(
        1.0, number(0, 3600), "codec", "The seconds between H.264 keyframes. 0 makes every frame a keyframe."
    )
