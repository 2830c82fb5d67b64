"""A stereo pair: two cameras whose rectified outputs are described together."""

from collections.abc import Collection
from dataclasses import replace
from typing import Generic, TypeVar

from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.frame_ids import FrameIds
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.stereo_matcher import StereoMatcher
from camcal_ros.cameras.topics import Messages, is_rectified, join, output_topics
from camcal_ros.common.lru_cache import LastResult, LruCache
from camcal_ros.geometry.pair import RectifiedPair
from camcal_ros.geometry.plausibility import as_one_of_two, pair_warnings
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.messages.header import Header, same_frame
from camcal_ros.messages.tf import Transform

LEFT, RIGHT = SIDES = 0, 1
SIDE_NAMES = "left", "right"
_NO_PARTNER = "A turned pair needs both calibrations, and the other camera has none. See what it reports."
_NO_TF = "The turned pictures name frames of their own, which TF lacks. Set publish_tf:=true."
_ONE_POSE = (
    "Both cameras name one frame, so TF gives this one the left one's pose, and its ground view is off by the "
    "baseline. Have the driver name a frame for each, or use a file that has their poses."
)

# Whatever the caller keeps of a frame while it waits for its partner.
T = TypeVar("T")


def side_topics(namespace: str, rect_namespace: str, side_name: str) -> dict[str, str]:
    return output_topics(namespace, rect_namespace and join(rect_namespace, side_name))


def _name_one_frame(left: CameraModel, right: CameraModel) -> bool:
    """By ROS's convention that frame is the left camera's."""
    return same_frame(left.frame_ids.raw, right.frame_ids.raw)


def _with_rectified_topics_of(other: CameraModel, own: CameraModel) -> dict[str, str]:
    return {name: (other if is_rectified(name) else own).topics[name] for name in own.topics}


def _rectified_frames(
    side: int, left: CameraModel, right: CameraModel, pair: RectifiedPair | None, is_exchanged: bool
) -> FrameIds:
    """For a side whose rectified camera has a frame of its own in TF."""
    own, has_origin = (left, right)[side], bool(pair and pair.left_from_origin)
    ids = FrameIds.of_pair(left.frame_ids.raw or "left", right.frame_ids.raw, is_exchanged, has_origin)[side]
    reference = ids.rectified if own.settings.view == "ground" else ids.reference  # its P has no Tx
    return FrameIds(own.frame_ids.raw, ids.rectified, reference)


def _alignment_warnings(left: CameraModel, right: CameraModel, pair: RectifiedPair) -> dict[str, str]:
    if not (pair.left and pair.right and left.calibration and right.calibration) or left.settings.view == "ground":
        return {}
    found = pair_warnings(pair.left, pair.right)
    if swapped := pair_warnings(left.calibration, right.calibration).get("swapped"):  # a turn may hide it
        found["swapped"] = swapped
    return found


