"""A rig's files: its calibrations, and the images and masks that go with its cameras by name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from camcal_ros.common.errors import CamcalError, counted, did_you_mean
from camcal_ros.formats.folder import WOODSCAPE_NAMES, FolderCamera, cameras_in_folder
from camcal_ros.formats.options import FileOptions
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.imaging import codecs
from camcal_ros.imaging.surround.options import MAX_CAMERAS, MIN_CAMERAS

_MASK_SUFFIXES = (".png", ".pgm", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff")


@dataclass(frozen=True)
class RigFiles:
    """The cameras to join, by namespace. A camera without a file has its calibration on camera_info."""

    cameras: Mapping[str, FolderCamera | None]
    # Those of the same folder that `cameras` leaves out.
    others: Mapping[str, FolderCamera | None] = field(default_factory=dict)

    @staticmethod
    def open(url: str, names: Sequence[str], options: FileOptions) -> "RigFiles":
        """All cameras at `url`, or those of them in `names`; without a `url`, just the names."""
        if not url and not names:
            raise CamcalError(
                "No camera is named. Set calibration_dir to the folder with the rig's calibrations, "
                "or cameras to their namespaces, such as front,left,right,rear."
            )
        if not url:
            return RigFiles(dict.fromkeys(names))
        found = cameras_in_folder(url, options)
        cameras = {name: _called(name, found, url) for name in names} or found
        if not MIN_CAMERAS <= len(cameras) <= MAX_CAMERAS:
            fix = "Choose some with cameras." if len(cameras) > MAX_CAMERAS else "Add the others' calibrations."
            raise CamcalError(
                f"{url} holds {counted(len(cameras), 'camera')}, but a surround view joins "
                f"{MIN_CAMERAS} to {MAX_CAMERAS}. {fix}"
            )
        return RigFiles(cameras, {name: one for name, one in found.items() if one not in cameras.values()})

    @property
    def paths(self) -> list[Path]:
        return [Path(camera.file.source) for camera in (*self.cameras.values(), *self.others.values()) if camera]

    def calibration(self, name: str) -> Calibration | None:
        camera = self.cameras[name]
        return camera.file.alone(camera.index) if camera else None

    def named_in(self, text: str) -> str | None:
        """The camera whose name stands in a file's or topic's name. front_left wins over front, and over left."""
        words, everyone = _words(text), {**self.others, **self.cameras}
        found = {
            (name, spelling)
            for name, camera in everyone.items()
            for spelling in _spellings(name, camera)
            if spelling in words
        }
        names = {name for name, own in found if not any(own != other and own in other for _, other in found)}
        if len(names) > 1:
            raise CamcalError(f"{text} names the cameras {' and '.join(sorted(names))}. Rename it after one of them.")
        return names.pop() if names else None

    def by_camera(self, paths: Iterable[Path], what: str) -> dict[str, Path]:
        """Each file under the camera that its name, or else its folder's, names."""
        found: dict[str, Path] = {}
        for path in paths:
            name = self.named_in(path.stem) or self.named_in(path.parent.name)
            if name is None:
                known = (f"{n} ({c.name})" if c and c.name != n else n for n, c in self.cameras.items())
                raise CamcalError(
                    f"The {what} {path} has no calibration, as its name has none of the cameras in it: "
                    f"{', '.join(known)}. Rename it, or add its camera."
                )
            if found.setdefault(name, path) != path:
                raise CamcalError(f"{found[name]} and {path} both go with the camera {name}. Give one {what} for each.")
        return {name: found[name] for name in self.cameras if name in found}

    def masks(self, folder_url: str) -> dict[str, Array]:
        """For the cameras that have one, which pixels may be used: those that are nearer white than black."""
        if not folder_url:
            return {}
        folder = resolve_url(folder_url)
        try:
            paths = sorted(path for path in folder.iterdir() if _is_mask(path))
        except OSError as error:
            raise CamcalError(f"mask_dir is {folder_url!r}: {error.strerror}. Name a folder of images.") from None
        if not paths:
            raise CamcalError(f"{folder} holds no mask. Save one for a camera as {next(iter(self.cameras))}.png.")
        return {name: _read_mask(path) for name, path in self.by_camera(paths, "mask").items()}


def _called(name: str, cameras: Mapping[str, FolderCamera], url: str) -> FolderCamera:
    """By the namespace's last part, or failing that by its first."""
    for part in reversed(name.split("/")):
        for namespace, camera in cameras.items():
            if _words(part) in _spellings(namespace, camera):
                return camera
    raise CamcalError(
        f"The camera {name} has no calibration in {url}, which holds {', '.join(cameras)}."
        f"{did_you_mean(name, cameras)} Add its file, or correct cameras."
    )


def _spellings(namespace: str, camera: FolderCamera | None) -> set[str]:
    names = [namespace, camera.name if camera else namespace.rpartition("/")[2]]
    # WoodScape numbers its files by frame, and those that were saved again by other tools have lost their `name`.
    if camera and (ending := camera.name.rpartition("_")[2].upper()) in WOODSCAPE_NAMES:
        names += [ending, WOODSCAPE_NAMES[ending]]
    return set(map(_words, names))


def _words(text: str) -> str:
    """With a space around each word and number, so that cam1 is found in Cam1_0007 but not in cam10."""
    words = re.findall(r"[^\W\d_]+|\d+", text.lower())
    return f" {' '.join(words)} "


def _is_mask(path: Path) -> bool:
    return path.suffix.lower() in _MASK_SUFFIXES and not path.name.startswith(".")


def _read_mask(path: Path) -> Array:
    try:
        pixels = codecs.decode_file(path)
    except (CamcalError, OSError) as error:
        raise CamcalError(f"The mask {path} cannot be read. {error}") from error
    darkest = pixels.min(axis=2) if pixels.ndim == 3 else pixels  # so what is transparent is left out too
    usable: Array = darkest > darkest.max() / 2
    return usable
