"""/tf_static."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from camcal_ros.geometry.pose import Pose
from camcal_ros.nodes.endpoints import make_publisher
from camcal_ros.nodes.optional_types import how_to_get, message_type

TFMessage = message_type("tf2_msgs", "TFMessage")


@dataclass(frozen=True)
class Transform:
    parent: str
    child: str
    parent_from_child: Pose


class StaticTf:
    """All of a node's transforms go in one message, as only its last is latched."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Any = None
        self._sent: dict[str, Transform] = {}

    def update(self, transforms: Iterable[Transform]) -> None:
        by_child: dict[str, Transform] = {}
        for transform in transforms:
            if transform.parent and transform.child != transform.parent:
                by_child.setdefault(transform.child, transform)
        if by_child == self._sent:
            return
        is_news, self._sent = by_child.keys() - self._sent.keys(), by_child
        if TFMessage is None:
            self._node.get_logger().warning(
                f"tf2_msgs is missing, so no transforms are published. {how_to_get('tf2_msgs')}",
                once=True,
            )
            return
        self._publisher = self._publisher or make_publisher(self._node, TFMessage, "/tf_static", 1, latched=True)
        self._publisher.publish(TFMessage(transforms=[self._message(transform) for transform in by_child.values()]))
        for child in is_news:
            self._node.get_logger().info(f"Publishing the static transform from {by_child[child].parent} to {child}.")

    def _message(self, transform: Transform) -> TransformStamped:
        message = TransformStamped(child_frame_id=transform.child.lstrip("/"))
        message.header.stamp, message.header.frame_id = (
            self._node.get_clock().now().to_msg(),
            transform.parent.lstrip("/"),
        )
        shift, turn = message.transform.translation, message.transform.rotation
        shift.x, shift.y, shift.z = transform.parent_from_child.t
        turn.x, turn.y, turn.z, turn.w = transform.parent_from_child.quaternion
        return message
