"""camcal surround: one image from each of a vehicle's cameras, joined as surround_node joins them."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from camcal_ros.cli.console import result, say
from camcal_ros.cli.flags import UsageError, add_force, add_settings, flag_of, settings_from
from camcal_ros.cli.frame_files import file_bytes, read_frame
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.files import refuse_existing, refuse_inputs, write_atomically
from camcal_ros.formats.surround import RigFiles
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.imaging.surround.stitcher import Stitcher
from camcal_ros.settings import (
    BAG_SETTINGS,
    DECLARED,
    SURROUND_BAG_SETTINGS,
    SURROUND_DEFAULTS,
    SURROUND_SETTINGS,
    Settings,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s CALIBRATION_DIR IMAGE... -o OUT [--view ground|cylindrical] [settings]"
    parser.add_argument(
        "rig", metavar="CALIBRATION_DIR", help="a folder of calibrations with poses, or one file with all the cameras"
    )
    parser.add_argument(
        "images", metavar="IMAGE", nargs="+", type=Path, help="each goes with the camera that its file name names"
    )
    parser.add_argument("-o", "--output", metavar="OUT", type=Path, required=True, help="the picture to write")
    add_force(parser)
    add_settings(parser, SURROUND_SETTINGS, SURROUND_DEFAULTS)


def run(arguments: argparse.Namespace) -> int:
    settings, output = settings_from(arguments, SURROUND_DEFAULTS), arguments.output
    files = RigFiles.open(arguments.rig, settings.camera_names, settings)
    refuse_inputs([output], [*arguments.images, *files.paths])
    refuse_existing(output, arguments.force)
    write_atomically(output, file_bytes(joined(files, arguments.images, settings), output.suffix))
    result(str(output))
    return 0


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--surround", action="store_true", help="instead, join the cameras; --camera-info-url may then be a folder"
    )
    add_settings(parser, [name for name in SURROUND_BAG_SETTINGS if name not in BAG_SETTINGS])


def bag_settings(arguments: argparse.Namespace) -> Settings:
    """Refuses the flags of `camcal bag` that would do nothing, with --surround or without."""
    usable = ("camera_info_url", *SURROUND_BAG_SETTINGS) if arguments.surround else BAG_SETTINGS
    idle = [name for name in DECLARED if name not in usable and getattr(arguments, name, None) is not None]
    idle += [name for name in ("outputs", "calibration_only") if arguments.surround and getattr(arguments, name)]
    if idle:
        how = "does not go with" if arguments.surround else "needs"
        raise UsageError(f"{flag_of(idle[0])} {how} --surround.")
    return settings_from(arguments, SURROUND_DEFAULTS if arguments.surround else None)


def joined(files: RigFiles, images: Sequence[Path], settings: Settings) -> Array:
    stitcher, paths = Stitcher(settings, files.masks(settings.mask_dir)), files.by_camera(images, "image")
    if not paths:
        raise CamcalError(f"No image is of {' or '.join(files.cameras)}. Give theirs, or change --cameras.")
    cameras = {name: camera for name in files.cameras if (camera := files.calibration(name))}
    for name, camera in cameras.items():
        with _about(name):
            camera.mounting("A surround view")
    canvas, shots = stitcher.canvas(cameras.values()), {}
    for name, camera in cameras.items():
        if name not in paths:
            say(f"warning: {name} camera: No image has its name, so its part is left to its neighbours, or blank.")
            continue
        with _about(name, paths[name]):
            frame = read_frame(paths[name], settings.encoding)
            shots[name] = stitcher.shot(name, camera, frame, canvas)
        for text in (warnings_for(camera) | stitcher.warnings(camera, frame)).values():
            say(f"warning: {name} camera: {text}")
    for text in stitcher.idle_warning().values():
        say(f"warning: {text}")
    return stitcher.join(shots)


@contextmanager
def _about(name: str, path: Path | None = None) -> Iterator[None]:
    try:
        yield
    except CamcalError as error:
        raise CamcalError(f"{name} camera{f', {path}' if path else ''}: {error}") from error
