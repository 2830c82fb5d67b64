"""The settings that the pipeline takes."""

from dataclasses import dataclass

from camcal_ros.common.setting import (
    SWITCH,
    TEXT,
    number,
    numbered_word,
    setting,
)
from camcal_ros.geometry.options import ViewOptions


@dataclass(frozen=True)
class ImageOptions(ViewOptions):
    """How the pixels of a view are made."""

    rescale_calibration: bool = setting(
        False, SWITCH, "image", "Accepts images that are a scaled copy of the calibrated size."
    )
    interpolation: int = setting(
        1, numbered_word("nearest", "linear", "cubic", "area", "lanczos"), "image", "How pixels are sampled."
    )
    debayer: int = setting(
        0,
        numbered_word("bilinear", "edge_aware", "edge_aware_weighted", "vng"),
        "image",
        "How a Bayer mosaic becomes colour.",
    )
    encoding: str = setting("", TEXT, "image", "The image encoding to use in place of the one that the driver states.")
    threads: int = setting(1, number(1, 64, whole=True), "image", "How many threads share the warp of one frame.")
