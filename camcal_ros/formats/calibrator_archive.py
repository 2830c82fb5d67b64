"""calibrationdata.tar.gz, which camera_calibration's SAVE button writes: the images, and the result as YAML and INI."""

from dataclasses import replace

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats import ros_ini, ros_yaml
from camcal_ros.formats.document import Document
from camcal_ros.geometry.unchecked import UncheckedCalibration


def recognises(document: Document) -> bool:
    return document.members is not None


def read(document: Document) -> list[UncheckedCalibration]:
    """The YAML comes first, as only it names the lens model."""
    members = document.members or {}
    if "left.yaml" in members and "right.yaml" in members:
        return [replace(_member(members, f"{side}.yaml")[0], name=side, side=side) for side in ("left", "right")]
    for name in ("ost.yaml", "ost.txt"):
        if name in members:
            return _member(members, name)
    raise CamcalError(
        "The archive holds no ost.yaml, ost.txt, or left.yaml with right.yaml. Press CALIBRATE in camera_calibration "
        "before SAVE, or unpack the archive and give the calibration file itself."
    )


def _member(members: dict[str, bytes], name: str) -> list[UncheckedCalibration]:
    try:
        document = Document(members[name])
        return ros_ini.read(document) if name == "ost.txt" else ros_yaml.read(document)
    except CamcalError as error:
        raise CamcalError(f"In its {name}: {error}") from error
