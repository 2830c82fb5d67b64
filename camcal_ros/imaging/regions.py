"""Rectangles of a frame as frames of their own, such as the two eyes of a stereo camera that sends one image."""

from camcal_ros.common.errors import FrameError
from camcal_ros.imaging.colour import to_colour
from camcal_ros.imaging.encodings import ENCODINGS, Encoding
from camcal_ros.imaging.frame import Frame

# x, y, width, height
Box = tuple[int, int, int, int]

# Debayering looks at this many neighbours each way. Even, to keep the pattern.
_MARGIN = 2


def region(frame: Frame, box: Box) -> Frame:
    """The same bytes, with no copy. YUV becomes BGR where the box parts pixels that share their colour."""
    x, y, width, height = box
    across, down = _colour_block(frame.encoding)
    if x % across or width % across or y % down or height % down:
        return colour_region(frame, box)
    pixels = frame.pixels[y : y + height, x : x + width]
    if frame.chroma is None:
        return Frame(_seen_from(frame.encoding, x, y), pixels)
    chroma = frame.chroma[y // down : (y + height) // down, 2 * x // across : 2 * (x + width) // across]
    return Frame(frame.encoding, pixels, chroma)


def colour_region(frame: Frame, box: Box) -> Frame:
    """In `frame.encoding.as_colour`, the same as converting the whole frame would give."""
    x, y, width, height = box
    left, top = (max(start // 2 * 2 - _MARGIN, 0) for start in (x, y))
    right = min((x + width + 1) // 2 * 2 + _MARGIN, frame.size[0])
    bottom = min((y + height + 1) // 2 * 2 + _MARGIN, frame.size[1])
    around = region(frame, (left, top, right - left, bottom - top))
    rows = to_colour(around, 0, slice(y - top, y - top + height))
    return Frame(frame.encoding.as_colour, rows[:, x - left : x - left + width])


def eye_size(size: tuple[int, int], layout: str) -> tuple[int, int]:
    """Of each eye, in a frame whose layout is side_by_side or top_bottom."""
    across, down = {"side_by_side": (2, 1), "top_bottom": (1, 2)}[layout]
    if size[0] % across or size[1] % down:
        raise FrameError(
            "bad size",
            f"The image is {size[0]}x{size[1]}, but stereo_layout {layout} needs an even "
            f"{'width' if across == 2 else 'height'}. Check stereo_layout, and the driver's size.",
        )
    return size[0] // across, size[1] // down


def split_eyes(frame: Frame, layout: str) -> tuple[Frame, Frame]:
    """The left or upper half, and the other. Their Bayer patterns differ where the half is odd."""
    width, height = eye_size(frame.size, layout)
    second = frame.size[0] - width, frame.size[1] - height, width, height
    return region(frame, (0, 0, width, height)), region(frame, second)


def _colour_block(encoding: Encoding) -> tuple[int, int]:
    """How many pixels share one U and V, across and down."""
    if encoding.name in ("nv12", "nv21"):
        return 2, 2
    return (2, 1) if encoding.family == "yuv422" else (1, 1)


def _seen_from(encoding: Encoding, x: int, y: int) -> Encoding:
    """A Bayer pattern is named after the top-left tile, so its name follows the corner."""
    if encoding.family != "bayer":
        return encoding
    tile = encoding.name.removeprefix("bayer_")
    moved = "".join(tile[(y + row) % 2 * 2 + (x + column) % 2] for row in (0, 1) for column in (0, 1))
    return ENCODINGS[f"bayer_{moved}{encoding.bits}"]
