"""From a URL to checked cameras."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.options import FileOptions
from camcal_ros.formats.registry import SOURCES, format_of
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.stereo import as_pair, side_by_side
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked


@contextmanager
def _naming(source: object) -> Iterator[None]:
    try:
        yield
    except CamcalError as error:
        raise CamcalError(f"{source}: {error}") from error


@dataclass(frozen=True)
class CalibrationFile:
    """The cameras of one file, each checked only when it is asked for."""

    source: str
    format: str
    unchecked: Sequence[UncheckedCalibration]
    options: FileOptions

    @staticmethod
    def open(url: str, options: FileOptions, camera_name: str = "camera") -> "CalibrationFile":
        path = resolve_url(url, camera_name)
        with _naming(path):
            document = Document.read(path)
            name = format_of(document)
        if options.extrinsics_url:
            second = resolve_url(options.extrinsics_url, camera_name)
            with _naming(second):
                if name != "OpenCV":
                    raise CamcalError(f"extrinsics_url goes with an OpenCV file, not a {name} one. Leave it out.")
                extrinsics = Document.read(second)
                if not extrinsics.fields().has("T", "translation", "translation_vector"):
                    raise CamcalError("There is no T in it. Give the file that holds the pair's R and T.")
                document.tree.update(extrinsics.tree)
        with _naming(path):
            unchecked = SOURCES[name].read(document)
            if not unchecked:
                raise CamcalError("The file holds no camera. Export the calibration again.")
        return CalibrationFile(str(path), name, unchecked, options)

    @property
    def names(self) -> list[str]:
        return [unchecked.name or str(index) for index, unchecked in enumerate(self.unchecked)]

    def index_of(self, choice: str, setting: str = "camera") -> int:
        """By name, then by a name's last part (narrow_stereo/left), then by position from 0."""
        names, wanted = [name.lower() for name in self.names], choice.strip().lower()
        if not wanted and len(names) == 1:
            return 0
        for spellings in (names, [name.rpartition("/")[2] for name in names], list(map(str, range(len(names))))):
            if spellings.count(wanted) == 1:
                return spellings.index(wanted)
        listed = ", ".join(self.names[:10]) + ", ..." * (len(names) > 10)
        problem = f"has no camera {shown(choice)}" if wanted else f"holds {len(names)} cameras"
        raise CamcalError(
            f"{self.source} {problem}. Set {setting} (--{setting.replace('_', '-')}) to one of: {listed}."
        )

    def camera(self, index: int) -> Calibration:
        """Of a file with just a stereo pair in it, the camera as one of that pair."""
        if len(self.unchecked) == 2 and self.options.rectify_pair:
            left, right = self.alone(0), self.alone(1)
            if side_by_side(left, right):
                with _naming(self.source):
                    return as_pair(left, right, self.options.alpha)[index]
        return self.alone(index)

    def alone(self, index: int) -> Calibration:
        with _naming(self.source if len(self.unchecked) == 1 else f"{self.source}, camera {self.names[index]}"):
            return checked(self.unchecked[index], self.options)

    def chosen(self) -> Calibration:
        return self.camera(self.index_of(self.options.camera))

    def pair(self) -> tuple[Calibration, Calibration]:
        options = self.options
        if len(self.unchecked) == 1:
            raise CamcalError(
                f"{self.source} holds one camera. Give a stereo file, "
                "or left_camera_info_url and right_camera_info_url."
            )
        if len(self.unchecked) == 2 and not (options.left_camera or options.right_camera):
            left = 1 if self.names[0].lower().endswith("right") else 0
            right = 1 - left
        else:
            left, right = (
                self.index_of(options.left_camera, "left_camera"),
                self.index_of(options.right_camera, "right_camera"),
            )
        cameras = self.alone(left), self.alone(right)
        with _naming(self.source):
            return as_pair(*cameras, options.alpha)


def load_pair(options: FileOptions) -> tuple[Calibration, Calibration]:
    """From one stereo file, or from a file for each side."""
    left, right = options.left_camera_info_url, options.right_camera_info_url
    if bool(left) != bool(right) or bool(left) == bool(options.camera_info_url):
        raise CamcalError("Set either camera_info_url, or both left_camera_info_url and right_camera_info_url.")
    if options.camera_info_url:
        return CalibrationFile.open(options.camera_info_url, options).pair()
    first, second = CalibrationFile.open(left, options, "left"), CalibrationFile.open(right, options, "right")
    return as_pair(
        first.alone(first.index_of(options.left_camera, "left_camera")),
        second.alone(second.index_of(options.right_camera, "right_camera")),
        options.alpha,
    )