class StereoPair(Generic[T]):
    """Takes what `Camera` takes, with the side that it came in on."""

    def __init__(self, left: Camera, right: Camera) -> None:
        self._cameras, self._healths = (left, right), (left.health, right.health)
        self._matcher = StereoMatcher[T]()
        self._last_models = LastResult[CameraModel](), LastResult[CameraModel]()
        self._pairs = LruCache[RectifiedPair](4)
        self._warnings = LruCache[dict[str, str]](4)

    def match(self, side: int, header: Header, frame: T, tolerance_s: float, now: float) -> tuple[T, T] | None:
        """The pair that this frame completes, if any. Frames that find no partner are counted as dropped."""
        pair, given_up = self._matcher.add(side, header.stamp_ns, frame, round(tolerance_s * 1e9), now)
        self._drop_unpaired(given_up)
        return pair

    def finish(self) -> None:
        self._drop_unpaired(self._matcher.give_up())

    def on_image(
        self, side: int, header: Header, frame: Frame, stamp_ns: int, wanted: Collection[str], now: float
    ) -> Messages:
        """The outputs carry `stamp_ns`, which for a synchronised pair is the left frame's."""
        camera = self._cameras[side]
        model = self._in_pair(side, camera.model_for(header, frame, now), now, header.stamp_ns)
        header = replace(header, stamp_ns=stamp_ns)
        return camera.frame_messages(model, header, frame, wanted, self._has_frames(model, wanted), now)

    def on_info(
        self, side: int, header: Header, info: UncheckedCalibration, wanted: Collection[str], now: float
    ) -> Messages:
        camera = self._cameras[side]
        if not camera.take_info(header, info, now):
            return {}
        model = self.model(side, now)
        return camera.info_messages(model, header.stamp_ns, wanted, self._has_frames(model, wanted), now)

    def on_tick(self, side: int, clock_ns: int, wanted: Collection[str], now: float) -> Messages:
        camera, model = self._cameras[side], self.model(side, now)
        if side == RIGHT:
            self._healths[side].report(self._matcher.problems(model.settings.sync_tolerance, now), now)
        return camera.tick_messages(model, clock_ns, wanted, self._has_frames(model, wanted), now)

    def reads_images(self, side: int, wanted: Collection[str], now: float) -> bool:
        """Whether the outputs that are wanted need this side's frames."""
        return self._has_frames(self.model(side, now), wanted)

    def model(self, side: int, now: float) -> CameraModel:
        return self._in_pair(side, self._cameras[side].model(now), now)

    def transforms(self, now: float) -> list[Transform]:
        """The poses that a file gives, the left input's rectified camera in its raw one, and the other beside it.

        The right input's raw frame is not built on: by ROS's convention it may be the left one's, or be missing in TF.
        """
        left, right = self.model(LEFT, now), self.model(RIGHT, now)
        found = left.mounting + ([] if _name_one_frame(left, right) else right.mounting)
        pair = self._rectified_pair(left, right)
        if pair and left.rectification and left.frame_ids.raw:
            shift = pair.left_from_right.inverse() if pair.is_exchanged else pair.left_from_right
            found.append(Transform(left.frame_ids.raw, left.frame_ids.rectified, left.rectification.camera_from_output))
            found.append(Transform(left.frame_ids.rectified, right.frame_ids.rectified, shift))
            if pair.left_from_origin:
                found.append(Transform(left.frame_ids.rectified, left.frame_ids.reference, pair.left_from_origin))
        return found

    def _in_pair(self, side: int, own: CameraModel, now: float, stamp_ns: int | None = None) -> CameraModel:
        """A camera's model with the topics, frames and P that it has as one of two."""
        other, has_frame = self._cameras[1 - side].model(now, stamp_ns), stamp_ns is not None
        made_from = own, own.problems, other, has_frame and other.rectification is None
        return self._last_models[side].get(made_from, lambda: self._placed(side, own, other, has_frame))

    def _placed(self, side: int, own: CameraModel, other: CameraModel, has_frame: bool) -> CameraModel:
        left, right = (other, own) if side == RIGHT else (own, other)
        pair, problems = self._rectified_pair(left, right), as_one_of_two(own.problems)
        is_exchanged = pair.is_exchanged if pair else own.settings.rotate_deg == 180
        if pair:
            own = replace(own, rectified=(pair.left, pair.right)[side ^ is_exchanged])
            problems |= self._pair_problems(left, right, pair) if side == RIGHT else {}
        elif own.settings.rotate_deg and own.rectification:
            own = replace(own, rectification=None, rectified=None)
            if has_frame:  # until one is lost to it, the other's info may just be a moment later
                problems = {"no partner": _NO_PARTNER, **problems}
        if is_exchanged:
            own = replace(own, topics=_with_rectified_topics_of(other, own))
        needs_frames = bool(own.rectification and own.rectification.own_frame)
        if needs_frames and not own.settings.publish_tf:
            problems["no TF"] = _NO_TF
        if needs_frames or own.settings.publish_tf:
            own = replace(own, frame_ids=_rectified_frames(side, left, right, pair, is_exchanged))
        return replace(own, problems=problems)

    def _rectified_pair(self, left: CameraModel, right: CameraModel) -> RectifiedPair | None:
        first, second = left.rectification, right.rectification
        return self._pairs.get((first, second), lambda: RectifiedPair.of(first, second)) if first and second else None

    def _pair_problems(self, left: CameraModel, right: CameraModel, pair: RectifiedPair) -> dict[str, str]:
        """The right camera reports them."""
        rectifications = left.rectification, right.rectification
        found = self._warnings.get(rectifications, lambda: _alignment_warnings(left, right, pair))
        has_one_pose = right.settings.needs_pose and not right.mounting and _name_one_frame(left, right)
        return {**found, "one pose for two": _ONE_POSE} if has_one_pose else found

    def _has_frames(self, model: CameraModel, wanted: Collection[str]) -> bool:
        if model.settings.pairs_frames:
            return any(camera.reads_images(wanted) for camera in self._cameras)
        return model.has_image_in(wanted)

    def _drop_unpaired(self, sides: list[int]) -> None:
        for side in sides:
            self._healths[side].drop("unpaired", "No frame of the other side lay within sync_tolerance.")
