"""What `camcal bag` is asked to do with one recording, and how it went. Both travel to and from Dask workers."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from camcal_ros.cameras.topics import CALIBRATION
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class Job:
    """One recording, and what to add to it."""

    bag: Path
    out: Path
    settings: Settings
    topics: tuple[str, ...] = ()
    # Empty for the default of each camera.
    outputs: tuple[str, ...] = ()
    prefix: str = ""
    foxglove_encoding: str = "ros2"
    # "", "jpeg", "png" or "h264".
    compress: str = ""
    zstd: bool = False
    # Whether the cameras are joined into one picture, and not rectified one by one.
    surround: bool = False
    storage: str = "mcap"
    # The calibration topic of some image topics.
    info_topics: dict[str, str] = field(default_factory=dict)

    @property
    def adds_tf(self) -> bool:
        return self.settings.publish_tf and self.outputs != (CALIBRATION,)


@dataclass
class Tally:
    """The counts of one camera."""

    frames_in: int = 0
    frames_out: int = 0
    calibrations_out: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    # The first error's text for each reason.
    causes: dict[str, str] = field(default_factory=dict)


@dataclass
class Outcome:
    """How a job went."""

    job: Job
    notes: list[str] = field(default_factory=list)
    # By image topic.
    tallies: dict[str, Tally] = field(default_factory=dict)
    damage: list[str] = field(default_factory=list)
    # Why nothing was written, if so.
    error: str = ""

    @property
    def is_clean(self) -> bool:
        return not (self.error or self.damage or any(tally.skipped for tally in self.tallies.values()))
