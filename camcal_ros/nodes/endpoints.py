"""Publishers and subscriptions, with the QoS that makes them meet whatever is on the other side."""

import time
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from camcal_ros.common.errors import CamcalError, shown

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks  # type: ignore[no-redef,unused-ignore]

_POLICIES: dict[str, Any] = {"reliability": ReliabilityPolicy, "durability": DurabilityPolicy, "history": HistoryPolicy}
# How long an outdated subscription stays beside its successor, which needs a moment to be matched.
_OVERLAP_S = 1.0

# Whether a subscription is reliable, and whether it is transient-local.
_Kind = tuple[bool, bool]


def _profile(depth: int, reliable: bool, latched: bool) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def make_publisher(node: Node, kind: Any, topic: str, depth: int, latched: bool = False) -> Any:
    """Reliable, which both kinds of reader match. QoS events are off: rclpy pays for each on every wake-up."""
    policies = QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY
    return node.create_publisher(
        kind,
        topic,
        _profile(depth, True, latched),
        event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
        qos_overriding_options=QoSOverridingOptions(policies),
    )


@dataclass
class _Open:
    subscription: Any
    needed_at: float
    # Checksums of messages that another subscription has delivered already.
    duplicates: deque[int] = field(default_factory=lambda: deque(maxlen=32))


class Input:
    """Receives a topic's serialized messages, once each, with a QoS that follows its publishers'.

    Best effort would match every publisher, but it loses large images that a reliable one would resend, and it misses
    a latched message.
    """

    def __init__(self, node: Node, kind: Any, name: str, depth: int, callback: Callable[[bytes], None]) -> None:
        self._node, self._kind, self._name, self._depth, self._callback = node, kind, name, depth, callback
        self.topic = node.resolve_topic_name(name)
        self.type_name = f"sensor_msgs/msg/{kind.__name__}"
        self.publishers: list[Any] = []
        self.received = 0
        self._open: dict[_Kind, _Open] = {}
        self._overrides = self._declare_overrides()

    @property
    def is_active(self) -> bool:
        return bool(self._open)

    def update(self, active: bool) -> None:
        """To be called several times a second."""
        everyone = self._node.get_publishers_info_by_topic(self.topic)
        self.publishers = [info for info in everyone if info.topic_type == self.type_name]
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
            for qos in (info.qos_profile for info in self.publishers)
        }
        if not offers:
            return {(False, False)}
        # One that matches them all, and one more if that would miss what is latched.
        common = all(reliable for reliable, _ in offers), all(latched for _, latched in offers)
        return {common} | (offers & {(True, True)})

    def _subscribe(self, kind: _Kind) -> Any:
        profile = _profile(self._depth, *kind)
        for policy, value in self._overrides.items():
            setattr(profile, policy, value)
        return self._node.create_subscription(
            self._kind,
            self._name,
            lambda data: self._receive(kind, data),
            profile,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )

    def _receive(self, kind: _Kind, data: Any) -> None:
        if len(self._open) > 1 and kind in self._open:
            checksum = zlib.crc32(data)
            if checksum in self._open[kind].duplicates:
                self._open[kind].duplicates.remove(checksum)
                return
            for other in self._open.keys() - {kind}:
                self._open[other].duplicates.append(checksum)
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
