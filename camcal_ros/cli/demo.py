"""camcal demo: the main job, end to end, with nothing of the user's."""

import argparse
import itertools
import shlex
from contextlib import suppress
from pathlib import Path

from camcal_ros.api import load_calibration
from camcal_ros.cameras.topics import OUTPUT_TYPES
from camcal_ros.cli import surround
from camcal_ros.cli.console import result, say
from camcal_ros.cli.flags import UsageError, add_force
from camcal_ros.common.errors import CamcalError, MissingExtraError, require
from camcal_ros.common.files import refuse_existing, write_atomically
from camcal_ros.demo import results, rig
from camcal_ros.imaging import codecs

_MAX_BEND_PX = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "All traffic stays on this machine. Exits with 1 if no frames come or their lines are not straight."
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, help="where to save; a new camcal_demo folder by default"
    )
    parser.add_argument("--keep-running", action="store_true", help="go on until Ctrl-C, for a viewer to look at")
    parser.add_argument(
        "--rig", action="store_true", help="instead, render a car's four fisheyes and join them; needs no ROS"
    )
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.rig and arguments.keep_running:
        raise UsageError("--rig only saves pictures, so there is nothing to keep running.")
    new_names = (Path(f"camcal_demo_{number}" if number > 1 else "camcal_demo") for number in itertools.count(1))
    folder = arguments.output or next(name for name in new_names if not name.exists())
    for name in ("rig.png", "ground.png", "cylindrical.png", "rig") if arguments.rig else results.FILES:
        refuse_existing(folder / name, arguments.force)
    return _rig(folder) if arguments.rig else _live(folder, arguments.keep_running)


def _rig(folder: Path) -> int:
    say("Rendering four fisheye cameras...")
    raw, images = {}, []
    for name, data in rig.calibration_files().items():
        path = folder / "rig" / name
        write_atomically(path, data)
        raw[path.stem] = rig.photograph(load_calibration(path))
        images.append(path.with_suffix(".png"))
        write_atomically(images[-1], codecs.encode(raw[path.stem], ".png"))
    joined = {}
    for view, flags in rig.SURROUND_FLAGS.items():
        output = folder / f"{view}.png"
        words = [str(folder / "rig"), *map(str, images), "-o", str(output), *flags]
        say(f"camcal surround {shlex.join(words)}")
        parser = argparse.ArgumentParser()
        surround.add_arguments(parser)
        surround.run(parser.parse_args([*words, "--force"]))
        joined[view] = codecs.decode(output.read_bytes())
    write_atomically(folder / "rig.png", codecs.encode(rig.rig_picture(raw, **joined), ".png"))
    result(f"Saved {folder / 'rig.png'}, and the calibrations, for the launch files, in {folder / 'rig'}")
    return 0


def _live(folder: Path, keep_running: bool) -> int:
    require("rclpy", "ros")
    from camcal_ros.demo import live

    say("Starting a simulated fisheye camera and camera_node...")
    with live.running(for_a_viewer=keep_running) as demo:
        is_straight = _report(results.Results(demo.listen()), folder)
        if keep_running and is_straight:
            say(f"Running on ROS_DOMAIN_ID={demo.domain}, on this machine only. Ctrl-C stops it.")
            with suppress(KeyboardInterrupt):
                demo.wait()
    if not is_straight:
        raise CamcalError(
            f"The rectified lines bend by more than {_MAX_BEND_PX} px. Please report this, with the picture."
        )
    return 0


def _report(found: results.Results, folder: Path) -> bool:
    """Prints and saves the results, and tells whether the lines are straight."""
    for topic, messages in found.heard.items():
        result(f"{results.NAMESPACE}/{topic:24} {OUTPUT_TYPES[topic]:36} {len(messages):3} messages")
    result("Rate: {:.1f} Hz. Latency from camera to reader: {:.1f} ms (median).".format(*found.rate_and_latency()))
    found.save_pictures(folder)
    found.save_layout(folder)
    bend_before, bend_after = found.bends_px()
    result(f"Straight lines bend by up to {bend_before:.2f} px before and {bend_after:.2f} px after.")
    result(f"Saved {folder / results.PICTURE}, with raw.png and calibration.yaml to try `camcal rectify` on.")
    try:
        found.save_recording(folder)
    except MissingExtraError as error:
        say(f"No MCAP is saved. {error}")
    else:
        result(f"Saved {folder / results.RECORDING}. Open it in Foxglove, and import {folder / results.LAYOUT}.")
    return bend_after <= _MAX_BEND_PX
