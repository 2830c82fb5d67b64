"""`Rectifier.rectify` at 1080p for each kind of camera, beside plain OpenCV doing the same on one thread."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cv2
import numpy as np

from bench.cases import CASES
from bench.timing import least_cpu_ms
from bench.warp import camera_of, opencv_maps
from camcal_ros import Calibration, Rectifier
from camcal_ros.common.process import tune_for_frames
from camcal_ros.imaging.encodings import ENCODINGS

_TO_BGR = {
    "bayer_rggb8": cv2.COLOR_BayerBG2BGR,
    "bayer_rggb16": cv2.COLOR_BayerBG2BGR,
    "yuyv": cv2.COLOR_YUV2BGR_YUY2,
    "nv12": cv2.COLOR_YUV2BGR_NV12,
}


@dataclass(frozen=True)
class Job:
    """What is rectified and how, and the share of OpenCV's time that we aim to stay within."""

    encoding: str
    target: float | None
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def is_nearest(self) -> bool:
        return "interpolation" in self.settings or ENCODINGS[self.encoding].family == "depth"

    def pixels(self) -> Any:
        encoding = ENCODINGS[self.encoding]
        shape = (1620 if encoding.family == "planar" else 1080, 1920, encoding.channels)
        return np.random.default_rng(0).integers(0, 2 ** min(encoding.bits, 16), shape).astype(encoding.dtype).squeeze()


JOBS = {
    "mono8": Job("mono8", 0.11),
    "rgb8": Job("rgb8", 0.2),
    "bgra8": Job("bgra8", None),
    **{name: Job(name, 0.22) for name in ("bayer_rggb8", "yuyv", "nv12")},
    **{name: Job(name, 0.35) for name in ("mono16", "rgb16", "bayer_rggb16")},
    **{f"{name} nearest": Job(name, 0.5, {"interpolation": "nearest"}) for name in ("mono8", "rgb8")},
    **{f"{name} depth": Job(name, 0.5) for name in ("16UC1", "32FC1")},
    **{
        f"{name} binning {by}": Job(name, 0.15 if by > 2 else None, {"binning_x": by, "binning_y": by})
        for name in ("mono8", "rgb8", "bayer_rggb8")
        for by in (2, 3, 4)
    },
    **{f"{name} rotate 90": Job(name, None, {"rotate_deg": 90}) for name in ("mono8", "rgb8")},
}


def measure() -> list[dict[str, Any]]:
    """OpenCV has the faster of its two types of map. It neither bins nor turns: those are held against full size."""
    tune_for_frames()
    camera, rows = camera_of(CASES["1080p-rgb8"]), []
    for name, job in JOBS.items():
        pixels = job.pixels()
        ours = partial(Rectifier(camera, **job.settings).rectify, pixels, job.encoding)
        peers = [partial(_with_opencv, job, pixels, maps) for maps in _maps(camera, job.is_nearest)]
        ours_ms, *theirs = least_cpu_ms([ours, *peers])
        share = ours_ms / min(theirs)
        rows.append(
            {"case": name, "ours_ms": ours_ms, "opencv_ms": min(theirs), "share": share, "target": job.target or ""}
        )
    return rows


def _maps(camera: Calibration, is_nearest: bool) -> list[Any]:
    floats = opencv_maps(camera, cv2.CV_32FC1)
    return [floats, cv2.convertMaps(*floats, cv2.CV_16SC2, nninterpolation=is_nearest)]


def _with_opencv(job: Job, pixels: Any, maps: Any) -> Any:
    colour = cv2.cvtColor(pixels, _TO_BGR[job.encoding]) if job.encoding in _TO_BGR else pixels
    return cv2.remap(colour, *maps, cv2.INTER_NEAREST if job.is_nearest else cv2.INTER_LINEAR)
