"""The names and types of a camera's outputs."""

import re
from functools import lru_cache

from camcal_ros.cameras.video_outputs import VideoFrame
from camcal_ros.imaging.pipeline import IMAGE_TOPICS, RECT, RECT_COLOUR
from camcal_ros.messages.video import COMPRESSED_VIDEO, FFMPEG_PACKET

INFO, INFO_RECT = "camera_info", "camera_info_rect"
# Those of crop_node.
RAW, INFO_CROPPED = "image_raw", "camera_info_cropped"
CALIBRATION, CALIBRATION_RECT = FOXGLOVE_TOPICS = ("camera_calibration", "camera_calibration_rect")
OUTPUT_TOPICS = (*IMAGE_TOPICS, INFO_RECT, *FOXGLOVE_TOPICS)
RECTIFIED_IMAGES = (RECT, RECT_COLOUR)

VIDEO = "/foxglove"
# What follows an image topic's name in each transport, with its message type.
TRANSPORTS = {
    "": "sensor_msgs/msg/Image",
    "/compressed": "sensor_msgs/msg/CompressedImage",
    "/compressedDepth": "sensor_msgs/msg/CompressedImage",
    VIDEO: COMPRESSED_VIDEO,
}
INPUT_TRANSPORTS = {**TRANSPORTS, "/ffmpeg": FFMPEG_PACKET}
# Video has no one name in the field: image_raw/h264, image/compressed_video. But image_raw/left is another camera.
_VIDEO_BELOW_IMAGE = re.compile(
    r"(^|/)\w*image\w*/((compressed|encoded|foxglove|ffmpeg|stream|packets?)_)*"
    r"(h26[45]|hevc|avc|av1|vp9|video)(_(compressed|encoded|stream|packets?|video|h26[45]))*$",
    re.IGNORECASE,
)
IMAGE_OUTPUTS = {image + suffix: kind for image in (*IMAGE_TOPICS, RAW) for suffix, kind in TRANSPORTS.items()}
OUTPUT_TYPES = {
    **IMAGE_OUTPUTS,
    **dict.fromkeys((INFO, INFO_RECT, INFO_CROPPED), "sensor_msgs/msg/CameraInfo"),
    **dict.fromkeys(FOXGLOVE_TOPICS, "foxglove_msgs/msg/CameraCalibration"),
}
# Late readers get the last message of these.
LATCHED = (INFO, *FOXGLOVE_TOPICS)

# Serialized messages by topic, in the order in which to publish them. Video is yet to be encoded.
Messages = dict[str, bytes | VideoFrame]
# In place of a latched message that no longer holds.
WITHDRAWN = b""


def output_topics(namespace: str = "", rect_namespace: str = "") -> dict[str, str]:
    """The topic of each output. In `rect_namespace` the rectified ones have the names that siblings have in ROS."""
    topics = {name: join(namespace, name) for name in OUTPUT_TYPES if without_transport(name) in OUTPUT_TOPICS}
    if rect_namespace:
        siblings = {INFO_RECT: INFO, CALIBRATION_RECT: CALIBRATION}
        topics.update({name: join(rect_namespace, siblings.get(name, name)) for name in topics if is_rectified(name)})
    return topics


def join(*names: str) -> str:
    """As ROS joins names, except that an absolute one in the middle does not start anew."""
    return re.sub("/+", "/", "/".join(filter(None, names)))


def under(namespace: str, name: str) -> str:
    """A name as a node in `namespace` resolves it. An empty one stays empty."""
    return name if not name or name.startswith("/") else join("/", namespace, name)


def parent(topic: str) -> str:
    return topic.rpartition("/")[0]


@lru_cache(1024)
def without_transport(topic: str) -> str:
    base, _, last = topic.rpartition("/")
    is_transport = f"/{last}" in INPUT_TRANSPORTS or _VIDEO_BELOW_IMAGE.search(topic)
    return base if is_transport else topic


@lru_cache
def is_rectified(topic: str) -> bool:
    """By its name, as with our outputs, image_proc's, and the `image_rect_raw` or `rect/image` of drivers."""
    *above, name = without_transport(topic).lower().split("/")
    says_so = re.search(r"(^|_)(rect|rectified|undistorted)(_|$)", name)
    return bool(says_so) or (name == "image" and "rect" in above[-1:])
