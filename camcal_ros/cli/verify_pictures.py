"""The half of camcal verify that reads calibration files and image files."""

import re
from dataclasses import replace
from pathlib import Path

from camcal_ros.cli.console import progress, say
from camcal_ros.cli.flags import UsageError
from camcal_ros.cli.frame_files import read_frame
from camcal_ros.common.errors import CamcalError, counted
from camcal_ros.formats.loading import CalibrationFile, load_pair
from camcal_ros.formats.urls import resolve_url
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import pair_warnings, warnings_for
from camcal_ros.geometry.rectification import for_image, stretch_warning
from camcal_ros.imaging.regions import split_eyes
from camcal_ros.settings import Settings
from camcal_ros.verification.board import Board
from camcal_ros.verification.examination import CameraExamination, PairExamination, Shot
from camcal_ros.verification.grey import grey_of
from camcal_ros.verification.history import Moment
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.results import Result

_CALIBRATION_SUFFIXES = ".yaml", ".yml", ".json", ".ini", ".txt", ".xml"
_OTHER_SIDE = {"left": "right", "Left": "Right", "LEFT": "RIGHT"}
_LEFT = re.compile("|".join(_OTHER_SIDE))


def verify_pictures(
    calibration: str, images: list[Path], right: list[Path], settings: Settings, board: Board | None, limits: Limits
) -> tuple[list[Result], list[str]]:
    """`calibration` is empty where the settings name the files. Gives the results, and warnings."""
    is_joined = settings.has_both_eyes
    if right and is_joined:
        raise UsageError("With --stereo-layout each picture holds both eyes. Leave --right out.")
    if right and len(right) != len(images):
        raise UsageError(
            f"There are {counted(len(images), 'left picture')} and {len(right)} right. "
            "Give as many of each, in the same order."
        )
    examination: CameraExamination | PairExamination
    if right or is_joined:
        cameras = list(load_pair(_with_pair_files(calibration, settings)))
        examination = PairExamination(("left", "right"), board, limits)
    elif board and (url := calibration or settings.camera_info_url):
        cameras = [CalibrationFile.open(url, settings).chosen()]
        examination = CameraExamination(cameras[0].name or "camera", board, limits)
    else:
        raise UsageError(
            "One camera is verified by a board: give its inner corners, as in --board 9x6. "
            "For a stereo pair, give the right pictures with --right."
        )
    warnings = [text for camera in cameras for text in warnings_for(camera).values()]
    warnings += pair_warnings(*cameras).values() if len(cameras) == 2 else []
    with progress("Verifying") as advance:
        for index, image in enumerate(images):
            paths = [image, right[index] if right else image]
            shots = [_shot(paths[side], side, camera, settings, warnings) for side, camera in enumerate(cameras)]
            examination.add(*shots)
            advance((index + 1) / len(images))
    return examination.results(), list(dict.fromkeys(warnings))


def _with_pair_files(calibration: str, settings: Settings) -> Settings:
    """CALIBRATION is a stereo file, a left file with the right one beside it, or the folder of those two."""
    if not calibration:
        return settings
    path = resolve_url(calibration)
    if path.is_dir():
        lefts = [one for one in path.iterdir() if one.suffix.lower() in _CALIBRATION_SUFFIXES and _right_of(one)]
        if len(lefts) != 1:
            raise CamcalError(
                f"{path} holds {counted(len(lefts), 'pair')} of files such as left.yaml and right.yaml, and one is "
                "needed. Give the left file, or --left-camera-info-url and --right-camera-info-url."
            )
        path = lefts[0]
    right = _right_of(path)
    if not right or len(CalibrationFile.open(str(path), settings).unchecked) > 1:
        return replace(settings, camera_info_url=str(path))
    say(f"Taking {path} for the left camera and {right} for the right one.")
    return replace(settings, left_camera_info_url=str(path), right_camera_info_url=str(right))


def _right_of(left: Path) -> Path | None:
    """The file that has "right" for "left" in its name, or else in its folder's."""
    name, folder = (_LEFT.sub(lambda word: _OTHER_SIDE[word[0]], part) for part in (left.name, left.parent.name))
    candidates = left.parent / name, left.parent.parent / folder / name
    return next((path for path in candidates if path != left and path.is_file()), None)


def _shot(path: Path, side: int, camera: Calibration, settings: Settings, warnings: list[str]) -> Shot:
    try:
        frame = read_frame(path, settings.encoding)
        if settings.has_both_eyes:
            frame = split_eyes(frame, settings.stereo_layout)[side]
        shot = Shot(Moment(str(path)), grey_of(frame), for_image(camera, frame.size, settings.rescale_calibration))
    except CamcalError as error:
        raise CamcalError(f"{path}: {error}") from error
    if stretched := stretch_warning(camera, frame.size):
        warnings.append(stretched)
    return shot
