"""From a URL to checked cameras."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from camcal_ros.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.registry import SOURCES, format_of
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.stated import Stated, checked
from camcal_ros.geometry.stereo import as_pair, side_by_side
from camcal_ros.settings import Settings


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
    stated: Sequence[Stated]
    settings: Settings

    @staticmethod
    def open(url: str, settings: Settings, camera_name: str = "camera") -> "CalibrationFile":
        path = resolve_url(url, camera_name)
        with _naming(path):
            document = Document.read(path)
            name = format_of(document)
        if settings.extrinsics_url:
            second = resolve_url(settings.extrinsics_url, camera_name)
            with _naming(second):
                if name != "OpenCV":
                    raise CamcalError(f"extrinsics_url goes with an OpenCV file, not a {name} one. Leave it out.")
                extrinsics = Document.read(second)
                if not extrinsics.fields().has("T", "translation", "translation_vector"):
                    raise CamcalError("There is no T in it. Give the file that holds the pair's R and T.")
                document.tree.update(extrinsics.tree)
        with _naming(path):
            stated = SOURCES[name].read(document)
            if not stated:
                raise CamcalError("The file holds no camera. Export the calibration again.")
        return CalibrationFile(str(path), name, stated, settings)

    @property
    def names(self) -> list[str]:
        return [stated.name or str(index) for index, stated in enumerate(self.stated)]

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
        if len(self.stated) == 2 and self.settings.rectify_pair:
            left, right = self.alone(0), self.alone(1)
            if side_by_side(left, right):
                with _naming(self.source):
                    return as_pair(left, right, self.settings.alpha)[index]
        return self.alone(index)

    def alone(self, index: int) -> Calibration:
        with _naming(self.source if len(self.stated) == 1 else f"{self.source}, camera {self.names[index]}"):
            return checked(self.stated[index], self.settings)

    def chosen(self) -> Calibration:
        return self.camera(self.index_of(self.settings.camera))

    def pair(self) -> tuple[Calibration, Calibration]:
        settings = self.settings
        if len(self.stated) == 1:
            raise CamcalError(
                f"{self.source} holds one camera. Give a stereo file, "
                "or left_camera_info_url and right_camera_info_url."
            )
        if len(self.stated) == 2 and not (settings.left_camera or settings.right_camera):
            left = 1 if self.names[0].lower().endswith("right") else 0
            right = 1 - left
        else:
            left, right = (
                self.index_of(settings.left_camera, "left_camera"),
                self.index_of(settings.right_camera, "right_camera"),
            )
        cameras = self.alone(left), self.alone(right)
        with _naming(self.source):
            return as_pair(*cameras, settings.alpha)


def load_pair(settings: Settings) -> tuple[Calibration, Calibration]:
    """From one stereo file, or from a file for each side."""
    left, right = settings.left_camera_info_url, settings.right_camera_info_url
    if bool(left) != bool(right) or bool(left) == bool(settings.camera_info_url):
        raise CamcalError("Set either camera_info_url, or both left_camera_info_url and right_camera_info_url.")
    if settings.camera_info_url:
        return CalibrationFile.open(settings.camera_info_url, settings).pair()
    first, second = CalibrationFile.open(left, settings, "left"), CalibrationFile.open(right, settings, "right")
    return as_pair(
        first.alone(first.index_of(settings.left_camera, "left_camera")),
        second.alone(second.index_of(settings.right_camera, "right_camera")),
        settings.alpha,
    )
