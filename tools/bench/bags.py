"""`camcal bag` beside a plain rosbags and cv2.remap loop. Both copy the recording and add the rectified images."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from bench.cases import CASES, IDENTITY, D
from bench.processes import TOOLS

_IMAGE, _INFO = "sensor_msgs/msg/Image", "sensor_msgs/msg/CameraInfo"
_SHORT, _LONG = 30, 300


def measure() -> list[dict[str, Any]]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        bag, out = Path(folder, "in"), Path(folder, "out")
        commands = {
            "camcal bag": [sys.executable, "-m", "camcal_ros", "bag", str(bag), "-o", str(out)],
            "plain loop": [sys.executable, "-m", "bench.bags", str(bag), str(out)],
        }
        for frames in (_SHORT, _LONG):
            subprocess.run([sys.executable, "-m", "bench.bags", str(bag), str(frames)], cwd=TOOLS, check=True)
            runs: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
            for _ in range(3):
                for name, command in commands.items():
                    os.sync()
                    runs[name].append(_timed(command))
                    shutil.rmtree(out)
            for name, taken in runs.items():
                seconds, peak_mb = map(statistics.median, zip(*taken, strict=True))
                rows.append(
                    {"1080p rgb8 frames": frames, "contender": name, "seconds": seconds, "peak_mb": round(peak_mb)}
                )
            shutil.rmtree(bag)
    return rows


def _timed(command: list[str]) -> tuple[float, float]:
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=TOOLS, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def _record(path: Path, frames: int) -> None:
    store, case = get_typestore(Stores.ROS2_HUMBLE), CASES["1080p-rgb8"]
    types, pixels = store.types, case.pixels().ravel()
    roi = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        infos = writer.add_connection("/camera/camera_info", _INFO, typestore=store)
        images = writer.add_connection("/camera/image_raw", _IMAGE, typestore=store)
        for second in range(frames):
            start = (
                types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](second, 0), "camera"),
                case.height,
                case.width,
            )
            info = types[_INFO](*start, "plumb_bob", *map(np.array, (D, case.k, IDENTITY, case.p)), 0, 0, roi)
            writer.write(infos, second * 10**9, store.serialize_cdr(info, _INFO))
            writer.write(
                images,
                second * 10**9,
                store.serialize_cdr(types[_IMAGE](*start, "rgb8", 0, case.width * 3, pixels), _IMAGE),
            )


def _plain_loop(bag: Path, out: Path) -> None:
    store, maps = get_typestore(Stores.ROS2_HUMBLE), ()
    with Reader(bag) as reader, Writer(out, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        copies = {old.id: writer.add_connection(old.topic, old.msgtype, typestore=store) for old in reader.connections}
        added = writer.add_connection("/camera/image_rect_color", _IMAGE, typestore=store)
        for connection, time_ns, data in reader.messages():
            writer.write(copies[connection.id], time_ns, data)
            message = store.deserialize_cdr(data, connection.msgtype)
            if connection.msgtype == _IMAGE:
                rectified = cv2.remap(message.data.reshape(message.height, message.width, 3), *maps, cv2.INTER_LINEAR)
                writer.write(added, time_ns, store.serialize_cdr(replace(message, data=rectified.ravel()), _IMAGE))
            elif not maps:
                k, r, p = message.k.reshape(3, 3), message.r.reshape(3, 3), message.p.reshape(3, 4)
                maps = cv2.initUndistortRectifyMap(k, message.d, r, p, (message.width, message.height), cv2.CV_32FC1)


if __name__ == "__main__":
    if sys.argv[2].isdecimal():
        _record(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        _plain_loop(Path(sys.argv[1]), Path(sys.argv[2]))
