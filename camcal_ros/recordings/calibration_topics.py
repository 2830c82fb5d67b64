"""A recording's usable calibration topics, each of which may carry several cameras."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from camcal_ros.cameras.calibration_source import Infos
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import Corrections
from camcal_ros.geometry.unchecked import checked
from camcal_ros.messages.header import frame_name, same_frame
from camcal_ros.recordings.survey import CalibrationTrack, Edition, ImageTrack, Survey


class First(NamedTuple):
    """The first usable message of one frame and size."""

    edition: Edition
    calibration: Calibration


@dataclass(frozen=True, eq=False)
class Candidate:
    """A calibration topic, or those of its messages that name one frame."""

    track: CalibrationTrack
    # By frame.
    firsts: dict[str, list[First]]
    # The frame, where the topic has others too and they are left out.
    only: str | None = None

    @staticmethod
    def of(track: CalibrationTrack, corrections: Corrections) -> "Candidate":
        """A driver may start with blank messages. Raises the first error where none of them is usable."""
        firsts: dict[str, list[First]] = {}
        seen, errors = set(), list[CamcalError]()
        for edition in track.editions:
            frame_id = frame_name(edition.header.frame_id)
            if (kind := (frame_id, edition.info.width, edition.info.height)) in seen:
                continue
            try:
                first = First(edition, checked(edition.info, corrections))
            except CamcalError as error:
                errors = errors or [error]
            else:
                firsts.setdefault(frame_id, []).append(first)
                seen.add(kind)
        if not firsts:
            raise errors[0]
        return Candidate(track, firsts)

    @property
    def topic(self) -> str:
        return self.track.topic

    @property
    def label(self) -> str:
        """As --info-topic names it."""
        return self.topic if self.only is None else f"{self.topic}:{self.only}"

    @property
    def infos(self) -> Infos:
        if self.only is None:
            return self.track.infos
        infos = Infos(looks_ahead=True)
        for edition in self.track.editions:
            if same_frame(edition.header.frame_id, self.only):
                infos.add(edition.header, edition.info, edition.recorded_at)
        return infos

    def by_frame(self) -> list["Candidate"]:
        """One for each camera on the topic."""
        if len(self.firsts) == 1:
            return [self]
        return [Candidate(self.track, {frame_id: firsts}, frame_id) for frame_id, firsts in self.firsts.items()]

    def first_for(self, images: ImageTrack) -> First:
        """Of the images' own frame, else of their size, else the very first."""
        own = self.firsts.get(frame_name(images.frame_id)) or [one for each in self.firsts.values() for one in each]
        return next((first for first in own if first.calibration.window.size == images.size), own[0])

    def has_frame_of(self, images: ImageTrack) -> bool:
        return bool(images.frame_id) and frame_name(images.frame_id) in self.firsts

    def has_size_of(self, images: ImageTrack) -> bool:
        return self.first_for(images).calibration.window.size == images.size

    def agrees_with(self, other: "Candidate", images: ImageTrack) -> bool:
        """Whether it makes no difference which of the two the images get."""
        ours, theirs = (replace(one.first_for(images).calibration, frame_id="") for one in (self, other))
        return self is other or (ours == theirs and not (self.track.changes or other.track.changes))


def usable_calibrations(found: Survey, corrections: Corrections, notes: list[str]) -> list[Candidate]:
    usable = []
    for track in found.calibrations.values():
        try:
            usable.append(Candidate.of(track, corrections))
        except CamcalError as error:
            notes.append(f"Skipped the calibration on {track.topic}: {error}")
    return usable
