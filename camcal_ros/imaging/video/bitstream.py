"""The few header fields of H.264 and H.265 that must be known before a decoder sees a packet.

The names are those of ITU-T H.264 and H.265, section 7.3.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from camcal_ros.common.errors import FrameError
from camcal_ros.common.limits import check_size

H264, H265 = "h264", "hevc"
START_CODE = b"\0\0\1"
_MAX_UNITS = 4096
_MAX_HEADER_BYTES = 4096
_H264_PROFILES_WITH_CHROMA_FORMAT = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)
_RECOVERY_POINT = 6


@dataclass(frozen=True)
class Sequence:
    """What an H.264 sequence parameter set says about its slices."""

    frame_num_bits: int
    references: int
    interlaced: bool
    separate_planes: bool


@dataclass
class Contents:
    """What one packet holds."""

    parameter_sets: list[bytes] = field(default_factory=list)
    has_sequence_set: bool = False
    slices: int = 0
    pictures: int = 0
    # Decoding can start here.
    is_keyframe: bool = False
    # The rest is for H.264 alone.
    sequence: Sequence | None = None
    is_idr: bool = False
    is_reference: bool = False
    frame_num: int | None = None


def damaged() -> FrameError:
    return FrameError(
        "damaged video",
        "A video packet is cut short or damaged. Frames are skipped until the next keyframe. Check its source.",
    )


def read_contents(codec: str, data: bytes, sequence: Sequence | None) -> Contents:
    """`sequence` is the one in force. A picture past the size limit is refused here."""
    contents = Contents(sequence=sequence)
    for unit in _units(data):
        if codec == H264:
            _read_h264(unit, contents)
        else:
            _read_h265(unit, contents)
    return contents


def _units(data: bytes) -> Iterator[bytes]:
    """The start of each NAL unit."""
    at = data.find(START_CODE)
    if at < 0 or data[:at].strip(b"\0"):
        raise FrameError(
            "not Annex B",
            "A video packet does not begin with a start code. Have its source send H.264 or H.265 as Annex B "
            "(GStreamer's stream-format=byte-stream), not in MP4's form.",
        )
    for _ in range(_MAX_UNITS):
        start = at + len(START_CODE)
        at = data.find(START_CODE, start)
        if unit := data[start : min(len(data) if at < 0 else at, start + _MAX_HEADER_BYTES)].rstrip(b"\0"):
            yield unit
        if at < 0:
            return
    raise damaged()


class _Bits:
    """The fields of a NAL unit, in order."""

    def __init__(self, payload: bytes) -> None:
        payload = payload.replace(b"\0\0\3", b"\0\0")
        self._value, self._left = int.from_bytes(payload, "big"), 8 * len(payload)

    def take(self, count: int) -> int:
        if count > self._left:
            raise damaged()
        self._left -= count
        return (self._value >> self._left) & ((1 << count) - 1)

    def golomb(self, most: int = 2**32) -> int:
        zeros = 0
        while zeros <= 32 and not self.take(1):
            zeros += 1
        value = (1 << zeros) - 1 + self.take(zeros)
        if value > most:
            raise damaged()
        return value

    def signed_golomb(self) -> int:
        value = self.golomb()
        return (value + 1) // 2 if value % 2 else -value // 2


def _read_h264(unit: bytes, contents: Contents) -> None:
    kind = unit[0] & 0x1F
    if kind in (7, 8):
        contents.parameter_sets.append(unit)
    if kind == 7:
        contents.has_sequence_set = True
        contents.sequence = _h264_sequence(_Bits(unit[1:]))
    elif kind == 6:
        contents.is_keyframe |= _has_recovery_point(unit[1:].replace(b"\0\0\3", b"\0\0"))
    elif kind in (1, 5):
        bits, sequence = _Bits(unit[1:32]), contents.sequence
        first_macroblock, slice_type, _ = bits.golomb(), bits.golomb(9), bits.golomb(255)
        contents.slices += 1
        contents.pictures += first_macroblock == 0
        contents.is_idr, contents.is_reference = kind == 5, bool(unit[0] & 0x60)
        contents.is_keyframe |= contents.is_idr
        if sequence:
            bits.take(2 * sequence.separate_planes)
            contents.frame_num = bits.take(sequence.frame_num_bits)
            # With one reference, nothing after an intra picture can look back past it.
            contents.is_keyframe |= slice_type == 7 and sequence.references <= 1


def _has_recovery_point(messages: bytes) -> bool:
    """Each SEI message is a type, a length and a payload. Those that precede a recovery point are short."""
    at = 0
    while at + 1 < len(messages) and messages[at] != _RECOVERY_POINT:
        at += 2 + messages[at + 1] if 255 not in messages[at : at + 2] else len(messages)
    return at + 1 < len(messages)


def _h264_sequence(bits: _Bits) -> Sequence:
    profile, _, _ = bits.take(8), bits.take(16), bits.golomb(31)
    separate_planes = False
    if profile in _H264_PROFILES_WITH_CHROMA_FORMAT:
        is_444 = bits.golomb(3) == 3
        separate_planes = is_444 and bool(bits.take(1))
        bits.golomb(), bits.golomb(), bits.take(1)  # bit depths, transform bypass
        if bits.take(1):
            _skip_scaling_lists(bits, 12 if is_444 else 8)
    frame_num_bits, order_type = bits.golomb(12) + 4, bits.golomb(2)
    if order_type == 0:
        bits.golomb()
    elif order_type == 1:
        bits.take(1), bits.golomb(), bits.golomb()
        for _ in range(bits.golomb(255)):
            bits.golomb()
    references, _ = bits.golomb(), bits.take(1)
    columns, rows, interlaced = bits.golomb() + 1, bits.golomb() + 1, not bits.take(1)
    check_size("The video", 16 * columns, (32 if interlaced else 16) * rows)
    return Sequence(frame_num_bits, references, interlaced, separate_planes)


def _skip_scaling_lists(bits: _Bits, count: int) -> None:
    for index in range(count):
        if bits.take(1):
            scale = 8
            for _ in range(16 if index < 6 else 64):
                scale = (scale + bits.signed_golomb()) % 256
                if scale == 0:
                    break


def _read_h265(unit: bytes, contents: Contents) -> None:
    kind = unit[0] >> 1 & 0x3F
    if kind in (32, 33, 34):
        contents.parameter_sets.append(unit)
    if kind == 33:
        contents.has_sequence_set = True
        check_size("The video", *_h265_size(_Bits(unit[2:])))
    elif kind < 32:
        contents.slices += 1
        contents.pictures += _Bits(unit[2:3]).take(1)
        contents.is_keyframe |= 16 <= kind <= 21


def _h265_size(bits: _Bits) -> tuple[int, int]:
    _, sub_layers, _ = bits.take(4), bits.take(3), bits.take(1)
    bits.take(96)  # profile, tier and level
    present = [(bits.take(1), bits.take(1)) for _ in range(sub_layers)]
    bits.take(2 * (8 - sub_layers) if sub_layers else 0)
    bits.take(sum(88 * profile + 8 * level for profile, level in present))
    bits.golomb(15)
    if bits.golomb(3) == 3:
        bits.take(1)
    return bits.golomb(), bits.golomb()
