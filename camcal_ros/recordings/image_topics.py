"""Which of a recording's image topics are cameras, and which are only copies."""

from collections.abc import Mapping, Sequence

from camcal_ros.cameras.topics import parent, without_transport
from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.imaging.pipeline import IMAGE_TOPICS
from camcal_ros.messages.header import same_frame
from camcal_ros.recordings.survey import ImageTrack
from camcal_ros.recordings.topic_names import last_part

# image_transport's transports, the one that loses least first.
_BY_LOSS = ("", "/compressedDepth", "/compressed")
# We do not decode these, but `ros2 bag record -a` takes them along.
_UNREAD_TRANSPORTS = ("zstd", "avif")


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
        if why := _why_a_copy(track, chosen):
            instead = f" To take it instead, pass --topic {track.topic}." if track.first else ""
            notes.append(f"Skipped {track.topic}: {why}.{instead}")
        else:
            originals.append(track)
    return originals


def is_depth(track: ImageTrack) -> bool:
    encoding = track.encoding
    if encoding is None or encoding.is_colour:
        return False
    return encoding.name in ("16UC1", "32FC1") or "depth" in track.topic.lower()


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


def _why_a_copy(track: ImageTrack, tracks: list[ImageTrack]) -> str:
    """Empty for an original."""
    if source := next((other for other in tracks if _is_made_from(track, other)), None):
        return f"it is made from {source.topic}"
    best = min((twin for twin in tracks if _base(twin) == _base(track)), key=_loss)
    return "" if best is track else f"{best.topic} holds the same pictures, or better"


def _base(track: ImageTrack) -> str:
    """The name that its twins, the same images in other transports, have in common."""
    return parent(track.topic) if last_part(track.topic) in _UNREAD_TRANSPORTS else without_transport(track.topic)


def _loss(track: ImageTrack) -> tuple[bool, int]:
    """image_transport also offers transports that cannot carry a picture, such as compressedDepth for colour."""
    transport = track.topic.removeprefix(_base(track))
    return track.first is None, _BY_LOSS.index(transport) if transport in _BY_LOSS else len(_BY_LOSS)


def _is_made_from(track: ImageTrack, other: ImageTrack) -> bool:
    """As image_proc's outputs, and ours, are made from the input beside them."""
    name, other_name = last_part(_base(track)), last_part(_base(other))
    if parent(_base(track)) != parent(_base(other)) or other_name in IMAGE_TOPICS or other.first is None:
        return False
    if track.first and is_depth(track) != is_depth(other):
        return False
    if other_name == "image_raw":
        return name in (*IMAGE_TOPICS, "image")
    return name in IMAGE_TOPICS and _is_in_frame_of(track, other)


def _is_in_frame_of(track: ImageTrack, other: ImageTrack) -> bool:
    """Or in one that we make of that frame."""
    made = (other.frame_id + suffix for suffix in ("", "_view", "_rect", "_right_rect"))
    return not (track.frame_id and other.frame_id) or any(same_frame(track.frame_id, frame_id) for frame_id in made)
