"""The QoS of our endpoints. QoS events are off everywhere: rclpy pays for each on every wake-up."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks  # type: ignore[no-redef,unused-ignore]


def profile(depth: int, reliable: bool, latched: bool) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def make_publisher(node: Node, kind: Any, name: str, depth: int, latched: bool = False) -> Any:
    """Reliable, which both kinds of reader match."""
    policies = QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY
    return node.create_publisher(
        kind,
        name,
        profile(depth, True, latched),
        event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
        qos_overriding_options=QoSOverridingOptions(policies),
    )


def make_raw_subscription(node: Node, kind: Any, name: str, qos: QoSProfile, callback: Callable[[Any], None]) -> Any:
    """The callback gets serialized messages."""
    events = SubscriptionEventCallbacks(use_default_callbacks=False)

    def receive(data: Any) -> None:
        # A new reliable reader may catch a part of a large message that was sent before it was matched. Fast DDS
        # discards that part, and still hands it over, as a message of no bytes.
        if data:
            callback(data)

    return node.create_subscription(kind, name, receive, qos, event_callbacks=events, raw=True)
