"""Which of a recording's calibrations belongs to an image topic: by name, by frame and by size."""

import shlex
from collections.abc import Collection, Sequence
from typing import NamedTuple

from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError
from camcal_ros.messages.header import frame_name, same_frame
from camcal_ros.recordings.calibration_topics import Candidate
from camcal_ros.recordings.image_topics import is_depth
from camcal_ros.recordings.survey import ImageTrack
from camcal_ros.recordings.topic_names import is_plain, last_part, name_two_places, names_a_side, share_a_name, words

# ROS's name, ours for Foxglove, and Foxglove's own.
_USUAL_NAMES = ("camera_info", "camera_calibration", "calibration")


class InDoubtError(CamcalError):
    """Several calibrations fit an image topic, or one fits several cameras."""


class _Fit(NamedTuple):
    """In what a calibration agrees with an image topic."""

    name: bool
    frame: bool
    size: bool

    @staticmethod
    def of(one: Candidate, images: ImageTrack) -> "_Fit":
        is_named_after = share_a_name(one.topic, images.topic) or _is_below(one.topic, images)
        return _Fit(is_named_after, one.has_frame_of(images), one.has_size_of(images))

    def beats(self, other: "_Fit") -> bool:
        """Better in something, and worse in nothing."""
        return self != other and all(ours >= theirs for ours, theirs in zip(self, other, strict=True))


class Matcher:
    """Gives each image topic its calibration. `recorded` has the unusable calibration topics too."""

    def __init__(self, cameras: Sequence[ImageTrack], usable: Sequence[Candidate], recorded: Collection[str]) -> None:
        self._cameras, self._recorded = cameras, recorded
        self._whole = {one.topic: one for one in usable}
        self._candidates = [each for one in usable for each in one.by_frame()]
        self._wanted = {camera.topic: self._best(self._within_reach(camera), camera) for camera in cameras}

    def calibration_for(self, images: ImageTrack) -> Candidate:
        """Raises CamcalError, with the candidates, where none is sure."""
        near = self._within_reach(images)
        best = self._best([one for one in near if not self._is_anothers(one, images)], images)
        if not any(self._has_grounds(one, images) for one in best):
            raise CamcalError(f"it has no usable calibration of its own. {self._advice(images, near)}")
        chosen = best[0]
        if chosen.only is not None and not chosen.has_frame_of(images):  # only its size can tell it from the others
            best += [one for one in near if one.track is chosen.track and one.has_size_of(images) and one not in best]
        if not all(one.agrees_with(chosen, images) for one in best):
            raise InDoubtError(f"several calibrations may be its own. {self._advice(images, best)}")
        if rivals := self._rivals(chosen, images):
            whose = f"nothing tells whether {chosen.label} belongs to it or to {', '.join(rivals)}"
            raise InDoubtError(f"{whose}. {self._advice(images, best)}")
        # The images may be several cameras' too, and then each frame takes the infos that name it.
        return self._whole[chosen.topic] if chosen.has_frame_of(images) else chosen

    def doubt_about(self, chosen: Candidate, images: ImageTrack) -> str:
        """A warning where other images without a frame get the same calibration, and may be another camera's."""
        if images.frame_id:
            return ""
        sharers = [other.topic for other in self._tied(chosen, images) if not other.frame_id]
        if not sharers:
            return ""
        return (
            f"{images.topic} shares {chosen.label} with {', '.join(sharers)}, but they name no frame, so nothing shows "
            f"that they are one camera. If {images.topic} is another, its pictures come out wrong: "
            f"give {_by_file(images)}"
        )

    def has_usual_calibration(self, images: ImageTrack) -> bool:
        return any(topic in self._whole for topic in self._usual_topics(images))

    def _usual_topics(self, images: ImageTrack) -> list[str]:
        """The recording's topic with the usual name. For rectified images, one that is meant for such comes first."""
        found = []
        for suffix in ("_rect", "") if is_rectified(images.topic) else ("",):
            found += [topic for topic in _usual_names(images, suffix) if topic in self._recorded][:1]
        return found

    def _within_reach(self, images: ImageTrack) -> list[Candidate]:
        usual = self._usual_topics(images)
        possible = [one for one in self._candidates if _may_describe(one, images)]
        if usual and _is_below(usual[-1], images):
            return [one for one in possible if one.topic in usual]
        # The later of the usual names hold the same calibration again, at worst refitted.
        repeats = {*_usual_names(images), *_usual_names(images, "_rect")} - set(usual)
        beside = [one for one in possible if _is_beside(one.topic, images) and one.topic not in repeats]
        if not usual:
            return beside + [one for one in possible if one not in beside and self._is_free_for(one, images)]
        if not self.has_usual_calibration(images):  # an uncalibrated camera borrows from no neighbour
            return [one for one in beside if share_a_name(one.topic, images.topic)]
        return beside

    def _is_free_for(self, one: Candidate, images: ImageTrack) -> bool:
        """Whether a calibration in another namespace names these images' frame, and is not there for other images."""
        owners = [camera for camera in self._cameras if one.topic in _usual_names(camera)]
        has_spare_size = one.has_size_of(images) and all(
            owner.size != images.size and one.has_size_of(owner) for owner in owners
        )
        return one.has_frame_of(images) and (not owners or has_spare_size)

    def _best(self, candidates: list[Candidate], images: ImageTrack) -> list[Candidate]:
        """Those that no other beats. Of equally good ones, the usual name wins, and a neighbour's name loses."""
        fits = {one: _Fit.of(one, images) for one in candidates}
        best = [one for one in candidates if not any(fit.beats(fits[one]) for fit in fits.values())]
        if len({fits[one] for one in best}) > 1:
            return best
        for topic in self._usual_topics(images):
            if usual := [one for one in best if one.topic == topic]:
                return usual
        others = self._others(images)
        return [one for one in best if not any(_is_named_after(one, other) for other in others)] or best

    def _has_grounds(self, one: Candidate, images: ImageTrack) -> bool:
        """Whether more speaks for it than that it lies beside the images, which is enough for an only camera."""
        fit, others = _Fit.of(one, images), self._others(images)
        if fit.name or fit.frame or one.topic in self._usual_topics(images) or not others:
            return True
        names_another_frame = images.frame_id and any(one.firsts)
        is_size_shared = any(other.size == images.size and _is_beside(one.topic, other) for other in others)
        return fit.size and not names_another_frame and not is_size_shared

    def _is_anothers(self, one: Candidate, images: ImageTrack) -> bool:
        return any(
            _claim(one, other, images) > _claim(one, images, other) and not _are_one_camera(images, other)
            for other in self._claimants(one, images)
        )

    def _rivals(self, one: Candidate, images: ImageTrack) -> list[str]:
        """The other cameras that it fits just as well."""
        return [other.topic for other in self._tied(one, images) if _are_two_cameras(images, other)]

    def _tied(self, one: Candidate, images: ImageTrack) -> list[ImageTrack]:
        """The other image topics whose claim to it is as good."""
        return [
            other for other in self._claimants(one, images) if _claim(one, other, images) == _claim(one, images, other)
        ]

    def _claimants(self, one: Candidate, images: ImageTrack) -> list[ImageTrack]:
        return [other for other in self._others(images) if one in self._wanted[other.topic]]

    def _others(self, images: ImageTrack) -> list[ImageTrack]:
        return [other for other in self._cameras if without_transport(other.topic) != without_transport(images.topic)]

    def _advice(self, images: ImageTrack, candidates: list[Candidate]) -> str:
        if images.first is None:
            return f"None of its frames can be decoded: {images.first_error}"
        by_file = _by_file(images)
        candidates = candidates or [one for one in self._candidates if one.has_frame_of(images)]
        labels = [one.label for one in candidates if one.has_size_of(images)]
        if not labels:
            return f"Give {by_file}"
        flag = f"--info-topic {shlex.quote(f'{images.topic}={labels[0]}')}"
        if len(candidates) == 1:
            return f"If {labels[0]} describes it, pass {flag}, or else give {by_file}"
        listed = ", ".join(one.label for one in candidates)
        return f"The candidates are {listed}. Name the right one, as in {flag}, or give {by_file}"


