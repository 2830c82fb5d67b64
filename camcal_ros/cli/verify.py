"""camcal verify: whether a calibration still fits its camera, from pictures or a recording."""

import argparse
import json
import re
from collections.abc import Callable
from pathlib import Path

from camcal_ros.cli.console import progress, result, say
from camcal_ros.cli.flags import UsageError, add_force, add_settings, settings_from
from camcal_ros.cli.topic_flags import add_topic_flags, info_topics_from
from camcal_ros.cli.verify_pictures import verify_pictures
from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.files import refuse_existing, refuse_inputs, write_atomically
from camcal_ros.common.setting import number
from camcal_ros.formats.urls import resolve_url
from camcal_ros.imaging import codecs
from camcal_ros.recordings.source import is_recording
from camcal_ros.recordings.verifying import Request, verify_recording
from camcal_ros.settings import SOURCE_SETTINGS, Settings
from camcal_ros.verification.board import Board, dictionary_named
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.plot import plot
from camcal_ros.verification.report import as_json, as_text, conclusion
from camcal_ros.verification.results import Result
from camcal_ros.verification.verdict import Verdict

_SETTINGS = (*SOURCE_SETTINGS, "encoding", "rescale_calibration", "stereo_layout", "sync_tolerance")
_SAMPLES = 30
_MAX_CORNERS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s CALIBRATION IMAGE... [--right IMAGE...] [--board 9x6] [--square METRES] [--json] [--plot FILE.png]\n"
        "       %(prog)s BAG [--board 9x6] [--json] [--plot FILE.png]"
    )
    parser.epilog = "Exits with 0 if the calibration fits, and with 1 if it does not or the pictures cannot tell."
    add = parser.add_argument
    add(
        "source",
        metavar="CALIBRATION|BAG",
        help="a calibration file or a recording; for a pair a stereo file, or left.yaml with right.yaml beside it",
    )
    # With nargs="*", argparse would refuse pictures that follow a flag.
    add("images", metavar="IMAGE", nargs="+", default=[], help="raw pictures; of a pair, the left").required = False
    add("--right", metavar="IMAGE", nargs="+", action="extend", type=Path, help="the right picture of each left one")
    add("--board", metavar="9x6", type=_corners, help="a board's inner corners; one camera alone needs a board")
    add("--square", metavar="METRES", type=_number(1e-4, 10), help="a square's side, to check a pair's scale")
    add("--charuco", metavar="DICTIONARY", help="the board is ChArUco, with markers such as DICT_4X4_50")
    add("--json", action="store_true", help="print the report as JSON")
    add("--plot", metavar="FILE.png", type=Path, help="draw the errors over the picture")
    add_force(parser)
    limit = parser.add_argument_group("limits, which by default follow the image").add_argument
    limit("--max-row-error", metavar="PX", type=_number(0, 1000), default=0.0, help="0.5 at 640x480")
    limit("--max-reprojection-error", metavar="PX", type=_number(0, 1000), default=0.0, help="0.5 at 640x480")
    limit("--max-scale-error", metavar="PERCENT", type=_number(0, 100), default=0.0, help="1, more for a far board")
    add("--samples", metavar="N", type=_number(2, 1000, True), help=f"frames to take of a bag; default {_SAMPLES}")
    add_topic_flags(parser)
    add_settings(parser, _SETTINGS)


def run(arguments: argparse.Namespace) -> int:
    settings, board = settings_from(arguments), _board(arguments)
    limits = Limits(arguments.max_row_error, arguments.max_reprojection_error, arguments.max_scale_error)
    first = resolve_url(arguments.source)
    if arguments.plot:
        urls = settings.camera_info_url, settings.left_camera_info_url, settings.right_camera_info_url
        files = [resolve_url(url) for url in (arguments.source, *arguments.images, *urls) if url] + (
            arguments.right or []
        )
        refuse_inputs([arguments.plot], [path for path in files if not path.is_dir() or is_recording(path)])
        refuse_existing(arguments.plot, arguments.force)
    if is_recording(first):
        results, warnings = _of_recording(first, arguments, settings, board, limits)
    else:
        results, warnings = _of_pictures(arguments, settings, board, limits)
    if arguments.square and not any(one.check == "scale" for one in results):
        warnings.append("--square is ignored: only a stereo pair has a scale to check.")
    for text in warnings:
        say(f"warning: {text}")
    result(json.dumps(as_json(results, warnings), indent=2) if arguments.json else as_text(results))
    if arguments.plot:
        write_atomically(arguments.plot, codecs.encode(plot(results), arguments.plot.suffix))
    return 0 if conclusion(results).verdict is Verdict.FITS else 1


def _of_recording(
    path: Path, arguments: argparse.Namespace, settings: Settings, board: Board | None, limits: Limits
) -> tuple[list[Result], list[str]]:
    if arguments.images or arguments.right:
        raise UsageError(f"{path} is a recording, which holds its own pictures. Give one recording and no IMAGE.")
    if arguments.info_topic and settings.has_files:
        raise UsageError("--info-topic and a calibration file both say where the calibration is. Give one of them.")
    info_topics = info_topics_from(arguments)
    request = Request(settings, board, limits, arguments.samples or _SAMPLES, arguments.topic, info_topics)
    with progress(f"Verifying {path.name}") as advance:
        return verify_recording(path, request, advance)


def _of_pictures(
    arguments: argparse.Namespace, settings: Settings, board: Board | None, limits: Limits
) -> tuple[list[Result], list[str]]:
    calibration, images = arguments.source, arguments.images
    if settings.has_files:
        calibration, images = "", [calibration, *images]
    if not images:
        if not resolve_url(calibration).exists():
            raise CamcalError(f"There is no {calibration}. Check the path.")
        raise UsageError(f"{calibration} is no recording. Give a calibration and pictures, or a recording.")
    if is_recording(Path(images[0])):
        raise UsageError(f"To verify a recording against a file, give {images[0]} --camera-info-url {calibration}.")
    if arguments.samples or arguments.topic or arguments.info_topic or settings.sync_tolerance:
        raise UsageError("--samples, --topic, --info-topic and --sync-tolerance are for a recording. Leave them out.")
    return verify_pictures(calibration, list(map(Path, images)), arguments.right or [], settings, board, limits)


def _board(arguments: argparse.Namespace) -> Board | None:
    if not arguments.board:
        if arguments.square or arguments.charuco:
            raise UsageError("--square and --charuco describe a board. Give its inner corners too, as in --board 9x6.")
        return None
    columns, rows = arguments.board
    return Board(
        columns, rows, arguments.square or 0.0, dictionary_named(arguments.charuco) if arguments.charuco else ""
    )


def _corners(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,4}) ?[xX,\u00d7] ?(\d{1,4})", text.strip())
    if not match or not all(3 <= int(count) <= _MAX_CORNERS for count in match.groups()):
        raise argparse.ArgumentTypeError(
            f"{shown(text)} is no board. Give its inner corners, from 3 to {_MAX_CORNERS} each way, as in 9x6."
        )
    return int(match[1]), int(match[2])


def _number(low: float, high: float, whole: bool = False) -> Callable[[str], float]:
    kind = number(low, high, whole)

    def parse(text: str) -> float:
        try:
            value: float = kind.parse(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{shown(text)} is not {kind.expected}.") from None
        return value

    return parse
