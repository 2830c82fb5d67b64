"""The layouts in config/, for the launch files' names. `python -m camcal_ros.viewer.stock config` saves them."""

import sys
from pathlib import Path

from camcal_ros.cameras.topics import CALIBRATION_RECT, RAW
from camcal_ros.common.files import write_atomically
from camcal_ros.imaging.pipeline import RECT_COLOUR
from camcal_ros.viewer.layout import Picture, Placed, Scene, layout_file

_STEREO = "/stereo/left", "/stereo/right"
_RIG = "/front", "/rear", "/mirror_left", "/mirror_right"


def stock_layouts() -> dict[str, bytes]:
    """By file name."""
    # The frames' names are the driver's, so the viewer is left to choose one to follow.
    pair = Scene("", tuple(Placed(_rectified(name), 0.05) for name in _STEREO), (0.05, 0, 0.03), 0.15, is_optical=True)
    car = Scene("base_link", tuple(Placed(_rectified(name), 0.5) for name in _RIG), (1.5, 0, 0.5), 3.5)
    return {
        "foxglove_mono.json": layout_file([_both("/camera")]),
        "foxglove_stereo.json": layout_file([_both(name) for name in _STEREO], pair),
        "foxglove_rig.json": layout_file([_both(name) for name in _RIG], car),
    }


def _rectified(namespace: str) -> Picture:
    return Picture(f"{namespace}/{RECT_COLOUR}", f"{namespace}/{CALIBRATION_RECT}")


def _both(namespace: str) -> list[Picture]:
    return [Picture(f"{namespace}/{RAW}"), _rectified(namespace)]


if __name__ == "__main__":
    for file_name, content in stock_layouts().items():
        write_atomically(Path(sys.argv[1], file_name), content)
