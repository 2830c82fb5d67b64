"""Our node over time: a minute at 30 Hz, and its memory over many frames and calibrations."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bench.node_cases import CASES
from bench.processes import Process, cpu_ms, memory_mb, our_node, ros2_environment, running
from camcal_ros.common.process import tune_for_frames

# The case, whether every frame brings a new calibration, and the seconds.
_MINUTES = (
    ("1080p-rgb8", False, 60),
    ("1080p-bayer", False, 60),
    ("vga-rgb8", True, 20),
    ("1080p-rgb8-moving-roi", False, 20),
)


@contextmanager
def _camera_and_node(name: str) -> Iterator[tuple[Any, Process]]:
    import rclpy

    from bench.driver import Driver

    tune_for_frames()
    os.environ.update(ros2_environment())
    case = CASES[name]
    with running(our_node(case), ros2_environment()) as node:
        rclpy.init()
        link = Driver(case, case.outputs)
        link.warm_up()
        yield link, node
        link.close()
        rclpy.shutdown()


def measure_minute() -> list[dict[str, Any]]:
    rows = []
    for name, recalibrates, seconds in _MINUTES:
        with _camera_and_node(name) as (link, node):
            started, cpu_before, frames = time.monotonic(), cpu_ms(node), 30 * seconds
            for frame in range(1, frames + 1):
                link.info.d[0] += 1e-6 * recalibrates
                link.send()
                while (left := started + frame / 30 - time.monotonic()) > 0:
                    link.hear(left)
            used_ms, seconds_taken = cpu_ms(node) - cpu_before, time.monotonic() - started
            while link.hear(1.0):
                pass
            rows.append(
                {
                    "case": name + ", a new calibration with every frame" * recalibrates,
                    "sent": frames,
                    "delivered": link.heard // len(CASES[name].outputs),
                    "rate_hz": frames / seconds_taken,
                    "cpu_ms": used_ms / frames,
                    "peak_mb": round(memory_mb(node)),
                }
            )
    return rows


def measure_growth() -> list[dict[str, Any]]:
    rows = []
    with _camera_and_node("vga-rgb8") as (link, node):
        for frame in range(1, 10_001):
            link.info.d[0] += 1e-6 * (frame % 10 == 0)
            link.send()
            link.hear(2.0)
            if frame in (1000, 2500, 5000, 7500, 10_000):
                rows.append(
                    {
                        "frames": frame,
                        "calibrations": frame // 10,
                        "delivered": link.heard,
                        "resident_mb": memory_mb(node, "VmRSS"),
                    }
                )
    return rows
