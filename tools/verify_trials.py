"""How often `camcal verify` is right: the seeded trials that docs/verify.md reports.

Each trial is one picture or one pair, with its own blur, exposure, noise and JPEG quality.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from camcal_ros import Calibration, load_calibration
from camcal_ros.geometry.arrays import Array
from camcal_ros.verification.board import Board
from camcal_ros.verification.examination import CameraExamination, PairExamination, Shot
from camcal_ros.verification.history import Moment
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.pair_view import PairView
from camcal_ros.verification.report import conclusion
from camcal_ros.verification.results import Result
from camcal_ros.verification.rows import check_rows, match_either_way
from camcal_ros.verification.verdict import Verdict
from support import scenes
from support.cameras import SAMPLES

_PHOTOGRAPHED_SQUARE_M = 0.025
_view_of = lru_cache(16)(PairView)


@dataclass(frozen=True)
class Outcome:
    """What came of one calibration in one trial."""

    case: str
    verdict: Verdict
    errors_px: list[float]
    is_swapped: bool = False

    @staticmethod
    def of(case: str, results: list[Result]) -> "Outcome":
        errors = [one.error for one in results if one.error is not None and one.unit == "px"]
        return Outcome(case, conclusion(results).verdict, errors)


class Scene:
    """A lens whose pictures are rendered, or a pair of photographs."""

    def __init__(self, name: str, photos: Path) -> None:
        sides, is_rendered = ("left", "right"), name in SAMPLES
        self.cameras = scenes.pair(name) if is_rendered else [load_calibration(photos / f"{s}.yaml") for s in sides]
        self.square_m = scenes.SQUARE_M if is_rendered else _PHOTOGRAPHED_SQUARE_M
        self._photographs = [] if is_rendered else [cv2.imread(str(photos / f"{s}{name}"), 0) for s in sides]

    def pictures(self, render: Callable[[Calibration, int], Array], seed: int) -> list[Array]:
        random = np.random.default_rng(seed)
        clean = self._photographs or [render(camera, seed) for camera in self.cameras]
        return [scenes.spoilt(picture, random) for picture in clean]


def without_board(scene: Scene, seed: int) -> Iterator[Outcome]:
    """The side that is at fault, and the fault's sign, change with the seed."""
    side, sign, pictures = seed % 2, (-1) ** (seed // 2), scene.pictures(scenes.room, seed)
    sound = scene.cameras[side]
    cases = {
        "sound": sound,
        "pitch 0.1 deg": scenes.turned(sound, 0.1 * sign),
        "focal 1%": scenes.refocused(sound, 1 + 0.01 * sign),
        "swapped": sound,
    }
    for case, camera in cases.items():
        view = _view_of(*((scene.cameras[0], camera) if side else (camera, scene.cameras[1])))
        matches = match_either_way(view, *(pictures[::-1] if case == "swapped" else pictures))
        check = check_rows(view, matches, Limits())
        yield Outcome(case, check.finding.verdict, [check.error.error_px] if check.error else [], check.is_swapped)


def with_board(scene: Scene, seed: int) -> Iterator[Outcome]:
    shots = [Shot(Moment(), *side) for side in zip(scene.pictures(scenes.board, seed), scene.cameras, strict=True)]
    pair = PairExamination(("left", "right"), Board(9, 6, scene.square_m), Limits())
    pair.add(*shots)
    yield Outcome.of("sound", pair.results())
    shot = shots[seed % 2]
    if not shot.camera.lens.fisheye:
        halved = replace(shot.camera.lens, d=tuple(term / 2 for term in shot.camera.lens.d))
        single = CameraExamination("camera", Board(9, 6), Limits())
        single.add(replace(shot, camera=replace(shot.camera, lens=halved)))
        yield Outcome.of("half distortion", single.results())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--board", action="store_true", help="verify with --board and --square")
    parser.add_argument("--photos", type=Path, help="OpenCV's leftNN.jpg and rightNN.jpg, with left.yaml, right.yaml")
    parser.add_argument("--only", nargs="+", metavar="SCENE", help="a lens, or a photograph such as 01.jpg")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    photographs = sorted(path.name[4:] for path in arguments.photos.glob("left*.jpg")) if arguments.photos else []
    print("scene | calibration | fits | cannot tell | does not fit | named as swapped | error in px")
    for name in arguments.only or [*photographs, *SAMPLES]:
        scene, by_case = Scene(name, arguments.photos), defaultdict(list)
        for seed in range(arguments.trials):
            for outcome in (with_board if arguments.board else without_board)(scene, seed):
                by_case[outcome.case].append(outcome)
        for case, outcomes in by_case.items():
            verdicts = Counter(outcome.verdict for outcome in outcomes)
            named = sum(outcome.is_swapped for outcome in outcomes)
            errors = [error for outcome in outcomes for error in outcome.errors_px]
            span = f"{min(errors):.2f} to {max(errors):.2f}" if errors else "none"
            print(name, case, *(verdicts[verdict] for verdict in Verdict), named, span, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
