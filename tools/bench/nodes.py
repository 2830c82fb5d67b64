"""Every contender of a case runs at once, each on its own graph, and they take turns of 25 frames."""

import json
import socket
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench.cases import CASES
from bench.processes import Process, cpu_ms, memory_mb, our_node, ros2_environment, running

_TURN = 25
# Keeps the drivers' own page faults out of every contender's round trip.
_DRIVER_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**29), "MALLOC_ARENA_MAX": "1"}
_IMAGE_PROC = Path("/usr/lib/image_proc/image_proc")
_ROS1_NEEDS = (
    _IMAGE_PROC,
    Path("/usr/bin/rosmaster"),
    Path("/usr/share/nodelet/package.xml"),
    Path("/usr/lib/python3/dist-packages/rospy"),
)


@dataclass
class Contender:
    name: str
    nodes: list[Process]
    driver: Process
    trips: list[float | None] = field(default_factory=list)
    cpu_ms: float = 0.0
    failed: bool = False

    def turn(self, frames: int, counts: bool = True) -> None:
        assert self.driver.stdin and self.driver.stdout
        try:
            before = sum(map(cpu_ms, self.nodes))
            print(frames, file=self.driver.stdin, flush=True)
            trips = json.loads(self.driver.stdout.readline())
            if counts:
                self.trips += trips
                self.cpu_ms += sum(map(cpu_ms, self.nodes)) - before
        except (OSError, ValueError):
            self.failed = True

    def figures(self) -> dict[str, Any]:
        trips = [trip for trip in self.trips if trip is not None]
        if self.failed or not trips:
            return {"missing": "it did not answer"}
        return {
            "cpu_ms": self.cpu_ms / len(self.trips),
            "median_ms": float(np.median(trips)),
            "p99_ms": float(np.percentile(trips, 99)),
            "delivered": len(trips),
            "sent": len(self.trips),
            "peak_mb": round(sum(map(memory_mb, self.nodes))),
        }


def measure(names: list[str], frames: int) -> list[dict[str, Any]]:
    rows = []
    for name in names:
        print(f"{name}...", file=sys.stderr)
        with ExitStack() as stack:
            contenders = _ros2_contenders(stack, name)
            if absent := _why_no_image_proc(name):
                rows.append({"case": name, "contender": "image_proc", "missing": absent})
            else:
                contenders.insert(1, _image_proc(stack, name))
            for contender in contenders:
                contender.turn(10, counts=False)
            for done in range(0, frames, _TURN):
                for contender in contenders:
                    contender.turn(min(_TURN, frames - done))
            rows += [{"case": name, "contender": contender.name, **contender.figures()} for contender in contenders]
    return rows


def _ros2_contenders(stack: ExitStack, name: str) -> list[Contender]:
    case, contenders = CASES[name], []
    for number, kind in enumerate(("camcal_ros", "textbook", "relay", "tuned-relay")):
        environment, outputs = ros2_environment(number), case.outputs[: 1 if "relay" in kind else None]
        command = [sys.executable, "-m", "bench.peers", kind, name] if number else our_node(case)
        node = stack.enter_context(running(command, environment))
        driver = [sys.executable, "-m", "bench.driver", "ros2", name, ",".join(outputs)]
        contenders.append(
            Contender(kind, [node], stack.enter_context(running(driver, environment | _DRIVER_MALLOC, talks=True)))
        )
    return contenders


def _why_no_image_proc(name: str) -> str:
    if CASES[name].binning > 1:
        return "it has no binning"
    return "" if all(path.exists() for path in _ROS1_NEEDS) else "not installed; see docs/performance.md"


def _image_proc(stack: ExitStack, name: str) -> Contender:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {
        "PATH": "/usr/bin:/bin",
        "ROS_HOME": stack.enter_context(tempfile.TemporaryDirectory()),
        "ROS_MASTER_URI": f"http://127.0.0.1:{port}",
        "ROS_IP": "127.0.0.1",
        "ROS_HOSTNAME": "localhost",
        "ROS_PACKAGE_PATH": "/usr/share",
        "CMAKE_PREFIX_PATH": "/usr",
    }
    case = CASES[name]
    stack.enter_context(running(["rosmaster", "--core", "-p", str(port)], environment))
    for _ in range(100):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                break
        time.sleep(0.1)
    nodes = [
        stack.enter_context(running([str(_IMAGE_PROC), f"__ns:=/{side.strip('/')}"], environment))
        for side in case.sides
    ]
    driver = ["/usr/bin/python3", "-m", "bench.driver", "ros1", name, ",".join(case.outputs)]
    return Contender(
        "image_proc", nodes, stack.enter_context(running(driver, environment | _DRIVER_MALLOC, talks=True))
    )
