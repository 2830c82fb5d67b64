"""/tf_static, both ways."""

import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from rclpy.node import Node

from camcal_ros.cameras.health import Health
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.common.errors import FrameError
from camcal_ros.messages.tf import TF_TYPE, Transform, decode_transforms, encode_transforms
from camcal_ros.nodes.ros.message_types import how_to_get, message_type
from camcal_ros.nodes.ros.qos import make_publisher, make_raw_subscription, profile

_TOPIC, _DEPTH = "/tf_static", 100
# The time to find the other publishers, and that to hear from each of them.
_DISCOVERY_S, _HEARING_S = 1.0, 3.0


class StaticTf:
    """Keeps what others publish in `tree`, and publishes ours. Ours go in one message, as only the last is latched."""

    def __init__(self, node: Node, healths: Iterable[Health]) -> None:
        """`healths` are those of the cameras, which lack no pose while TF is still coming in."""
        self._started, self._received = time.monotonic(), 0
        for health in healths:
            health.excuse(["no pose"], self._started + _HEARING_S)
        self._node, self._type = node, message_type(TF_TYPE)
        self.tree = TfTree()
        self._publisher: Any = None
        self._subscription = self._type and make_raw_subscription(
            node, self._type, _TOPIC, profile(_DEPTH, reliable=True, latched=True), self._receive
        )
        self._offered: tuple[list[Transform], TfTree] = [], self.tree
        self._problems: dict[str, str] = {}
        self._sent: list[Transform] = []
        # Our last messages, as they come back to us.
        self._echoes: deque[set[Transform]] = deque(maxlen=2 * _DEPTH)

    def publish(self, transforms: Iterable[Transform]) -> dict[str, str]:
        """Does nothing while they stay the same. Returns the problems of those that cannot be published."""
        offered = list(transforms), self.tree
        if offered != self._offered and self._has_heard_the_others():
            self._offered = offered
            admitted, self._problems = self.tree.admit(offered[0])
            if admitted != self._sent:
                self._send(admitted)
        return self._problems

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)

    def _has_heard_the_others(self) -> bool:
        """Until then a frame that seems free may have a parent, which every listener would lose to ours."""
        waited_s = time.monotonic() - self._started
        return waited_s > _HEARING_S or (
            waited_s > _DISCOVERY_S and self._received >= self._node.count_publishers(_TOPIC)
        )

    def _send(self, transforms: list[Transform]) -> None:
        log, known = self._node.get_logger(), {transform.child for transform in self._sent}
        self._sent = transforms
        if self._type is None:
            text = f"tf2_msgs is missing, so no transforms are published. The rest works. {how_to_get(TF_TYPE)}"
            log.warning(text, once=True)
            return
        data = encode_transforms(self._node.get_clock().now().nanoseconds, transforms)
        self._echoes.append(set(decode_transforms(data)))
        self._publisher = self._publisher or make_publisher(self._node, self._type, _TOPIC, 1, latched=True)
        self._publisher.publish(data)
        for transform in transforms:
            if transform.child not in known:
                log.info(f"Publishing the static transform from {transform.parent} to {transform.child}.")

    def _receive(self, data: bytes) -> None:
        self._received += 1
        ours = set[Transform]().union(*self._echoes)
        with suppress(FrameError):  # the link that it would have given is reported as missing
            if others := [transform for transform in decode_transforms(data) if transform not in ours]:
                self.tree = self.tree.adding(others)
