"""Starting the contenders, on loopback, and reading what they cost."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.node_cases import NodeCase
from camcal_ros.nodes.ros.dds_profile import loopback_environment

Process = subprocess.Popen[str]
TOOLS = str(Path(__file__).resolve().parents[1])


@contextmanager
def running(command: list[str], environment: dict[str, str], talks: bool = False) -> Iterator[Process]:
    pipe = subprocess.PIPE if talks else subprocess.DEVNULL
    errors = None if talks else subprocess.DEVNULL
    with subprocess.Popen(
        command, env=environment, stdin=pipe, stdout=pipe, stderr=errors, text=True, cwd=TOOLS
    ) as process:
        try:
            yield process
        finally:
            # Gently, so that its shared memory is freed. A driver ends with its input.
            if process.stdin:
                with suppress(OSError):
                    process.stdin.close()
            else:
                process.send_signal(signal.SIGINT)
            try:
                process.wait(3)
            except subprocess.TimeoutExpired:
                process.kill()


def ros2_environment(number: int = 0) -> dict[str, str]:
    return {**os.environ, **loopback_environment(20 + number)}


def our_node(case: NodeCase) -> list[str]:
    """Not the installed executable, so that PYTHONPATH chooses the checkout."""
    program = f"from camcal_ros.nodes.main import {case.executable} as main; main()"
    settings = [word for name, value in case.parameters.items() for word in ("-p", f"{name}:={value}")]
    return [sys.executable, "-c", program, "--ros-args", *settings]


def cpu_ms(process: Process) -> float:
    """Of all its threads, in user and kernel mode: the clock that clock_getcpuclockid gives on Linux."""
    return time.clock_gettime(~process.pid << 3 | 2) * 1e3


def memory_mb(process: Process, field: str = "VmHWM") -> float:
    """VmHWM is the peak resident size, VmRSS the present one. Both count the shared memory that it has touched."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")
