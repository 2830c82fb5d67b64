"""What a topic's name tells of the camera that it belongs to."""

import itertools
import re

from camcal_ros.cameras.topics import without_transport

# These say what a topic carries, but not whose it is.
_COMMON_WORDS = {"image", "img", "raw", "rect", "camera", "cam", "info", "calibration", "calib"}
_SYNONYMS = {"rgb": "color", "colour": "color", "infra": "ir", "back": "rear"}
# The first and the second camera of a stereo pair. Two numbers in a row are such a pair too.
_SIDES = (("left", "right"), ("l", "r"), ("upper", "lower"), ("top", "bottom"))
# Two names that each have another word of one group are two cameras. From 8 on, a number may be a bit depth or a size.
_PLACES = (*map(set, _SIDES), {"front", "rear", "left", "right"}, set("01234567"))


def last_part(topic: str) -> str:
    return without_transport(topic).rpartition("/")[2]


def words(topic: str) -> list[str]:
    """/cam01/rgb_image has cam, 1, color and image."""
    found = re.findall(r"[a-z]+|[1-9][0-9]*|0(?![0-9])", without_transport(topic).lower())
    return [_SYNONYMS.get(word, word) for word in found]


def share_a_name(a: str, b: str) -> bool:
    """As depth_image and depth_camera_info do."""
    return bool(set(words(last_part(a))) & set(words(last_part(b))) - _COMMON_WORDS)


def is_plain(topic: str) -> bool:
    """As image_raw and camera_info are, which ROS gives a namespace's main camera."""
    return set(words(last_part(topic))) <= _COMMON_WORDS


def names_a_side(topic: str) -> bool:
    return not {"left", "right", "front", "rear"}.isdisjoint(words(last_part(topic)))


def name_two_places(a: str, b: str) -> bool:
    """As front_image and rear_info do, or cam0/image and cam1/image."""
    only_a, only_b = set(words(a)) - set(words(b)), set(words(b)) - set(words(a))
    return any(group & only_a and group & only_b for group in _PLACES)


def are_named_as_sides(left: str, right: str) -> bool:
    """Whether the two differ in nothing but the side."""
    differences = {(a, b) for a, b in itertools.zip_longest(words(left), words(right), fillvalue="") if a != b}
    if len(differences) != 1:
        return False
    a, b = differences.pop()
    return (a, b) in _SIDES or (a.isdigit() and b == str(int(a) + 1))
