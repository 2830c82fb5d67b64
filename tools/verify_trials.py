"""How often `camcal verify` is right: the seeded trials that docs/verify.md reports.

Each trial is one picture or one pair, with its own blur, exposure, noise and JPEG quality.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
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
from camcal_ros.verification.report import conclusion
from camcal_ros.verification.results import Result
from camcal_ros.verification.verdict import Verdict
from support import scenes
from support.cameras import SAMPLES

Outcomes = Iterator[tuple[str, list[Result]]]


def of_pair(cameras: list[Calibration], pictures: list[Array], board: Board | None = None) -> list[Result]:
    examination = PairExamination(("left", "right"), board, Limits())
    examination.add(*(Shot(Moment(), *side) for side in zip(pictures, cameras, strict=True)))
    return examination.results()


def trial(cameras: list[Calibration], scene: list[Array], boards: list[Array], square_m: float, seed: int) -> Outcomes:
    """The side that is at fault, and the fault's sign, change with the seed."""
    side, sign = seed % 2, (-1) ** (seed // 2)

    def with_side(camera: Calibration) -> list[Calibration]:
        return [camera if index == side else one for index, one in enumerate(cameras)]

    yield "sound", of_pair(cameras, scene)
    yield "pitch 0.1 deg", of_pair(with_side(scenes.turned(cameras[side], 0.1 * sign)), scene)
    yield "focal 1%", of_pair(with_side(scenes.refocused(cameras[side], 1 + 0.01 * sign)), scene)
    yield "swapped", of_pair(cameras, scene[::-1])
    yield "sound, board", of_pair(cameras, boards, Board(9, 6, square_m))
    if not cameras[side].lens.fisheye:
        lens = cameras[side].lens
        halved = replace(cameras[side], lens=replace(lens, d=tuple(term / 2 for term in lens.d)))
        examination = CameraExamination("camera", Board(9, 6), Limits())
        examination.add(Shot(Moment(), boards[side], halved))
        yield "half distortion, board", examination.results()


def trials(name: str, photos: Path, count: int) -> Outcomes:
    for seed in range(count):
        random = np.random.default_rng(seed)
        if name in SAMPLES:
            cameras = list(scenes.pair(name))
            scene = [scenes.spoilt(scenes.room(camera, seed), random) for camera in cameras]
            boards = [scenes.spoilt(scenes.board(camera, seed), random) for camera in cameras]
            yield from trial(cameras, scene, boards, scenes.SQUARE_M, seed)
        else:
            cameras = [load_calibration(photos / f"{side}.yaml") for side in ("left", "right")]
            scene = [scenes.spoilt(cv2.imread(str(photos / f"{side}{name}"), 0), random) for side in ("left", "right")]
            yield from trial(cameras, scene, scene, 0.025, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--photos", type=Path, help="OpenCV's leftNN.jpg and rightNN.jpg, with left.yaml, right.yaml")
    parser.add_argument("--only", nargs="+", metavar="SCENE", help="a lens, or a photograph such as 01.jpg")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    photographs = sorted(path.name[4:] for path in arguments.photos.glob("left*.jpg")) if arguments.photos else []
    print("scene | calibration | fits | cannot tell | does not fit | named as swapped | error in px")
    for name in arguments.only or [*photographs, *SAMPLES]:
        by_case = defaultdict(list)
        for case, results in trials(name, arguments.photos, arguments.trials):
            by_case[case].append(results)
        for case, runs in by_case.items():
            verdicts = Counter(conclusion(results).verdict for results in runs)
            named = sum(results[0].figures.get("swapped", False) for results in runs)
            errors = [one.error for results in runs for one in results if one.error is not None and one.unit == "px"]
            span = f"{min(errors):.2f} to {max(errors):.2f}" if errors else "none"
            print(name, case, *(verdicts[verdict] for verdict in Verdict), named, span, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
