"""Which camera of the user's calibration files belongs to which of a recording's image topics."""

import itertools
from collections.abc import Sequence

from camcal_ros.cameras.pair import SIDE_NAMES
from camcal_ros.cameras.topics import without_transport
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import CalibrationFile, load_pair
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.recordings.image_topics import absolute
from camcal_ros.recordings.topic_names import are_named_as_sides, words
from camcal_ros.settings import Settings


def calibrations_from_files(topics: Sequence[str], settings: Settings) -> dict[str, Calibration]:
    """By image topic. One that no camera of the file is named after is left out."""
    if settings.left_camera_info_url or settings.right_camera_info_url or settings.left_camera:
        pair = load_pair(settings)
        return {topic: pair[side] for topic, side in _sides(topics).items()}
    file = CalibrationFile.open(settings.camera_info_url, settings)
    if settings.camera or len(file.unchecked) == 1:
        if len(topics) > 1:
            raise CamcalError(
                f"The bag has {len(topics)} cameras and --camera-info-url gives one. "
                f"Say whose with --topic, as in --topic {topics[0]}."
            )
        return {topic: file.chosen() for topic in topics}
    named = {topic: file.camera(found[0]) for topic in topics if len(found := _named_after(file, topic)) == 1}
    return {topics[0]: file.chosen()} if len(topics) == 1 and not named else named


def _named_after(file: CalibrationFile, topic: str) -> list[int]:
    """The cameras that state the topic, as Kalibr's do, or else whose name is a part of it."""
    base = without_transport(topic)
    by_topic = [index for index, one in enumerate(file.unchecked) if absolute(one.topic) == base]
    parts = base.lower().split("/")
    return by_topic or [index for index, name in enumerate(file.names) if name.lower().rpartition("/")[2] in parts]


def _sides(topics: Sequence[str]) -> dict[str, int]:
    """The side of each topic of the recording's one pair, or of its one camera."""
    pairs = [pair for pair in itertools.permutations(topics, 2) if are_named_as_sides(*pair)]
    if len(pairs) == 1:
        return {topic: side for side, topic in enumerate(pairs[0])}
    said = {topic: [word for word in words(topic) if word in SIDE_NAMES] for topic in topics}
    sides = {topic: SIDE_NAMES.index(names[-1]) for topic, names in said.items() if names}
    if pairs or len(set(sides.values())) < len(sides):
        example = " ".join(f"--topic {topic}" for topic in (pairs[0] if pairs else list(sides)[:1]))
        raise CamcalError(f"The files give one stereo pair, and the bag has more. Say which, as in {example}.")
    return sides
