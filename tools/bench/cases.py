"""The cameras that the benchmark uses, and what they send."""

from dataclasses import dataclass
from typing import Any

import numpy as np

D = [-0.2, 0.05, 0.001, -0.0005, 0.0]
IDENTITY = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]


@dataclass(frozen=True)
class Case:
    """A camera with a mild plumb_bob lens, or a pair of them."""

    width: int
    height: int
    encoding: str
    binning: int = 1
    sides: tuple[str, ...] = ("",)

    @property
    def outputs(self) -> list[str]:
        return {"mono8": ["image_rect"], "rgb8": ["image_rect_color"]}.get(
            self.encoding, ["image_rect_color", "image_rect"]
        )

    @property
    def k(self) -> list[float]:
        focal = 0.7 * self.width
        return [focal, 0.0, self.width / 2 + 3.5, 0.0, focal, self.height / 2 - 2.5, 0.0, 0.0, 1.0]

    @property
    def p(self) -> list[float]:
        fx, _, cx, _, fy, cy = self.k[:6]
        return [0.96 * fx, 0.0, cx, 0.0, 0.0, 0.96 * fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0]

    def pixels(self) -> Any:
        shape = (self.height, self.width, 3) if self.encoding == "rgb8" else (self.height, self.width)
        return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


SIZES = {"vga": (640, 480), "1080p": (1920, 1080), "4k": (3840, 2160)}
CASES = {
    **{
        f"{name}-{encoding.partition('_')[0]}": Case(*size, encoding)
        for name, size in SIZES.items()
        for encoding in ("mono8", "rgb8", "bayer_rggb8")
    },
    "1080p-rgb8-binning2": Case(1920, 1080, "rgb8", binning=2),
    "1080p-mono8-binning2": Case(1920, 1080, "mono8", binning=2),
    "1080p-mono8-stereo": Case(1920, 1080, "mono8", sides=("left/", "right/")),
}
