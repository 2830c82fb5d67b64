"""The pipeline at 1080p on what a Rectifier never sees: JPEG, video's planes, and an roi that moves."""

import itertools
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import cv2
import numpy as np

from bench.cases import CASES
from bench.timing import least_cpu_ms
from bench.warp import camera_of, opencv_maps
from camcal_ros.common.process import tune_for_frames
from camcal_ros.imaging.frame import Frame, frame_from_array
from camcal_ros.imaging.pipeline import RECT, RECT_COLOUR, Pipeline, new_image
from camcal_ros.messages.compressed import decompress
from camcal_ros.settings import Settings

_CASE = CASES["1080p-rgb8"]
_BINNED = {"binning_x": 2, "binning_y": 2}


def photograph() -> Any:
    """Noise at every scale, which a JPEG packs about as tightly as a street."""
    random, picture = np.random.default_rng(0), np.full((1080, 1920, 3), 128, np.float32)
    for scale, strength, channels in ((120, 35, 3), (24, 14, 3), (8, 10, 1), (3, 5, 1), (1, 2, 1)):
        noise = random.normal(0, strength, (1080 // scale, 1920 // scale, channels)).astype(np.float32)
        picture += cv2.resize(noise, (1920, 1080), interpolation=cv2.INTER_CUBIC).reshape(1080, 1920, -1)
    return picture.clip(0, 255).astype(np.uint8)


def _job(settings: dict[str, Any], topics: list[str]) -> Callable[[Frame], None]:
    pipeline = Pipeline(Settings().updated(settings))
    rectification = pipeline.rectification(camera_of(_CASE))
    return lambda frame: pipeline.run(frame, rectification, topics, lambda _, *shape: new_image(*shape))


def measure_jpeg() -> list[dict[str, Any]]:
    """Beside the same job on a JPEG that is decoded whole first, and beside `imdecode` and a full-size `remap`."""
    tune_for_frames()
    maps, rows = opencv_maps(camera_of(_CASE), cv2.CV_32FC1), []
    jobs = {
        "colour": _job({}, [RECT_COLOUR]),
        "grey": _job({}, [RECT]),
        "colour, binning 2": _job(_BINNED, [RECT_COLOUR]),
        "grey, binning 2": _job(_BINNED, [RECT]),
        "colour, middle 640x360": _job({"roi": (640, 360, 640, 360)}, [RECT_COLOUR]),
    }

    def as_needed(job: Callable[[Frame], None], data: bytes) -> None:
        job(decompress("jpeg", data))

    def whole_first(job: Callable[[Frame], None], data: bytes) -> None:
        job(frame_from_array(decompress("jpeg", data).pixels))

    def opencv(data: Any) -> None:
        cv2.remap(cv2.imdecode(data, cv2.IMREAD_COLOR), *maps, cv2.INTER_LINEAR)

    for quality in (80, 95):
        data = cv2.imencode(".jpg", photograph(), [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        for name, job in jobs.items():
            ours, whole, theirs = least_cpu_ms(
                [partial(as_needed, job, bytes(data)), partial(whole_first, job, bytes(data)), partial(opencv, data)], 3
            )
            rows.append(
                {"case": name, "kB": len(data) // 1000, "ours_ms": ours, "whole_first_ms": whole, "opencv_ms": theirs}
            )
    return rows


def measure_outputs() -> list[dict[str, Any]]:
    """What each choice of topics costs, and nv12 to nv12 as it goes from a video decoder to an encoder."""
    tune_for_frames()
    picture, rows = photograph(), []
    packed = {"rgb8": picture, "bayer_rggb8": picture[..., 0], "yuyv": picture[..., :2]}
    packed["nv12"] = picture.reshape(-1, 1920)[:1620]
    for encoding, pixels in packed.items():
        frame = frame_from_array(np.ascontiguousarray(pixels), encoding)
        jobs = [partial(_job({}, topics), frame) for topics in ([RECT_COLOUR], [RECT], [RECT, RECT_COLOUR])]
        if encoding == "nv12":
            pipeline = Pipeline(Settings())
            jobs.append(partial(pipeline.rectify_planar, frame, pipeline.rectification(camera_of(_CASE))))
        names = ("colour_ms", "grey_ms", "both_ms", "nv12_ms")
        rows.append({"case": encoding, **dict(zip(names, least_cpu_ms(jobs), strict=False))})
    return rows


def measure_moving_roi() -> list[dict[str, Any]]:
    """A new roi for each of 60 rgb8 frames: from the settings to the rectified image. 30 Hz leaves 33 ms."""
    tune_for_frames()
    frame, rows = frame_from_array(_CASE.pixels(), "rgb8"), []
    kinds: dict[str, tuple[str, dict[str, Any]]] = {
        "plain": ("plumb_bob", {}),
        "binning 2": ("plumb_bob", _BINNED),
        "rotate 90": ("plumb_bob", {"rotate_deg": 90}),
        "fisheye as cylinder": ("equidistant", {"view": "cylindrical", "view_width": 1920, "view_height": 1080}),
    }
    for (width, height), (name, (model, chosen)) in itertools.product([(640, 360), (1800, 1000)], kinds.items()):
        camera, settings = camera_of(_CASE, model), Settings().updated(chosen)
        pipeline, taken = Pipeline(settings), []
        for step in range(60):
            started = time.process_time()
            pipeline = pipeline.with_options(replace(settings, roi=(step * 7 % 120, step * 3 // 2 % 80, width, height)))
            pipeline.rectify(frame, pipeline.rectification(camera))
            taken.append((time.process_time() - started) * 1e3)
        rows.append({"roi": f"{width}x{height}", "case": name, "median_ms": np.median(taken), "worst_ms": max(taken)})
    return rows
