"""From cameras to a format's bytes, saying what does not fit."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.files import write_atomically
from camcal_ros.formats import ros_yaml
from camcal_ros.formats.document import Document
from camcal_ros.formats.registry import TARGETS, format_of
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.refit import refit


def convert(cameras: Sequence[Calibration], format_name: str, max_error_px: float) -> tuple[bytes, list[str]]:
    """The bytes, and notes for the user. A driver's ROI and binning are folded in: no file format holds them."""
    target = TARGETS[format_name]
    fitted, notes = [], []
    for camera in cameras:
        fit = refit(camera.folded(), target.slots, max_error_px, skew=target.matrices)
        fitted.append(fit.within(max_error_px, format_name, "Choose another format, or raise --max-error."))
        about = [fit.report] if fit.worst_error_px is not None else []
        if camera.is_windowed:
            about.append("The driver's ROI and binning are folded into the size, K and P.")
        if camera.has_projection and not target.matrices:
            about.append(f"{format_name} has no place for R and P.")
        if camera.rectified_size and target.matrices:
            about.append(
                "{} has no place for the rectified size, {}x{}: set roi to it.".format(
                    format_name, *camera.rectified_size
                )
            )
        if camera.vehicle_from_camera and format_name != "kalibr":
            about.append(f"{format_name} has no place for the camera's pose on the vehicle; kalibr has.")
        notes += [f"{camera.name}: {note}" if len(cameras) > 1 else note for note in about]
    return target.write(fitted), notes


def save_with_backup(path: Path, camera: Calibration) -> Path | None:
    """Saves ROS YAML over nothing but ROS YAML. Returns the backup of the old file, which replaces no earlier one."""
    backup = None
    if path.exists() and (old := Document.read(path)).data.strip():
        try:
            kind = format_of(old)
        except CamcalError:
            kind = "unknown"
        if kind != "ROS YAML":
            raise CamcalError(
                f"{path} is not ROS YAML (its format: {kind}), so it is not overwritten. "
                "Set camera_info_url to a ROS YAML file, or to a new name."
            )
        names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count())
        backup = next(name for name in names if not name.exists())
        write_atomically(backup, old.data)
    write_atomically(path, ros_yaml.write([camera]))
    return backup
