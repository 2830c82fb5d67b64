"""Four 1280 x 966 rgb8 fisheyes joined to 1000 x 1000, beside four cv2.remap calls and a numpy blend."""

import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from camcal_ros import Calibration, load_calibration
from camcal_ros.common.process import tune_for_frames
from camcal_ros.demo import rig
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.surround.seams import blend_weights
from camcal_ros.imaging.surround.sight import Shot
from camcal_ros.imaging.surround.stitcher import Stitcher
from camcal_ros.settings import Settings

_SIZE = (1280, 966)
_SETTINGS = Settings(view="ground", ground_extent=(-3.65, 6.35, -5.0, 5.0), ground_resolution=0.01)
_ROUNDS = 60


def measure() -> list[dict[str, Any]]:
    """Mean CPU time at 30 Hz, on one thread. Only ours evens the exposure, and smooths where the view shrinks."""
    tune_for_frames()
    cameras, stitcher = _cameras(), Stitcher(_SETTINGS)
    random = np.random.default_rng(0)
    frames = {name: frame_from_array(random.integers(20, 230, (*_SIZE[::-1], 3), np.uint8), "rgb8") for name in cameras}

    def shots() -> dict[str, Shot]:
        canvas = stitcher.canvas(cameras.values())
        return {name: stitcher.shot(name, cameras[name], frames[name], canvas) for name in cameras}

    tables_ms = _cpu_ms(lambda: stitcher.join(shots()))
    times_s = itertools.count(1 / 30, 1 / 30)
    peers = [_peer(shots(), kind) for kind in (cv2.CV_32FC1, cv2.CV_16SC2)]
    contenders = [lambda: stitcher.join(shots(), next(times_s)), *peers]
    # In turns, so that a noisy moment hits all alike, and nobody finds its tables in the processor's cache.
    rounds = [[_cpu_ms(contender) for contender in contenders] for _ in range(_ROUNDS)]
    ours, *theirs = map(statistics.mean, zip(*rounds, strict=True))
    return [
        {
            "case": "4 x 1280x966 rgb8 to 1000x1000",
            "ours_ms": ours,
            "hz_on_one_core": 1e3 / ours,
            "remap_and_blend_ms": min(theirs),
            "share_of_its_cpu": ours / min(theirs),
            "first_picture_ms": tables_ms,
        }
    ]


def _cameras() -> dict[str, Calibration]:
    with tempfile.TemporaryDirectory() as folder:
        for name, data in rig.calibration_files(*_SIZE).items():
            Path(folder, name).write_bytes(data)
        return {path.stem: load_calibration(path) for path in sorted(Path(folder).iterdir())}


def _peer(shots: Mapping[str, Shot], map_kind: int) -> Callable[[], Any]:
    """With our tables and weights, all made beforehand: float32, and one for each channel, which numpy does best."""
    weights = blend_weights({name: shot.sight.quality for name, shot in shots.items()})
    cameras = []
    for name, shot in shots.items():
        maps = [np.nan_to_num(table, nan=-1) for table in (shot.sight.map_x, shot.sight.map_y)]
        maps = list(cv2.convertMaps(*maps, map_kind)) if map_kind == cv2.CV_16SC2 else maps
        cameras.append((shot.frame.pixels, maps, np.dstack([weights[name]] * 3)))

    def join() -> Any:
        total = np.zeros_like(cameras[0][2])
        for pixels, maps, weight in cameras:
            total += cv2.remap(pixels, *maps, cv2.INTER_LINEAR) * weight
        return total.astype(np.uint8)

    return join


def _cpu_ms(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return (time.process_time() - started) * 1e3
