"""A rig as a folder of calibration files."""

import re
from dataclasses import dataclass
from pathlib import Path

from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.formats.options import FileOptions
from camcal_ros.formats.urls import resolve_url

# Files are recognised by content. These only tell a folder's calibrations from its images and notes.
CALIBRATION_SUFFIXES = (
    *(".json", ".yaml", ".yml", ".xml", ".ini", ".txt"),
    *(".npz", ".conf", ".cameramodel", ".tar.gz", ".tgz", "cameras.bin"),
)
WOODSCAPE_NAMES = {"FV": "front", "RV": "rear", "MVL": "mirror_left", "MVR": "mirror_right"}


@dataclass(frozen=True)
class FolderCamera:
    """Where one camera of a rig is stated. `file.alone(index)` is its calibration."""

    file: CalibrationFile
    index: int
    # As the file or its name spells it: FV, where the namespace is front.
    name: str

    @property
    def choice(self) -> str:
        """The value of the setting `camera` that picks it from its file."""
        return self.file.names[self.index]


def cameras_in_folder(folder_url: str, options: FileOptions) -> dict[str, FolderCamera]:
    """Each camera under its ROS namespace, in the order of the files' names. One file may stand for the folder."""
    folder = resolve_url(folder_url).resolve() if folder_url else None
    if folder is None or not folder.exists():
        raise CamcalError(
            f"calibration_dir is {folder_url!r}, which is no folder. Name the one with the rig's calibrations."
        )
    cameras: dict[str, FolderCamera] = {}
    for path in sorted(filter(_is_calibration, folder.iterdir())) if folder.is_dir() else [folder]:
        file = CalibrationFile.open(str(path), options)
        stated = [choice for choice, camera in zip(file.names, file.unchecked, strict=True) if not camera.is_implied]
        for index, choice in enumerate(stated):
            # Calibrators give every camera the same name, so a lone camera goes by its file's.
            is_telling = len(stated) > 1 or choice.upper() in WOODSCAPE_NAMES
            name = choice if is_telling else path.stem.removesuffix(".tar")
            namespace = _namespace(name)
            if namespace in cameras:
                raise CamcalError(
                    f"{cameras[namespace].file.source} and {path} both hold the camera {namespace}. "
                    "Keep one, or give the other another name."
                )
            cameras[namespace] = FolderCamera(file, index, name)
    if not cameras:
        raise CamcalError(f"{folder} holds no calibration file. Name the folder with the rig's .json or .yaml files.")
    return cameras


def _is_calibration(path: Path) -> bool:
    return path.name.lower().endswith(CALIBRATION_SUFFIXES) and not path.name.startswith(".")


def _namespace(name: str) -> str:
    token = re.sub(r"[^A-Za-z0-9]+", "_", name)
    return WOODSCAPE_NAMES.get(name.upper()) or (f"camera_{token}" if token[0].isdigit() else token)
