"""1080p H.264 to H.264: `camcal bag --compress h264` beside ffmpeg's remap filter, at the same encoder settings.

ffmpeg has the lighter job: it is given its maps, reads and writes a bare stream, and takes the nearest pixel.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bench.cases import CASES, IDENTITY, D
from camcal_ros.common.errors import require
from camcal_ros.imaging.video.encoder import CONSTANT_QUALITY, X264_OPTIONS
from camcal_ros.messages.video import COMPRESSED_VIDEO, COMPRESSED_VIDEO_FIELDS

_CASE, _INFO = CASES["1080p-rgb8"], "sensor_msgs/msg/CameraInfo"
_FRAMES, _RATE_HZ, _RUNS = 300, 30, 3
_FFMPEG = ["ffmpeg", "-v", "error", "-y"]


def measure(frames: int = _FRAMES) -> list[dict[str, Any]]:
    if not shutil.which("ffmpeg"):
        sys.exit("This part needs ffmpeg: sudo apt install ffmpeg")
    encoder = [word for name, value in (X264_OPTIONS | CONSTANT_QUALITY).items() for word in (f"-{name}", value)]
    commands = {
        "camcal bag": [
            sys.executable,
            "-m",
            "camcal_ros",
            *["bag", "in", "-o", "out", "--force", "--compress", "h264"],
        ],
        "ffmpeg remap": [
            *_FFMPEG,
            *f"-r {_RATE_HZ} -i in.h264 -i x.pgm -i y.pgm -lavfi [0]format=yuv444p[in];[in][1][2]remap".split(),
            *f"-pix_fmt yuv420p -c:v libx264 -g {_RATE_HZ} -sc_threshold 0".split(),
            *encoder,
            "out.h264",
        ],
    }
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        _film(Path(folder), frames)
        _record(Path(folder))
        _save_maps(Path(folder))
        for _ in range(_RUNS):
            for name, command in commands.items():
                runs[name].append(_timed(command, folder))
    medians = {name: map(statistics.median, zip(*taken, strict=True)) for name, taken in runs.items()}
    return [
        {"1080p H.264 frames": frames, "contender": name, "seconds": seconds, "cpu_seconds": cpu_seconds}
        for name, (seconds, cpu_seconds) in medians.items()
    ]


def _timed(command: list[str], folder: str) -> tuple[float, float]:
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime


def _film(folder: Path, frames: int) -> None:
    """A moving test pattern with a sensor's noise, at a camera's usual 8 Mbit/s."""
    source = f"-f lavfi -i testsrc2=s={_CASE.width}x{_CASE.height}:r={_RATE_HZ} -vf noise=alls=6:allf=t"
    encoder = f"-c:v libx264 -preset superfast -bf 0 -g {_RATE_HZ} -b:v 8M -colorspace bt709 -pix_fmt yuv420p"
    subprocess.run([*_FFMPEG, *f"{source} -frames:v {frames} {encoder} in.h264".split()], cwd=folder, check=True)


def _record(folder: Path) -> None:
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg(COMPRESSED_VIDEO_FIELDS, COMPRESSED_VIDEO))
    types, matrices = store.types, [np.array(matrix) for matrix in (D, _CASE.k, IDENTITY, _CASE.p)]
    roi = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
    with (
        require("av", "video").open(folder / "in.h264") as film,
        Writer(folder / "in", version=8, storage_plugin=StoragePlugin.MCAP) as bag,
    ):
        infos = bag.add_connection("/camera/camera_info", _INFO, typestore=store)
        videos = bag.add_connection("/camera/image_raw/foxglove", COMPRESSED_VIDEO, typestore=store)
        for number, packet in enumerate(packet for packet in film.demux() if packet.size):
            time_ns = number * 10**9 // _RATE_HZ
            stamp = types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9))
            header = types["std_msgs/msg/Header"](stamp, "camera")
            info = types[_INFO](header, _CASE.height, _CASE.width, "plumb_bob", *matrices, 0, 0, roi)
            video = types[COMPRESSED_VIDEO](stamp, "camera", np.frombuffer(bytes(packet), np.uint8), "h264")
            bag.write(infos, time_ns, store.serialize_cdr(info, _INFO))
            bag.write(videos, time_ns, store.serialize_cdr(video, COMPRESSED_VIDEO))


def _save_maps(folder: Path) -> None:
    k, p, size = np.reshape(_CASE.k, (3, 3)), np.reshape(_CASE.p, (3, 4)), (_CASE.width, _CASE.height)
    for name, table in zip(
        "xy", cv2.initUndistortRectifyMap(k, np.array(D), np.eye(3), p, size, cv2.CV_32FC1), strict=True
    ):
        cv2.imwrite(str(folder / f"{name}.pgm"), np.where(table < -0.5, 65535, np.rint(table)).astype(np.uint16))
