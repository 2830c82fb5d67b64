"""camcal rectify: image files through the nodes' pipeline."""

import argparse
from pathlib import Path

from camcal_ros.cli.console import progress, result, say
from camcal_ros.cli.flags import add_force, add_settings, settings_from
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.files import refuse_existing, refuse_inputs, write_atomically
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.imaging import codecs
from camcal_ros.imaging.encodings import find_encoding
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.settings import RECTIFY_SETTINGS

# The pixel types that each kind of file holds. OpenCV would cut others down to 8 bits without a word.
_HOLDS = {
    ".png": "u1 u2",
    ".pgm": "u1 u2",
    ".ppm": "u1 u2",
    ".tif": "u1 i1 u2 i2 i4 f4 f8",
    ".tiff": "u1 i1 u2 i2 i4 f4 f8",
}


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
                write_atomically(target, _rectified(source, target.suffix.lower(), camera, pipeline, warnings))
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
    pixels = codecs.decode_file(source)
    encoding = find_encoding(pipeline.options.encoding)
    if encoding and encoding.channels == 1 and pixels.ndim == 3 and (pixels[..., :1] == pixels[..., 1:3]).all():
        pixels = pixels[..., 0]  # a mosaic that an editor saved as grey RGB
    frame = frame_from_array(pixels, pipeline.options.encoding)
    if frame.encoding.dtype not in _HOLDS.get(suffix, "u1"):
        raise CamcalError(f"A {suffix} file cannot hold {pixels.dtype} pixels. Use .tiff, or .png for 16 bits.")
    rectification = pipeline.rectification(camera, frame.size)
    warnings.update(pipeline.warnings(camera, frame.size, frame.encoding))
    return codecs.encode(pipeline.rectify(frame, rectification), suffix)
