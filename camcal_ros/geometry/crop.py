"""An ROI and binning of a raw image, on top of the driver's own, as CameraInfo describes them."""

from dataclasses import dataclass, replace
from typing import Protocol

from camcal_ros.common.errors import FrameError
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.geometry.window import Window


class CropOptions(Protocol):
    """The settings that a crop reads. `roi` is in unbinned sensor pixels."""

    @property
    def roi(self) -> tuple[int, int, int, int]: ...
    @property
    def binning_x(self) -> int: ...
    @property
    def binning_y(self) -> int: ...
    @property
    def driver_binning(self) -> str: ...


@dataclass(frozen=True)
class Crop:
    """Which pixels of the driver's image are kept, and the CameraInfo of what they become."""

    # x, y, width and height in the driver's image, in whole blocks of `binning`.
    box: tuple[int, int, int, int]
    binning: tuple[int, int]
    # A driver that skips keeps the first pixel of each block, where CameraInfo's readers expect the middle. The middle
    # lies this many of its pixels further right and down.
    shift: tuple[float, float]
    # K, P and the size are the driver's. Its binning is always one that combines.
    info: UncheckedCalibration

    @staticmethod
    def of(info: UncheckedCalibration | None, size: tuple[int, int], options: CropOptions) -> "Crop":
        """For images of `size`. The ROI starts at the driver's binned pixel that holds its corner."""
        info = _for_image(info, size)
        source = _driver_window(info, size)
        x, y, width, height = _roi_within(source, options.roi)
        step_x, step_y = int(source.binning_x), int(source.binning_y)
        across, down = max(options.binning_x, 1), max(options.binning_y, 1)
        left, top = int(x - source.x) // step_x, int(y - source.y) // step_y
        columns, rows = width // (step_x * across), height // (step_y * down)
        if not columns or not rows:
            raise FrameError(
                "bad crop",
                f"Binning {step_x * across}x{step_y * down} leaves no pixel of {width}x{height}. "
                "Lower binning_x and binning_y, or widen roi.",
            )
        roi = int(source.x) + left * step_x, int(source.y) + top * step_y, width, height
        binning = step_x * across, step_y * down
        skipped = source.skipping() if options.driver_binning == "skip" else source
        return Crop(
            (left, top, columns * across, rows * down),
            (across, down),
            (skipped.skip_x / step_x, skipped.skip_y / step_y),
            replace(info, roi=roi if any(options.roi) else info.roi, binning=binning),
        )

    @property
    def size(self) -> tuple[int, int]:
        """Of the cropped image."""
        return self.box[2] // self.binning[0], self.box[3] // self.binning[1]


def _for_image(info: UncheckedCalibration | None, size: tuple[int, int]) -> UncheckedCalibration:
    """An uncalibrated driver often states no size, or a wrong one. Then the image is taken as the whole sensor."""
    if info is None:
        return UncheckedCalibration(*size, "", (), (0.0,) * 9)
    window = _driver_window(info, size)
    if info.k[0] == 0 and window.size != size:
        return replace(info, width=size[0], height=size[1], binning=(0, 0), roi=(0, 0, 0, 0))
    if info.k[0] == 0 and not (info.width and info.height):
        return replace(info, width=int(window.x + window.width), height=int(window.y + window.height))
    if window.size != size:
        raise FrameError(
            "size mismatch",
            f"The image is {size[0]}x{size[1]} but its calibration describes {window.size[0]}x{window.size[1]}. "
            "Calibrate at this size, or have the driver state its ROI and binning.",
        )
    return info


def _driver_window(info: UncheckedCalibration, size: tuple[int, int]) -> Window:
    across, down = max(info.binning[0], 1), max(info.binning[1], 1)
    whole = 0, 0, info.width or size[0] * across, info.height or size[1] * down
    return Window(*(info.roi if any(info.roi) else whole), across, down)


def _roi_within(source: Window, roi: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    left, top, sent_width, sent_height = int(source.x), int(source.y), int(source.width), int(source.height)
    x, y, width, height = roi if any(roi) else (left, top, sent_width, sent_height)
    if x < left or y < top or x + width > left + sent_width or y + height > top + sent_height:
        raise FrameError(
            "bad crop",
            f"roi is {width}x{height} at ({x}, {y}), which leaves the {sent_width}x{sent_height} at ({left}, {top}) "
            "that the driver sends. Give x, y, width, height in unbinned sensor pixels.",
        )
    return x, y, width, height
