"""camcal check: whether to trust a calibration."""

import argparse
import json
import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from camcal_ros.cli.console import progress, result, say
from camcal_ros.cli.flags import UsageError, add_force, add_settings, settings_from
from camcal_ros.cli.plot import plot
from camcal_ros.cli.topic_flags import add_topic_flags, info_topics_from
from camcal_ros.common.errors import counted
from camcal_ros.common.files import refuse_existing, refuse_inputs, write_atomically
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.coverage import cell_centres, field_of_view_deg, valid_share
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.plausibility import stereo_warnings, warnings_for
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging import codecs
from camcal_ros.recordings.inspection import inspect_recording
from camcal_ros.recordings.layouts import save_layout
from camcal_ros.recordings.source import is_recording
from camcal_ros.settings import FILE_SETTINGS, Settings

# What the advice on a recording's images names.
_IMAGE_SETTINGS = ("encoding", "rescale_calibration")
_MAX_PLOTTED = 4
_MAX_KEYS_SHOWN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s CALIBRATION|BAG [--json] [--plot FILE.png] [--layout FILE.json] [settings]"
    parser.epilog = "Exits with 1 if there is a warning."
    parser.add_argument("calibration", metavar="CALIBRATION", help="a calibration file of any format, or a recording")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.add_argument("--plot", metavar="FILE.png", type=Path, help="draw the distortion and the valid region")
    parser.add_argument("--layout", metavar="FILE.json", type=Path, help="save a Foxglove layout for a recording")
    add_topic_flags(parser)
    add_force(parser)
    add_settings(parser, (*FILE_SETTINGS, *_IMAGE_SETTINGS))


def run(arguments: argparse.Namespace) -> int:
    path = resolve_url(arguments.calibration)
    if arguments.plot:
        refuse_inputs([arguments.plot], [path])
        refuse_existing(arguments.plot, arguments.force)
    if arguments.layout:
        if not is_recording(path):
            raise UsageError(f"--layout needs the topics of a recording, and {path} is none.")
        refuse_inputs([arguments.layout], [path])
        refuse_existing(arguments.layout, arguments.force)
    if is_recording(path):
        cameras, report = _of_recording(path, arguments)
    elif arguments.topic or arguments.info_topic or any(getattr(arguments, name) for name in _IMAGE_SETTINGS):
        raise UsageError("--topic, --info-topic, --encoding and --rescale-calibration are for recordings only.")
    else:
        cameras, report = _of_file(path, settings_from(arguments))
    report["ok"] = not any(part["warnings"] for part in (report, *report["cameras"]))
    if arguments.plot:
        if len(cameras) > _MAX_PLOTTED:
            say(f"The plot shows the first {_MAX_PLOTTED} cameras. Choose another with --camera.")
        picture = np.vstack([plot(camera) for camera in cameras[:_MAX_PLOTTED]])
        write_atomically(arguments.plot, codecs.encode(picture, arguments.plot.suffix))
    result(json.dumps(report, indent=2) if arguments.json else _as_text(report))
    if arguments.layout:
        save_layout(path, arguments.layout, Settings().vehicle_frame)  # the report has its notes
        say(f"Saved {arguments.layout}")
    return 0 if report["ok"] else 1


def _of_file(path: Path, settings: Settings) -> tuple[list[Calibration], dict[str, Any]]:
    file = CalibrationFile.open(str(path), settings)
    cameras = [file.chosen()] if settings.camera else [file.camera(index) for index in range(len(file.unchecked))]
    report: dict[str, Any] = {"source": str(path), "format": file.format, "cameras": [], "warnings": [], "notes": []}
    if len(cameras) == 2 and any(camera.has_projection or camera.has_computed_pair for camera in cameras):
        left, right = file.pair_of(0) or (0, 1)
        judged = stereo_warnings(cameras[left], cameras[right])
        found = [judged.left, judged.right] if left < right else [judged.right, judged.left]
        report["baseline_m"] = math.dist(cameras[0].offset_m, cameras[1].offset_m)
        report["warnings"] = list(judged.pair.values())
    else:
        found = [warnings_for(camera) for camera in cameras]
    report["keys_used"], report["keys_passed_over"] = map(list, file.keys)
    report["cameras"] = [_facts(camera, list(own.values())) for camera, own in zip(cameras, found, strict=True)]
    return cameras, report


