"""camcal rectify: image files through the nodes' pipeline."""

import argparse
from pathlib import Path

from camcal_ros.cli.console import progress, result, say
from camcal_ros.cli.flags import add_force, add_settings, settings_from
from camcal_ros.cli.frame_files import file_bytes, read_frame
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.files import refuse_existing, refuse_inputs, write_atomically
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.settings import RECTIFY_SETTINGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s CALIBRATION IMAGE... -o OUT [settings]"
    parser.add_argument("calibration", metavar="CALIBRATION", help="a calibration file of any format")
    parser.add_argument(
        "images", metavar="IMAGE", nargs="+", type=Path, help="8 or 16 bit; a Bayer mosaic needs --encoding"
    )
    parser.add_argument("-o", "--output", metavar="OUT", required=True, help="a file for one image, else a folder")
    add_force(parser)
    add_settings(parser, RECTIFY_SETTINGS)


def run(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    file = CalibrationFile.open(arguments.calibration, settings)
    camera, pipeline = file.chosen(), Pipeline(settings)
    pipeline.rectification(camera)
    warnings = warnings_for(camera)
    targets = _targets(arguments.images, arguments.output)
    refuse_inputs(targets, [*arguments.images, Path(file.source)])
    for target in targets:
        refuse_existing(target, arguments.force)
    written, errors = [], []
    with progress("Rectifying") as advance:
        for done, (target, source) in enumerate(targets.items(), 1):
            try:
                write_atomically(target, _rectified(source, target.suffix, camera, pipeline, warnings))
                written.append(target)
            except (CamcalError, OSError) as error:
                errors.append(
                    f"{source}: {f'{error.strerror}. Check the path.' if isinstance(error, OSError) else error}"
                )
            advance(done / len(targets))
    for target in written:
        result(str(target))
    for text in warnings.values():
        say(f"warning: {text}")
    for text in errors:
        say(f"error: {text}")
    return 1 if errors else 0


def _targets(images: list[Path], output: str) -> dict[Path, Path]:
    """Each output with its input."""
    if len(images) == 1 and not output.endswith("/") and not Path(output).is_dir():
        return {Path(output): images[0]}
    targets: dict[Path, Path] = {}
    for image in images:
        keeps_name = image.suffix.lower() in (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp")
        target = Path(output, image.name if keeps_name else f"{image.stem}.png")
        if targets.setdefault(target, image) != image:
            raise CamcalError(
                f"{targets[target]} and {image} would both become {target}. Rectify them in separate runs."
            )
    return targets


def _rectified(source: Path, suffix: str, camera: Calibration, pipeline: Pipeline, warnings: dict[str, str]) -> bytes:
    frame = read_frame(source, pipeline.options.encoding)
    rectification = pipeline.rectification(camera, frame.size)
    warnings.update(pipeline.warnings(camera, frame.size, frame.encoding))
    return file_bytes(pipeline.rectify(frame, rectification), suffix)
