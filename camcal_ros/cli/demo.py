"""camcal demo: the main job, end to end, with nothing of the user's."""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from camcal_ros.api import load_calibration
from camcal_ros.cameras.topics import FOXGLOVE_TOPICS
from camcal_ros.cli.console import result, say
from camcal_ros.cli.flags import UsageError, add_force
from camcal_ros.common.errors import CamcalError, MissingExtraError, require
from camcal_ros.common.files import refuse_existing, write_atomically
from camcal_ros.demo import rig, room
from camcal_ros.demo.rendering import captioned
from camcal_ros.formats import ros_yaml
from camcal_ros.imaging import codecs
from camcal_ros.imaging.pipeline import COLOUR, RECT_COLOUR
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.image import decode_image
from camcal_ros.nodes.main import ros_running
from camcal_ros.nodes.ros.dds_profile import loopback_environment
from camcal_ros.recordings.definitions import ros2_channel
from camcal_ros.recordings.records import Record
from camcal_ros.recordings.writer import writing

if TYPE_CHECKING:
    from camcal_ros.demo.reader import Heard

_NAMESPACE = "/camera"
_FRAMES, _RECORDED_FRAMES = 60, 15
_TIMEOUT_S = 45
_MAX_BEND_PX = 0.5
_FILES = ("before_after.png", "raw.png", "calibration.yaml", "demo.mcap")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "All traffic stays on this machine. Exits with 1 if no frames come or their lines are not straight."
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, help="where to save; a new camcal_demo folder by default"
    )
    parser.add_argument("--keep-running", action="store_true", help="go on until Ctrl-C, for a viewer to look at")
    parser.add_argument(
        "--rig", action="store_true", help="instead, render a car's four fisheyes and their views; needs no ROS"
    )
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.rig and arguments.keep_running:
        raise UsageError("--rig only saves pictures, so there is nothing to keep running.")
    new_names = (Path(f"camcal_demo_{number}" if number > 1 else "camcal_demo") for number in itertools.count(1))
    folder = arguments.output or next(name for name in new_names if not name.exists())
    for name in ("rig.png", "rig") if arguments.rig else _FILES:
        refuse_existing(folder / name, arguments.force)
    return _rig(folder) if arguments.rig else _live(folder, arguments.keep_running)


def _rig(folder: Path) -> int:
    say("Rendering four fisheye cameras...")
    cameras = []
    for name, data in rig.calibration_files().items():
        write_atomically(folder / "rig" / name, data)
        cameras.append(load_calibration(folder / "rig" / name))
    write_atomically(folder / "rig.png", codecs.encode(rig.rig_picture(cameras), ".png"))
    result(f"Saved {folder / 'rig.png'}, and the calibrations, for rig.launch.py, in {folder / 'rig'}")
    return 0


def _live(folder: Path, keep_running: bool) -> int:
    require("rclpy", "ros")
    from camcal_ros.demo import reader

    # A domain of its own keeps the demo apart from a real /camera, unless a viewer has to find it.
    domain = os.environ.get("ROS_DOMAIN_ID") or ("0" if keep_running else str(30 + os.getpid() % 70))
    if not domain.isdecimal():
        raise CamcalError(f"ROS_DOMAIN_ID is {domain!r}. Set it to a number, or unset it.")
    os.environ.update(loopback_environment(int(domain)))
    say("Starting a simulated fisheye camera and camera_node...")
    with ros_running([]), _process("camcal_ros.demo.driver") as camera, _process("camcal_ros.nodes.main") as node:

        def is_alive() -> bool:
            return camera.poll() is None and node.poll() is None

        heard = reader.listen(_NAMESPACE, _FRAMES, _TIMEOUT_S, is_alive)
        if len(heard[RECT_COLOUR]) < _FRAMES:
            raise CamcalError(
                f"Only {len(heard[RECT_COLOUR])} of {_FRAMES} rectified frames came. The node's log above says why; "
                "in a container, check that /dev/shm has 256 MB free."
            )
        types = {topic: reader.type_name(topic) for topic in heard}
        is_straight = _report(heard, types, folder)
        _record(heard, types, folder / "demo.mcap")
        if keep_running and is_straight:
            say(f"Running on ROS_DOMAIN_ID={domain}, on this machine only. Ctrl-C stops it.")
            with suppress(KeyboardInterrupt):
                while is_alive():
                    time.sleep(0.2)
    if not is_straight:
        raise CamcalError(
            f"The rectified lines bend by more than {_MAX_BEND_PX} px. Please report this, with the picture."
        )
    return 0


@contextmanager
def _process(module: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={_NAMESPACE}"]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()


def _report(heard: "dict[str, list[Heard]]", types: dict[str, str], folder: Path) -> bool:
    for topic, messages in heard.items():
        result(f"{_NAMESPACE}/{topic:24} {types[topic]:36} {len(messages):3} messages")
    frames = heard[RECT_COLOUR][_FRAMES // 3 :]  # the first ones queue while the processes find each other
    rate_hz = (len(frames) - 1) * 1e9 / (frames[-1].at_ns - frames[0].at_ns)
    latency_ms = statistics.median(frame.at_ns - Reader(frame.data).stamp_ns() for frame in frames) / 1e6
    result(f"Rate: {rate_hz:.1f} Hz. Latency from camera to reader: {latency_ms:.1f} ms (median).")

    raw, before, after = (decode_image(heard[topic][-1].data)[1].pixels for topic in ("image_raw", COLOUR, RECT_COLOUR))
    picture = np.hstack(
        [captioned(before, "before: image_color", 400), captioned(after, "after: image_rect_color", 400)]
    )
    write_atomically(folder / "before_after.png", codecs.encode(picture, ".png"))
    write_atomically(folder / "raw.png", codecs.encode(raw, ".png"))
    write_atomically(folder / "calibration.yaml", ros_yaml.write([room.demo_camera()]))
    bend_before, bend_after = room.worst_bend_px(before), room.worst_bend_px(after)
    result(f"Straight lines bend by up to {bend_before:.2f} px before and {bend_after:.2f} px after.")
    result(f"Saved {folder / 'before_after.png'}, with raw.png and calibration.yaml to try `camcal rectify` on.")
    return bend_after <= _MAX_BEND_PX


def _record(heard: "dict[str, list[Heard]]", types: dict[str, str], path: Path) -> None:
    since = heard[RECT_COLOUR][-_RECORDED_FRAMES].at_ns
    try:
        channels = {
            topic: ros2_channel(f"{_NAMESPACE}/{topic}", types[topic], topic in FOXGLOVE_TOPICS) for topic in heard
        }
        records = [Record(channels[topic], one.at_ns, one.at_ns, one.data) for topic in heard for one in heard[topic]]
        with writing(path, zstd=True) as writer:
            for record in sorted(records, key=lambda record: record.log_time):
                if record.log_time >= since:
                    writer.write(record)
    except MissingExtraError as error:
        say(f"No MCAP is saved. {error}")
    else:
        result(f"Saved {path}, to open in Foxglove.")