def _of_recording(path: Path, arguments: argparse.Namespace) -> tuple[list[Calibration], dict[str, Any]]:
    settings, info_topics = settings_from(arguments), info_topics_from(arguments)
    with progress(f"Reading {path.name}") as advance:
        cameras, notes, damage = inspect_recording(path, settings, advance, arguments.topic, info_topics)
    entries = [{**camera.facts, **_facts(camera.calibration, camera.warnings)} for camera in cameras]
    report = {"source": str(path), "format": "recording", "cameras": entries, "warnings": damage, "notes": notes}
    return [camera.calibration for camera in cameras], report


def _facts(camera: Calibration, warnings: list[str]) -> dict[str, Any]:
    kept = Rectification.of(camera, ViewOptions()).keeps(cell_centres(camera.window.size, 100))
    return {
        "name": camera.name,
        "model": camera.lens.name,
        "width": camera.width,
        "height": camera.height,
        **{
            key: list(values) for key, values in zip("DKRP", (camera.lens.d, camera.k, camera.r, camera.p), strict=True)
        },
        "field_of_view_deg": dict(zip(("horizontal", "vertical", "diagonal"), field_of_view_deg(camera), strict=True)),
        "valid_share": valid_share(camera),
        "kept_share": float(kept.mean()),
        "position_m": camera.vehicle_from_camera and list(camera.vehicle_from_camera.t),
        "warnings": warnings,
    }


def _key_lines(title: str, keys: list[str] | None) -> list[str]:
    if not keys:
        return []
    printable = [key if key.isprintable() else ascii(key) for key in keys[:_MAX_KEYS_SHOWN]]
    more = f", and {len(keys) - len(printable)} more, which --json lists" * (len(keys) > len(printable))
    text = f"{title}: {', '.join(printable)}{more}"
    return textwrap.wrap(text, 120, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def _as_text(report: dict[str, Any]) -> str:
    lines = [f"{report['source']} ({report['format']})"]
    for camera in report["cameras"]:
        rows = {
            "model": f"{camera['model']}, {len(camera['D'])} terms",
            "size": f"{camera['width']}x{camera['height']}",
            "field of view": ", ".join(f"{angle:.1f} {way}" for way, angle in camera["field_of_view_deg"].items())
            + " (degrees)",
            "model valid on": f"{camera['valid_share']:.1%} of the picture",
            "rectifying keeps": f"{camera['kept_share']:.1%} of the picture",
        }
        if camera["position_m"]:
            rows["mounted at"] = "x {:.3f}, y {:.3f}, z {:.3f} m".format(*camera["position_m"])
        if "frames" in camera:
            rows["frames"] = "{frames}: {damaged_frames} damaged, {size_mismatches} of another size".format(**camera)
            messages = counted(camera["calibration_messages"], "message")
            changes, pairing = counted(camera["calibration_changes"], "change"), camera["stamp_pairing"]
            rows["calibration"] = f"{camera['calibration_topic']}: {messages}, {changes}"
            rows["stamp pairing"] = (
                f"{counted(pairing['own'], 'frame')} by {'its' if pairing['own'] == 1 else 'their'} own stamp, "
                f"{pairing['earlier']} by an earlier, {pairing['later']} by a later one"
            )
        lines += ["", camera.get("image_topic") or camera.get("calibration_topic") or camera["name"] or "camera"]
        lines += [f"  {label:17} {text}" for label, text in rows.items()] + [
            f"  warning: {text}" for text in camera["warnings"]
        ]
    lines += [
        "",
        *([f"Stereo baseline: {report['baseline_m']:.4f} m"] if "baseline_m" in report else []),
        *_key_lines("Keys used", report.get("keys_used")),
        *_key_lines("Keys passed over", report.get("keys_passed_over")),
        *report["notes"],
    ]
    lines += [f"warning: {text}" for text in report["warnings"]]
    return "\n".join([*lines, "No warnings." if report["ok"] else "Look into the warnings before you trust it."])
