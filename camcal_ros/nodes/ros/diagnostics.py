"""The timer that keeps a node in step with the graph, and publishes /diagnostics."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType  # type: ignore[attr-defined,unused-ignore]
from rclpy.node import Node

from camcal_ros.cameras.health import Health, Status
from camcal_ros.nodes.ros.qos import make_publisher

_TICKS_A_SECOND = 10


class Heartbeat:
    """Ticks ten times a second and reviews once, on the steady clock: simulated time may stand still or jump."""

    def __init__(
        self, node: Node, health: Health, tick: Callable[[float], None], review: Callable[[float], list[Status]]
    ) -> None:
        self._node, self._health, self._tick, self._review = node, health, tick, review
        self._ticks = 0
        self._publisher = make_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._timer = node.create_timer(1 / _TICKS_A_SECOND, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._beat()

    def stop(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._publisher)

    def _beat(self) -> None:
        now = time.monotonic()
        self._ticks += 1
        with self._health.surviving(now):
            self._tick(now)
        if self._ticks % _TICKS_A_SECOND == 0:
            with self._health.surviving(now):
                message = DiagnosticArray(status=[self._message(status) for status in self._review(now)])
                message.header.stamp = self._node.get_clock().now().to_msg()
                self._publisher.publish(message)

    def _message(self, status: Status) -> DiagnosticStatus:
        name = self._node.get_fully_qualified_name()
        return DiagnosticStatus(
            level=DiagnosticStatus.OK if status.is_ok else DiagnosticStatus.WARN,
            name=f"{name}: {status.label}",
            message=status.message,
            hardware_id=name,
            values=[KeyValue(key=key, value=str(value)) for key, value in status.values.items()],
        )
