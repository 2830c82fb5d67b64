"""A subscription whose QoS meets whatever is on the other side."""

import time
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, ReliabilityPolicy

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.nodes.ros import graph
from camcal_ros.nodes.ros.dds_advice import graph_caveat
from camcal_ros.nodes.ros.message_types import how_to_get, message_type
from camcal_ros.nodes.ros.qos import make_raw_subscription, profile

_POLICIES: dict[str, Any] = {"reliability": ReliabilityPolicy, "durability": DurabilityPolicy, "history": HistoryPolicy}
# How long an outdated subscription stays beside its successor, which needs a moment to be matched.
_OVERLAP_S = 1.0
# Listing publishers is dear, and counting them cheap. One that takes another's place at once is seen this late.
_LIST_PERIOD_S = 0.5

# Whether a subscription is reliable, and whether it is transient-local.
_Kind = tuple[bool, bool]


@dataclass
class _Open:
    """One of rclpy's subscriptions."""

    subscription: Any
    needed_at: float
    # Checksums of messages that another subscription has delivered already.
    duplicates: deque[int] = field(default_factory=lambda: deque(maxlen=32))

    def expect(self, checksum: int) -> None:
        self.duplicates.append(checksum)

    def was_expecting(self, checksum: int) -> bool:
        if is_duplicate := checksum in self.duplicates:
            self.duplicates.remove(checksum)
        return is_duplicate


class Subscription:
    """Receives a topic's serialized messages, once each, with a QoS that follows its publishers'.

    Best effort would match every publisher, but it loses large images that a reliable one would resend, and it misses
    a latched message.
    """

    def __init__(
        self, node: Node, type_name: str, name: str, remappable: str, depth: int, callback: Callable[[bytes], None]
    ) -> None:
        """`name` is subscribed to. It may be derived from `remappable`, which is the one that a user remaps."""
        self._node, self._type_name, self._name, self._remappable = node, type_name, name, remappable
        self._depth, self._callback = depth, callback
        self._type = message_type(type_name)
        if self._type is None:
            raise CamcalError(f"The message type {type_name} is not installed. {how_to_get(type_name)}")
        self.topic = node.resolve_topic_name(name)
        self._publishers: list[Any] = []
        self._listed, self._listed_at = 0, -1e9
        self.received = 0
        # How many have ever been found. A driver that restarts is a new one.
        self.publishers_met = 0
        self._open: dict[_Kind, _Open] = {}
        self._overrides = self._declare_overrides()

    @property
    def is_active(self) -> bool:
        return bool(self._open)

    @property
    def has_publishers(self) -> bool:
        """At the last look at the graph."""
        return bool(self._publishers)

    def find_publishers(self) -> bool:
        now = time.monotonic()
        if now - self._listed_at > _LIST_PERIOD_S or self._node.count_publishers(self.topic) != self._listed:
            everyone = self._node.get_publishers_info_by_topic(self._name)
            self._listed, self._listed_at = len(everyone), now
            known = [info.endpoint_gid for info in self._publishers]
            self._publishers = [info for info in everyone if info.topic_type == self._type_name]
            self.publishers_met += sum(info.endpoint_gid not in known for info in self._publishers)
        return self.has_publishers

    def why_absent(self) -> str:
        why = graph.why_absent(self._node, self._remappable, self.topic, self._type_name)
        return f"{why} {graph_caveat()}".rstrip()

    def update(self, active: bool) -> None:
        """To be called several times a second."""
        self.find_publishers()
        now = time.monotonic()
        for kind in self._kinds_needed() if active else ():
            if kind not in self._open:
                self._open[kind] = _Open(self._subscribe(kind), now)
            self._open[kind].needed_at = now
        for kind, opened in list(self._open.items()):
            # Humble's multi-threaded executor raises if a subscription that it has queued is destroyed.
            is_queued = getattr(opened.subscription, "_executor_event", False)
            if (not active or now - opened.needed_at > _OVERLAP_S) and not is_queued:
                self._node.destroy_subscription(self._open.pop(kind).subscription)

    def close(self) -> None:
        while self._open:
            self._node.destroy_subscription(self._open.popitem()[1].subscription)

    def _kinds_needed(self) -> set[_Kind]:
        offers = {
            (qos.reliability == ReliabilityPolicy.RELIABLE, qos.durability == DurabilityPolicy.TRANSIENT_LOCAL)
            for qos in (info.qos_profile for info in self._publishers)
        }
        if not offers:
            return {(False, False)}
        # One that matches them all, and one more if that would miss what is latched.
        common = all(reliable for reliable, _ in offers), all(latched for _, latched in offers)
        return {common} | (offers & {(True, True)})

    def _subscribe(self, kind: _Kind) -> Any:
        qos = profile(self._depth, *kind)
        for policy, value in self._overrides.items():
            setattr(qos, policy, value)
        return make_raw_subscription(self._node, self._type, self._name, qos, lambda data: self._receive(kind, data))

    def _receive(self, kind: _Kind, data: Any) -> None:
        if len(self._open) > 1 and kind in self._open:
            checksum = zlib.crc32(data)
            if self._open[kind].was_expecting(checksum):
                return
            for other in self._open.keys() - {kind}:
                self._open[other].expect(checksum)
        self.received += 1
        self._callback(data)

    def _declare_overrides(self) -> dict[str, Any]:
        """rclpy's own qos_overrides would pin every policy to that of the first subscription."""
        overrides = {}
        for policy in (*_POLICIES, "depth"):
            name = f"qos_overrides.{self.topic}.subscription.{policy}"
            if not self._node.has_parameter(name):
                about = ParameterDescriptor(
                    description="empty follows the publisher", read_only=True, dynamic_typing=True
                )
                self._node.declare_parameter(name, "", about)
            if (value := self._node.get_parameter(name).value) != "":
                try:
                    overrides[policy] = (
                        _POLICIES[policy][str(value).upper()] if policy in _POLICIES else abs(int(value))
                    )
                except (KeyError, ValueError, TypeError):
                    raise CamcalError(
                        f"{name} is {shown(value)}, which is no {policy}. Correct it or leave it out."
                    ) from None
        return overrides
