from camcal_ros.geometry.arrays import Array

def plan(x: Array, y: Array, size: tuple[int, int], nearest: bool, /) -> object: ...
def rows_read(plan: object, /) -> tuple[int, int]: ...
def apply(
    plan: object,
    format_pixels_chroma: tuple[int, Array, Array | None],
    across_down_left_top: tuple[int, int, int, int],
    colour_grey_red_first: tuple[Array | None, Array | None, bool],
    band: int,
    bands: int,
    /,
) -> None: ...
def instructions() -> str: ...
