"""The warp alone, and the making of a table, beside OpenCV's."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numpy as np

from bench.cases import CASES, Case, D
from bench.timing import least_cpu_ms
from camcal_ros import Calibration, make_calibration
from camcal_ros.common.process import tune_for_frames
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.resampler import Resampler
from camcal_ros.settings import Settings


def _medians_ms(contenders: list[Callable[[], object]], rounds: int) -> list[float]:
    """In turns, so that a noisy moment hits all alike. By the clock, which is what threads save."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, taken in zip(contenders, times, strict=True):
            for _ in range(5):
                started = time.perf_counter()
                contender()
                taken.append((time.perf_counter() - started) * 1e3)
    return [statistics.median(taken) for taken in times]


def camera_of(case: Case, model: str = "plumb_bob") -> Calibration:
    return make_calibration(case.width, case.height, model, case.k, D[: 5 if model == "plumb_bob" else 4], P=case.p)


def opencv_maps(camera: Calibration, kind: int) -> Any:
    library = cv2.fisheye if camera.lens.fisheye else cv2
    return library.initUndistortRectifyMap(camera.K, camera.D, camera.R, camera.P, (camera.width, camera.height), kind)


def _resampler(camera: Calibration, pixels: Any, threads: int = 1) -> Resampler:
    settings = Settings(threads=threads)
    return Resampler(Rectification.of(camera, settings), frame_from_array(pixels), settings)


def measure_warp() -> list[dict[str, Any]]:
    tune_for_frames()
    rows = []
    for name in (f"{size}-{encoding}" for size in ("vga", "1080p", "4k") for encoding in ("mono8", "rgb8")):
        camera, pixels = camera_of(CASES[name]), CASES[name].pixels()
        out = np.empty_like(pixels)
        for threads in (1, 2):
            cv2.setNumThreads(threads)
            theirs = [
                partial(cv2.remap, pixels, *opencv_maps(camera, kind), cv2.INTER_LINEAR, out)
                for kind in (cv2.CV_32FC1, cv2.CV_16SC2)
            ]
            ours, *remaps = _medians_ms(
                [partial(_resampler(camera, pixels, threads), frame_from_array(pixels), out), *theirs], 10
            )
            rows.append(
                {
                    "case": name,
                    "threads": threads,
                    "ours_ms": ours,
                    "cv2_remap_ms": min(remaps),
                    "times_faster": min(remaps) / ours,
                }
            )
    return rows


def measure_table() -> list[dict[str, Any]]:
    """From a calibration to a warp that is ready to run."""
    tune_for_frames()
    rows = []
    for name in ("vga-rgb8", "1080p-mono8", "1080p-rgb8"):
        for model in ("plumb_bob", "equidistant"):
            camera, pixels = camera_of(CASES[name], model), CASES[name].pixels()
            ours, theirs = least_cpu_ms(
                [partial(_resampler, camera, pixels), partial(opencv_maps, camera, cv2.CV_32FC1)], 4
            )
            rows.append({"case": name, "model": model, "ours_ms": ours, "opencv_ms": theirs})
    return rows
