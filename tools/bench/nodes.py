"""Every contender of a case runs at once, each on its own graph, and they take turns of 25 frames."""

import argparse
import json
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench import image_proc
from bench.node_cases import CASES, NodeCase
from bench.processes import TOOLS, Process, cpu_ms, memory_mb, our_node, ros2_environment, running

_TURN = 25
# The malloc settings of tune_for_frames, as variables. They also keep the drivers' page faults out.
_TUNED = {
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
    "MALLOC_ARENA_MAX": "1",
}
_PEERS = ("image_proc", "tuned-image_proc", "tuned-image_proc-rectify", "textbook", "relay", "tuned-relay")


@dataclass
class Contender:
    """A node with its driver, and what it has cost so far."""

    name: str
    node: Process
    driver: Process
    trips: list[float | None] = field(default_factory=list)
    cpu_ms: float = 0.0
    failed: bool = False

    def turn(self, frames: int, counts: bool = True) -> None:
        assert self.driver.stdin and self.driver.stdout
        try:
            before = cpu_ms(self.node)
            print(frames, file=self.driver.stdin, flush=True)
            trips = json.loads(self.driver.stdout.readline())
            if counts:
                self.trips += trips
                self.cpu_ms += cpu_ms(self.node) - before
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
            "peak_mb": round(memory_mb(self.node)),
        }


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("nodes")
    group.add_argument("--case", action="append", choices=CASES, metavar="CASE", help=f"of {', '.join(CASES)}")
    group.add_argument("--peer", action="append", choices=_PEERS, metavar="PEER", help=f"of {', '.join(_PEERS)}")
    group.add_argument("--frames", type=int, default=200, help="for each contender; default 200")
    group.add_argument("--checkout", type=Path, help="another checkout of camcal_ros, with its kernel built in place")
    group.description = "--case and --peer can be repeated; without them, all run."


def measure(
    names: list[str] | None, frames: int, peers: list[str] | None = None, checkout: Path | None = None
) -> list[dict[str, Any]]:
    kinds = ["camcal_ros", *(["checkout"] if checkout else []), *(peers or _PEERS)]
    rows = []
    for name in names or CASES:
        print(f"{name}...", file=sys.stderr)
        with ExitStack() as stack:
            contenders = []
            for number, kind in enumerate(kinds):
                if absent := _why_absent(kind, CASES[name], checkout):
                    rows.append({"case": name, "contender": kind, "missing": absent})
                else:
                    contenders.append(_start(stack, kind, name, ros2_environment(number), checkout))
            for contender in contenders:
                contender.turn(10, counts=False)
            for done in range(0, frames, _TURN):
                for contender in contenders:
                    contender.turn(min(_TURN, frames - done))
            rows += [{"case": name, "contender": contender.name, **contender.figures()} for contender in contenders]
    return rows


def _why_absent(kind: str, case: NodeCase, checkout: Path | None) -> str:
    if checkout and kind == "checkout":
        main = checkout / "camcal_ros/nodes/main.py"
        return "" if main.is_file() and f"def {case.executable}(" in main.read_text() else f"no {case.executable} there"
    if "rectify" in kind and case.encoding.startswith("bayer"):
        return "it does not debayer"
    if "image_proc" in kind:
        return image_proc.why_absent(case)
    if "relay" in kind and (case.is_jpeg or case.window == "moving"):
        return "its bytes would not be the job's"
    return "it has no roi" if kind == "textbook" and case.window else ""


def _start(stack: ExitStack, kind: str, name: str, environment: dict[str, str], checkout: Path | None) -> Contender:
    if kind in ("camcal_ros", "checkout"):
        root = checkout.resolve() if checkout and kind == "checkout" else Path(TOOLS).parent
        command, own = our_node(CASES[name]), {"PYTHONPATH": f"{root}:{environment.get('PYTHONPATH', '')}"}
    elif "image_proc" in kind:
        command, own = image_proc.container_command(), {}
        if "tuned" in kind:
            own = _TUNED | image_proc.one_thread_environment(Path(stack.enter_context(tempfile.TemporaryDirectory())))
    else:
        command, own = [sys.executable, "-m", "bench.peers", kind, name], {}
    node = stack.enter_context(running(command, environment | own))
    driver = [sys.executable, "-m", "bench.driver", kind, name]
    return Contender(kind, node, stack.enter_context(running(driver, environment | _TUNED, talks=True)))
