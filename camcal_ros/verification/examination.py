"""Takes a camera's or a pair's frames one by one, keeps only what it measured, and concludes."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.verification.board import Board, Corners
from camcal_ros.verification.board_camera import Coverage, judge_boards, reprojection_error_px
from camcal_ros.verification.board_pair import Size, judge_scale, match_corners, measure_square, scale_error_percent
from camcal_ros.verification.grey import thumbnail
from camcal_ros.verification.history import History, Moment, Sample
from camcal_ros.verification.limits import Limits
from camcal_ros.verification.matching import Matches, joined
from camcal_ros.verification.pair_view import LEFT, PairView
from camcal_ros.verification.reprojection import BoardView, fit_board
from camcal_ros.verification.results import Overlay, Result
from camcal_ros.verification.rows import check_rows, match_either_way, row_errors
from camcal_ros.verification.verdict import Finding, Verdict

_NO_FRAMES = Finding(Verdict.CANNOT_TELL, "no frame could be used. See the warnings above.")
_NO_SHARED_BOARD = Finding(
    Verdict.CANNOT_TELL, "no board was in front of both cameras at once. Hold it where both see all of it."
)


@dataclass(frozen=True, eq=False)
class Shot:
    """A raw picture in grey, with the calibration that describes it."""

    moment: Moment
    grey: Array
    camera: Calibration


class CameraExamination:
    """One camera, by a board."""

    def __init__(self, name: str, board: Board, limits: Limits) -> None:
        self.name, self._board, self._limits = name, board, limits
        self._samples: list[Sample] = []
        self._cameras: list[Calibration] = []
        self._views: list[list[BoardView]] = []
        self._thumbnails: list[bytes] = []

    def add(self, shot: Shot) -> Corners | None:
        corners = self._board.find(shot.grey)
        views = [fit_board(shot.camera, corners)] if corners else []
        limit_px = self._limits.for_reprojection(shot.camera.window.size)
        finding = judge_boards(self._board, views, Coverage.of(shot.camera, views), limit_px)
        self._samples.append(Sample(shot.moment, finding.verdict, reprojection_error_px(views)))
        self._cameras.append(shot.camera)
        self._views.append(views)
        self._thumbnails.append(thumbnail(shot.grey))
        return corners

    def results(self) -> list[Result]:
        history = History(self._samples)
        if not self._samples:
            return [Result(self.name, "board", _NO_FRAMES, history)]
        pooled = [index for index in history.to_pool if self._views[index]] or history.to_pool
        pooled = _most_alike(pooled, [camera.window.size for camera in self._cameras])
        camera, views = self._cameras[pooled[0]], [view for index in pooled for view in self._views[index]]
        coverage, limit_px = Coverage.of(camera, views), self._limits.for_reprojection(camera.window.size)
        finding = history.conclude(judge_boards(self._board, views, coverage, limit_px), expects_all=False)
        points = np.vstack([np.empty((0, 2)), *(view.corners.pixels for view in views)])
        errors = np.vstack([np.empty((0, 2)), *(view.residuals for view in views)])
        figures = {
            "boards": len(views),
            "corners": len(points),
            "worst_corner_px": float(np.linalg.norm(errors, axis=1).max(initial=0)),
            "covered_share": coverage.share,
            "uncovered": coverage.uncovered,
        }
        overlay = Overlay(self._thumbnails[pooled[0]], camera.window.size, points, errors, ~coverage.covered)
        error_px = reprojection_error_px(views)
        return [Result(self.name, "board", finding, history, error_px, limit_px, figures if views else {}, overlay)]


class PairExamination:
    """A pair by its rows; with a board also each camera, and with the size of its squares the pair's scale."""

    def __init__(self, names: tuple[str, str], board: Board | None, limits: Limits) -> None:
        self.name, self._board, self._limits = " and ".join(names), board, limits
        self._sides = [CameraExamination(name, board, limits) for name in names] if board else []
        self._views = LruCache[PairView](1)
        self._samples: list[Sample] = []
        self._cameras: list[tuple[Calibration, Calibration]] = []
        self._matches: list[Matches] = []
        self._sizes: list[list[Size]] = []
        self._thumbnails: list[bytes] = []

    def add(self, left: Shot, right: Shot) -> None:
        view, sizes = self._view_of(left.camera, right.camera), []
        matches = match_either_way(view, left.grey, right.grey)
        if self._board:
            in_left, in_right = self._sides[0].add(left), self._sides[1].add(right)
            if in_left and in_right and not np.array_equal(in_left.pixels, in_right.pixels):
                corners, places = match_corners(view, self._board, in_left, in_right)
                matches = joined([matches, corners])
                sizes = [size] if (size := measure_square(view, corners, places)) else []
        check = check_rows(view, matches, self._limits)
        self._samples.append(Sample(left.moment, check.finding.verdict, check.error.error_px if check.error else None))
        self._cameras.append(view.cameras)
        self._matches.append(matches)
        self._sizes.append(sizes)
        self._thumbnails.append(thumbnail(view.searched_part(LEFT, left.grey)))

    def results(self) -> list[Result]:
        if not self._samples:
            return [Result(self.name, "rows", _NO_FRAMES, History([]))]
        results = [self._rows(), *(result for side in self._sides for result in side.results())]
        return [*results, self._scale(self._board)] if self._board and self._board.square_m else results

    def _view_of(self, left: Calibration, right: Calibration) -> PairView:
        return self._views.get((left, right), lambda: PairView(left, right))

    def _rows(self) -> Result:
        history = History(self._samples)
        # Frames that matched nothing hold only false matches, which would drown the others' true ones.
        pooled = [index for index in history.to_pool if self._samples[index].error is not None] or history.to_pool
        pooled = _most_alike(pooled, self._cameras)
        view = self._view_of(*self._cameras[pooled[0]])
        check = check_rows(view, joined([self._matches[index] for index in pooled]), self._limits)
        figures = {**asdict(check.error), "swapped": check.is_swapped} if check.error else {}
        errors = np.outer(row_errors(view, check.matches), np.eye(2)[view.across])
        return Result(
            self.name,
            "columns" if view.along else "rows",
            history.conclude(check.finding, expects_all=True),
            history,
            figures.pop("error_px", None),
            check.limit_px,
            figures,
            Overlay(self._thumbnails[pooled[0]], view.size, check.matches.left, errors),
        )

    def _scale(self, board: Board) -> Result:
        samples = []
        for index, sample in enumerate(self._samples):
            finding, error, _ = self._judge_scale(board, [index])
            samples.append(Sample(sample.moment, finding.verdict, error))
        history = History(samples)
        finding, error, limit = self._judge_scale(board, history.to_pool)
        return Result(self.name, "scale", history.conclude(finding, expects_all=False), history, error, limit)

    def _judge_scale(self, board: Board, indices: list[int]) -> tuple[Finding, float | None, float | None]:
        sizes = [size for index in indices for size in self._sizes[index]]
        if not sizes:
            return _NO_SHARED_BOARD, None, None
        view = self._view_of(*self._cameras[indices[0]])
        row_limit_px = Limits().for_rows(view.size, view.focal_px)
        limit = self._limits.for_scale(row_limit_px, max(size.disparity_px for size in sizes))
        error = scale_error_percent(board, sizes)
        return judge_scale(board, error, limit, bool(self._limits.scale_error_percent)), error, limit


def _most_alike(indices: list[int], kinds: Sequence[Hashable]) -> list[int]:
    """Pixels can be pooled only under one calibration, and a recording's may change."""
    commonest = Counter(kinds[index] for index in indices).most_common(1)[0][0]
    return [index for index in indices if kinds[index] == commonest]
