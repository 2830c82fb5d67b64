"""The sizes past which input is refused, before anything is allocated for it."""

from camcal_ros.common.errors import FrameError

MAX_SIDE_PX = 16_384
MAX_PIXELS = 128_000_000
MAX_FILE_BYTES = 4 * 2**20
MAX_NESTING = 32
MAX_FILE_VALUES = 200_000
MAX_KEYS = 1000
# In all the mappings of a script's dump together.
MAX_SEARCHED_KEYS = 10_000
# Archives hold images and look-up tables beside the calibration. Those are skipped, never held in memory.
MAX_ARCHIVE_BYTES = 2**30
MAX_ARCHIVE_MEMBERS = 10_000


def check_size(what: str, width: int, height: int) -> None:
    if width < 1 or height < 1:
        raise FrameError("bad size", f"{what} is {width}x{height}. It needs at least one pixel each way.")
    if max(width, height) > MAX_SIDE_PX or width * height > MAX_PIXELS:
        raise FrameError(
            "bad size",
            f"{what} is {width}x{height}, past the limit of {MAX_SIDE_PX} px a side and "
            f"{MAX_PIXELS // 10**6} megapixels. Correct the size, or use a smaller one.",
        )