def _by_file(images: ImageTrack) -> str:
    """Advice that goes on after "give"."""
    return f"`camcal bag` a file with --topic {images.topic} --camera-info-url FILE."


def _usual_names(images: ImageTrack, suffix: str = "") -> list[str]:
    base = without_transport(images.topic)
    return [f"{place}/{name}{suffix}" for name in _USUAL_NAMES for place in (base, parent(base))]


def _is_below(topic: str, images: ImageTrack) -> bool:
    return parent(topic) == without_transport(images.topic)


def _is_beside(topic: str, images: ImageTrack) -> bool:
    return parent(topic) == parent(without_transport(images.topic))


def _is_named_after(one: Candidate, images: ImageTrack) -> bool:
    return _is_beside(one.topic, images) and share_a_name(one.topic, images.topic)


def _may_describe(one: Candidate, images: ImageTrack) -> bool:
    """False where the calibration says that it is for other pictures."""
    if name_two_places(one.topic, images.topic) or (is_rectified(one.topic) and not is_rectified(images.topic)):
        return False
    if one.has_frame_of(images):
        return True
    is_for_depth = "depth" in words(last_part(one.topic)) and not share_a_name(one.topic, images.topic)
    has_own_infos = bool(images.frame_id) and frame_name(images.frame_id) in one.track.infos.frame_ids
    return not has_own_infos and not (is_for_depth and not is_depth(images))


def _claim(one: Candidate, images: ImageTrack, against: ImageTrack) -> tuple[bool, ...]:
    """The name counts most, as a right camera's info may name the left one's frame. Last, plain names go together."""
    are_both_plain = is_plain(one.topic) and is_plain(images.topic)
    return *_Fit.of(one, images), are_both_plain and _are_two_cameras(images, against)


def _are_one_camera(a: ImageTrack, b: ImageTrack) -> bool:
    """Pictures in one frame, as colour and registered depth are, may share a calibration."""
    return bool(a.frame_id) and same_frame(a.frame_id, b.frame_id) and not name_two_places(a.topic, b.topic)


def _are_two_cameras(a: ImageTrack, b: ImageTrack) -> bool:
    """Without frames, two topics may be neither surely one camera nor surely two."""
    if a.frame_id and b.frame_id:
        return not _are_one_camera(a, b)
    return name_two_places(a.topic, b.topic) or names_a_side(a.topic) != names_a_side(b.topic)
