"""tf2_msgs/TFMessage."""

from collections.abc import Sequence
from dataclasses import dataclass

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.pose import Pose
from camcal_ros.messages.cdr import Reader, Writer
from camcal_ros.messages.header import Header, frame_name

TF_TYPE = "tf2_msgs/msg/TFMessage"


@dataclass(frozen=True)
class Transform:
    """Where a child frame is in its parent."""

    parent: str
    child: str
    parent_from_child: Pose


def decode_transforms(data: bytes | memoryview) -> list[Transform]:
    """Leaves out those that are no pose, as tf2 does."""
    reader, transforms = Reader(data), []
    for _ in range(reader.uint32()):
        parent, child = frame_name(Header.read(reader).frame_id), frame_name(reader.text())
        translation, quaternion = reader.numbers("d", 3), reader.numbers("d", 4)
        try:
            transforms.append(Transform(parent, child, Pose.from_quaternion(child, quaternion, translation)))
        except CamcalError:
            continue
    return transforms


def encode_transforms(stamp_ns: int, transforms: Sequence[Transform]) -> bytes:
    writer = Writer().uint32(len(transforms))
    for transform in transforms:
        pose = transform.parent_from_child
        writer.stamp(stamp_ns).text(frame_name(transform.parent)).text(frame_name(transform.child))
        writer.numbers("d", (*pose.t, *pose.quaternion))
    return bytes(writer)
