"""camcal convert: a calibration in another format."""

import argparse
import sys
from pathlib import Path

from camcal_ros.cli.console import progress, say
from camcal_ros.cli.flags import UsageError, add_force, add_settings, settings_from
from camcal_ros.common.files import refuse_existing, refuse_inputs, write_atomically
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.formats.registry import TARGETS
from camcal_ros.formats.saving import convert
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.recordings.inspection import extract_calibration
from camcal_ros.recordings.source import is_recording
from camcal_ros.settings import FILE_SETTINGS, Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s CALIBRATION|BAG --to FORMAT [-o OUT] [--camera NAME] [settings]"
    parser.add_argument("calibration", metavar="CALIBRATION", help="a calibration file of any format, or a recording")
    parser.add_argument(
        "--to", required=True, type=str.lower, choices=TARGETS, metavar="FORMAT", help=", ".join(TARGETS)
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, help="the file to write; standard output by default"
    )
    parser.add_argument(
        "--max-error",
        metavar="PX",
        type=float,
        default=1.0,
        help="refuse a refitted lens that is off by more; default 1",
    )
    add_force(parser)
    add_settings(parser, FILE_SETTINGS)


def run(arguments: argparse.Namespace) -> int:
    target, output, path = TARGETS[arguments.to], arguments.output, resolve_url(arguments.calibration)
    if not arguments.max_error >= 0:
        raise UsageError("--max-error must be 0 or more.")
    if output:
        refuse_inputs([output], [path])
        refuse_existing(output, arguments.force or output.is_char_device())
    elif target.binary and sys.stdout.isatty():
        raise UsageError(f"{arguments.to} is binary. Name a file with -o, or redirect the output.")
    cameras = _cameras(path, settings_from(arguments), target.max_cameras)
    data, notes = convert(cameras, arguments.to, arguments.max_error)
    for text in (*(f"warning: {text}" for camera in cameras for text in warnings_for(camera).values()), *notes):
        say(text)
    if output:
        write_atomically(output, data)
    else:
        sys.stdout.buffer.write(data)
        sys.stdout.flush()
    return 0


def _cameras(path: Path, settings: Settings, room: int | None) -> list[Calibration]:
    """All of a file's, where none is chosen and the target has room for them."""
    if is_recording(path):
        with progress(f"Reading {path.name}") as advance:
            camera, notes = extract_calibration(path, settings, advance)
        for text in notes:
            say(text)
        return [camera]
    file = CalibrationFile.open(str(path), settings)
    if settings.camera or len(file.unchecked) > (room or len(file.unchecked)):
        return [file.chosen()]
    return [file.camera(index) for index in range(len(file.unchecked))]
