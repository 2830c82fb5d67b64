"""/tf_static, both ways."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from rclpy.node import Node

from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.common.errors import FrameError
from camcal_ros.messages.tf import TF_TYPE, Transform, decode_transforms, encode_transforms
from camcal_ros.nodes.ros.message_types import how_to_get, message_type
from camcal_ros.nodes.ros.qos import make_publisher, make_raw_subscription, profile

_TOPIC = "/tf_static"


class StaticTf:
    """Keeps what others publish in `tree`, and publishes ours. Ours go in one message, as only the last is latched."""

    def __init__(self, node: Node) -> None:
        self._node, self._type = node, message_type(TF_TYPE)
        self.tree = TfTree()
        self._publisher: Any = None
        self._subscription = self._type and make_raw_subscription(
            node, self._type, _TOPIC, profile(100, reliable=True, latched=True), self._receive
        )
        self._offered: tuple[list[Transform], TfTree] = [], self.tree
        self._problems: dict[str, str] = {}
        self._sent: list[Transform] = []
        # As they come back to us.
        self._echoes: set[Transform] = set()

    def publish(self, transforms: Iterable[Transform]) -> dict[str, str]:
        """Does nothing while they stay the same. Returns the problems of those that cannot be published."""
        offered = list(transforms), self.tree
        if offered != self._offered:
            self._offered = offered
            admitted, self._problems = self.tree.admit(offered[0])
            if admitted != self._sent:
                self._send(admitted)
        return self._problems

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)

    def _send(self, transforms: list[Transform]) -> None:
        log, known = self._node.get_logger(), {transform.child for transform in self._sent}
        self._sent = transforms
        if self._type is None:
            text = f"tf2_msgs is missing, so no transforms are published. The rest works. {how_to_get(TF_TYPE)}"
            log.warning(text, once=True)
            return
        data = encode_transforms(self._node.get_clock().now().nanoseconds, transforms)
        self._echoes.update(decode_transforms(data))
        self._publisher = self._publisher or make_publisher(self._node, self._type, _TOPIC, 1, latched=True)
        self._publisher.publish(data)
        for transform in transforms:
            if transform.child not in known:
                log.info(f"Publishing the static transform from {transform.parent} to {transform.child}.")

    def _receive(self, data: bytes) -> None:
        with suppress(FrameError):  # the link that it would have given is reported as missing
            if others := [transform for transform in decode_transforms(data) if transform not in self._echoes]:
                self.tree = self.tree.adding(others)
