"""Runs the simulated camera and camera_node, each in a process, and reads what they publish."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from camcal_ros.common.errors import CamcalError
from camcal_ros.demo import reader
from camcal_ros.demo.results import NAMESPACE, Heard
from camcal_ros.imaging.pipeline import RECT_COLOUR
from camcal_ros.nodes.main import ros_running
from camcal_ros.nodes.ros.dds_profile import loopback_environment

_FRAMES = 60
_TIMEOUT_S = 45


@dataclass(frozen=True)
class LiveDemo:
    """The two processes, while they run."""

    domain: int
    _processes: "tuple[subprocess.Popen[bytes], ...]"

    def is_alive(self) -> bool:
        return all(process.poll() is None for process in self._processes)

    def listen(self) -> dict[str, list[Heard]]:
        heard = reader.listen(NAMESPACE, _FRAMES, _TIMEOUT_S, self.is_alive)
        if len(heard[RECT_COLOUR]) < _FRAMES:
            raise CamcalError(
                f"Only {len(heard[RECT_COLOUR])} of {_FRAMES} rectified frames came. The node's log above says why; "
                "in a container, check that /dev/shm has 256 MB free."
            )
        return heard

    def wait(self) -> None:
        while self.is_alive():
            time.sleep(0.2)


@contextmanager
def running(for_a_viewer: bool) -> Iterator[LiveDemo]:
    # A domain of its own keeps the demo apart from a real /camera, unless a viewer has to find it.
    domain = os.environ.get("ROS_DOMAIN_ID") or ("0" if for_a_viewer else str(30 + os.getpid() % 70))
    if not domain.isdecimal():
        raise CamcalError(f"ROS_DOMAIN_ID is {domain!r}. Set it to a number, or unset it.")
    os.environ.update(loopback_environment(int(domain)))
    with ros_running([]), _process("camcal_ros.demo.driver") as camera:
        # Started sooner, camera_node would warn that nobody publishes.
        reader.wait_for_camera(NAMESPACE, _TIMEOUT_S, lambda: camera.poll() is None)
        with _process("camcal_ros.nodes.main") as node:
            yield LiveDemo(int(domain), (camera, node))


@contextmanager
def _process(module: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={NAMESPACE}"]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
