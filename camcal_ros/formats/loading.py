"""From a URL to checked cameras."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats import opencv
from camcal_ros.formats.branch import KeyAccount
from camcal_ros.formats.document import Document
from camcal_ros.formats.options import FileOptions
from camcal_ros.formats.registry import SOURCES, format_of
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.stereo import as_pair, right_from_left, side_by_side
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked

_COS_MAX_TURN = math.cos(math.radians(45))
_NOT_A_PAIR = (
    "The file's two cameras would have to turn far to share their rows, so this one is only undistorted. "
    "stereo_node and load_stereo rectify them all the same. If they are no stereo pair, set rectify_pair to false."
)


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
    keys: KeyAccount = field(default_factory=KeyAccount)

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
                if not opencv.has_translation(extrinsics):
                    raise CamcalError("There is no T in it. Give the file that holds the pair's R and T.")
                document.tree.update(extrinsics.tree)
        with _naming(path):
            unchecked = SOURCES[name].read(document)
            if not unchecked:
                raise CamcalError("The file holds no camera. Export the calibration again.")
            return CalibrationFile(str(path), name, unchecked, options, document.key_account())

    @property
    def names(self) -> list[str]:
        return [unchecked.name or str(index) for index, unchecked in enumerate(self.unchecked)]

    def index_of(self, choice: str, setting: str = "camera") -> int:
        """By name, its last part (narrow_stereo/left), side, the name's number (Camera1), and last position from 0."""
        names, wanted = [name.lower() for name in self.names], choice.strip().lower()
        if not wanted and sum(not camera.is_implied for camera in self.unchecked) == 1:
            return 0
        for spellings, sought in (
            (names, wanted),
            ([name.rpartition("/")[2] for name in names], wanted),
            (self._sides, wanted),
            (list(map(_number_in, names)), _number_in(wanted)),
            (list(map(str, range(len(names)))), wanted),
        ):
            if sought and spellings.count(sought) == 1:
                return spellings.index(sought)
        listed = ", ".join(self.names[:10]) + ", ..." * (len(names) > 10)
        problem = f"has no camera {shown(choice)}" if wanted else f"holds {len(names)} cameras"
        raise CamcalError(
            f"{self.source} {problem}. Set {setting} (--{setting.replace('_', '-')}) to one of: {listed}."
        )

    @property
    def _sides(self) -> list[str]:
        """Where a file holds a pair at several sizes, image_width and image_height say which one is meant."""
        width, height = self.options.image_width, self.options.image_height
        sides = [camera.side for camera in self.unchecked]
        if sides.count("left") < 2:
            return sides
        return [c.side if width in (0, c.width) and height in (0, c.height) else "" for c in self.unchecked]

    def pair_of(self, index: int) -> tuple[int, int] | None:
        """Left and right: the cameras of a file with two, or this one and the other side of the same size."""
        own = self.unchecked[index]
        if len(self.unchecked) == 2:
            return (1, 0) if self.unchecked[0].side == "right" or self.names[0].lower().endswith("right") else (0, 1)
        if not own.side:
            return None
        sides = [c.side if (c.width, c.height) == (own.width, own.height) else "" for c in self.unchecked]
        return (sides.index("left"), sides.index("right")) if sides.count("left") == sides.count("right") == 1 else None

    def camera(self, index: int) -> Calibration:
        """One side of a stereo pair comes with the R and P of that pair."""
        members = self.pair_of(index)
        if members is None:
            return self.alone(index)
        if not self.options.rectify_pair:
            return replace(self.alone(index), is_left_of_pair=index == members[0])
        left, right = replace(self.alone(members[0]), is_left_of_pair=True), self.alone(members[1])
        is_called_pair = all(self.unchecked[member].side for member in members)
        with _naming(self.source):
            return _as_pair_if_sound(left, right, is_called_pair, self.options.alpha)[members.index(index)]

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
            left, right = self.pair_of(0) or (0, 1)
        else:
            left, right = (
                self.index_of(choice or (side if self._sides.count(side) == 1 else ""), f"{side}_camera")
                for side, choice in (("left", options.left_camera), ("right", options.right_camera))
            )
        cameras = self.alone(left), self.alone(right)
        with _naming(self.source):
            return as_pair(*cameras, options.alpha)


def _number_in(name: str) -> str:
    match = re.fullmatch(r"(?:cam|camera|socket|p)?[_ ]?0{0,9}(\d+)", name)
    return match[1] if match else ""


def _as_pair_if_sound(
    left: Calibration, right: Calibration, is_called_pair: bool, alpha: float
) -> tuple[Calibration, Calibration]:
    """A rig's two cameras need not be a pair. Where they might be and are not taken for one, each says so."""
    pose = right_from_left(left, right)
    if pose is None or not any(pose.t):
        return left, right
    if is_called_pair or side_by_side(left, right):
        pair = as_pair(left, right, alpha)
        if all(side.R[2, 2] > _COS_MAX_TURN or not side.has_computed_pair for side in pair):
            return pair
    look_one_way = pose.rotation[2, 2] > _COS_MAX_TURN and pose.rotation[0, 0] > 0
    if left.has_projection or not (is_called_pair or look_one_way):
        return left, right
    doubt = ("not a pair", _NOT_A_PAIR)
    return replace(left, repairs=(*left.repairs, doubt)), replace(right, repairs=(*right.repairs, doubt))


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
