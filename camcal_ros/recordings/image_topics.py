"""Which of a recording's image topics are cameras, and which are only copies."""

from collections.abc import Mapping, Sequence

from camcal_ros.cameras.info_history import same_frame
from camcal_ros.cameras.topics import is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.imaging.pipeline import IMAGE_TOPICS
from camcal_ros.recordings.survey import ImageTrack


def absolute(topic: str) -> str:
    return "/" + topic.strip("/")


def is_within(topic: str, choice: str) -> bool:
    """Whether `choice` is the topic or a namespace above it."""
    return topic == absolute(choice) or topic.startswith(absolute(choice).rstrip("/") + "/")


def original_images(images: Mapping[str, ImageTrack], choices: Sequence[str], notes: list[str]) -> list[ImageTrack]:
    """Those under `choices`, or all, without the ones that are made from another of them."""
    chosen = _chosen(images, choices)
    originals = []
    for track in chosen:
        twin = min(_twins(track, chosen), key=_loss)
        source = next((other for other in chosen if _is_made_from(track, other)), None)
        if source or twin is not track:
            why = f"it is made from {source.topic}" if source else f"{twin.topic} holds the same pictures, or better"
            notes.append(f"Skipped {track.topic}: {why}. To take it instead, pass --topic {track.topic}.")
        else:
            originals.append(track)
    return originals


def _chosen(images: Mapping[str, ImageTrack], choices: Sequence[str]) -> list[ImageTrack]:
    topics = set() if choices else set(images)
    for choice in choices:
        exact = absolute(choice)
        matching = [exact] if exact in images else [topic for topic in images if is_within(topic, choice)]
        if not matching:
            raise CamcalError(
                f"There are no images on {choice}.{did_you_mean(exact, images)} "
                f"The image topics are: {', '.join(images) or 'none'}."
            )
        topics.update(matching)
    return [images[topic] for topic in sorted(topics)]


def _twins(track: ImageTrack, tracks: list[ImageTrack]) -> list[ImageTrack]:
    """One image topic in each of its transports."""
    return [other for other in tracks if without_transport(other.topic) == without_transport(track.topic)]


def _loss(track: ImageTrack) -> tuple[bool, bool, bool, bool]:
    """Least for the twin that loses nothing. image_transport also advertises transports that cannot carry a picture."""
    is_raw = track.topic == without_transport(track.topic)
    return track.first is None, not is_raw, not track.topic.endswith("Depth"), not track.topic.endswith("compressed")


def _is_made_from(track: ImageTrack, other: ImageTrack) -> bool:
    """As image_proc's outputs are from the input beside them. Depth is never made from colour, or the reverse."""
    base, other_base = without_transport(track.topic), without_transport(other.topic)
    if parent(base) != parent(other_base) or other.first is None or is_rectified(other_base):
        return False
    if _is_depth(track) != _is_depth(other):
        return False
    name, other_name = base.rpartition("/")[2], other_base.rpartition("/")[2]
    if other_name == "image_raw" and name in (*IMAGE_TOPICS, "image"):
        return True
    is_output = is_rectified(base) or (name in IMAGE_TOPICS and other_name not in IMAGE_TOPICS)
    return is_output and same_frame(track.frame_id.removesuffix("_view").removesuffix("_rect"), other.frame_id)


def _is_depth(track: ImageTrack) -> bool:
    return "depth" in without_transport(track.topic).rpartition("/")[2].lower() or (
        track.encoding is not None and track.encoding.name == "32FC1"
    )
