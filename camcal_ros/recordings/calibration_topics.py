"""Which of a recording's calibration topics belongs to an image topic: by frame, by size and by name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from camcal_ros.cameras.info_history import same_frame
from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import Corrections
from camcal_ros.geometry.unchecked import checked
from camcal_ros.recordings.survey import CalibrationTrack, Edition, ImageTrack, Survey

_USUAL_NAMES = ("camera_info", "camera_calibration", "calibration")
# These say what a topic carries, but not whose it is.
_COMMON_WORDS = {"image", "img", "raw", "camera", "cam", "info", "calibration", "calib", "rect", "compressed"}


class InDoubtError(CamcalError):
    """Several calibrations fit an image topic equally well."""


@dataclass(frozen=True)
class Candidate:
    """A calibration topic with the first usable calibration of each frame that it names."""

    track: CalibrationTrack
    firsts: dict[str, tuple[Edition, Calibration]]

    @staticmethod
    def of(track: CalibrationTrack, corrections: Corrections) -> "Candidate":
        """A driver may start with blank messages. Raises the first error where none of them is usable."""
        firsts: dict[str, tuple[Edition, Calibration]] = {}
        errors: list[CamcalError] = []
        for edition in track.editions:
            try:
                if edition.header.frame_id not in firsts:
                    firsts[edition.header.frame_id] = edition, checked(edition.info, corrections)
            except CamcalError as error:
                errors = errors or [error]
        if not firsts:
            raise errors[0]
        return Candidate(track, firsts)

    @property
    def topic(self) -> str:
        return self.track.topic

    def names(self, images: ImageTrack) -> bool:
        return bool(images.frame_id) and any(same_frame(frame_id, images.frame_id) for frame_id in self.firsts)

    def first_for(self, images: ImageTrack) -> tuple[Edition, Calibration]:
        """Of the images' own frame, else of their size, else the very first."""
        return max(
            self.firsts.values(),
            key=lambda first: (same_frame(first[1].frame_id, images.frame_id), first[1].window.size == images.size),
        )

    def has_size_of(self, images: ImageTrack) -> bool:
        return self.first_for(images)[1].window.size == images.size


def usable_calibrations(found: Survey, corrections: Corrections, notes: list[str]) -> list[Candidate]:
    usable = []
    for track in found.calibrations.values():
        try:
            usable.append(Candidate.of(track, corrections))
        except CamcalError as error:
            notes.append(f"Skipped the calibration on {track.topic}: {error}")
    return usable


def calibration_for(
    images: ImageTrack, others: Sequence[ImageTrack], usable: Sequence[Candidate], found: Survey
) -> Candidate:
    """`others` are the recording's other cameras. Raises CamcalError, with the candidates, where none is sure."""
    usual = next((topic for topic in _usual_topics(images) if topic in found.calibrations), None)
    near = [one for one in usable if _is_near(one, images, usual, others)]
    if usual and all(one.topic != usual for one in usable):  # the driver's own is unusable, and no other stands in
        near = [one for one in near if _shared_words(one, images)]
    free = [one for one in near if not any(_belongs_to(one, other, images) for other in others)]
    if not free:
        raise CamcalError(f"it has no usable calibration of its own. {_how_to_name(images, near)}")
    ranks = [_rank(one, images, usual) for one in free]
    best = [one for one, rank in zip(free, ranks, strict=True) if rank == max(ranks)]
    if len({replace(one.first_for(images)[1], frame_id="") for one in best}) > 1:
        raise InDoubtError(f"several calibrations fit it equally well. {_how_to_name(images, best)}")
    chosen = best[0]
    rivals = [other.topic for other in others if _is_rival(chosen, images, other)]
    if rivals or (len(chosen.firsts) > 1 and not chosen.names(images) and not _has_one_of_size(chosen, images)):
        whose = f"it or to {', '.join(rivals)}" if rivals else f"it, as it names {', '.join(chosen.firsts)}"
        raise InDoubtError(f"nothing tells whether {chosen.topic} belongs to {whose}. {_how_to_name(images, best)}")
    return chosen


def _usual_topics(images: ImageTrack) -> list[str]:
    """By ROS's and Foxglove's names. Beside a rectified image, one for rectified images comes first."""
    base = without_transport(images.topic)
    names = [f"{name}_rect" for name in _USUAL_NAMES if is_rectified(base)] + list(_USUAL_NAMES)
    return [f"{place}/{name}" for name in names for place in (base, parent(base))]


def _is_near(one: Candidate, images: ImageTrack, usual: str | None, others: Sequence[ImageTrack]) -> bool:
    """Beside the images; or elsewhere in their frame, if none is beside them and it is no other camera's."""
    if is_rectified(one.topic) and not is_rectified(images.topic):
        return False
    if one.topic == usual or parent(one.topic) == parent(without_transport(images.topic)):
        return True
    is_claimed = any(one.topic in _usual_topics(other) for other in others)
    return usual is None and not is_claimed and one.names(images)


def _rank(one: Candidate, images: ImageTrack, usual: str | None) -> tuple[bool, ...]:
    # A driver's right camera may name the left one's frame, so a telling name counts for more than the frame.
    is_named_after = bool(_shared_words(one, images)) or parent(one.topic) == without_transport(images.topic)
    return one.has_size_of(images), is_named_after, one.names(images), one.topic == usual


def _belongs_to(one: Candidate, other: ImageTrack, images: ImageTrack) -> bool:
    """Whether another image topic beside it has a claim by frame, size or name that these images lack."""
    if parent(one.topic) != parent(without_transport(other.topic)) or _shared_words(one, images):
        return False
    return (
        (one.names(other) and bool(images.frame_id) and not one.names(images))
        or (one.has_size_of(other) and not one.has_size_of(images) and not one.names(images))
        or bool(_shared_words(one, other))
    )


def _is_rival(one: Candidate, images: ImageTrack, other: ImageTrack) -> bool:
    """Whether another camera beside it has as good a claim. Pictures in one frame, as depth and colour, may share."""
    if parent(one.topic) != parent(without_transport(other.topic)) or _shared_words(one, images):
        return False
    sides = [_words(track.topic) & {"left", "right"} for track in (images, other)]
    are_two_cameras = (all(sides) and sides[0] != sides[1]) or (
        images.frame_id and other.frame_id and not same_frame(images.frame_id, other.frame_id)
    )
    has_own_infos = one.names(images) and not same_frame(images.frame_id, other.frame_id)
    return bool(are_two_cameras) and not has_own_infos and one.has_size_of(other) and other.size == images.size


def _has_one_of_size(one: Candidate, images: ImageTrack) -> bool:
    return [camera.window.size for _, camera in one.firsts.values()].count(images.size or (0, 0)) == 1


def _words(topic: str) -> set[str]:
    name = without_transport(topic).rpartition("/")[2]
    return set(re.split(r"_+", name.lower().replace("colour", "color").replace("rgb", "color"))) - _COMMON_WORDS


def _shared_words(one: Candidate, images: ImageTrack) -> set[str]:
    """As in depth_image and depth_camera_info."""
    return _words(one.topic) & _words(images.topic)


def _how_to_name(images: ImageTrack, candidates: Sequence[Candidate]) -> str:
    by_file = f"--topic {images.topic} --camera-info-url FILE"
    if not candidates:
        return f"Give one with {by_file}."
    return (
        f"The candidates are {', '.join(one.topic for one in candidates)}. "
        f"Name the right one, as in --info-topic {images.topic}={candidates[0].topic}, or give a file with {by_file}."
    )
