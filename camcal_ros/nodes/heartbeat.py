"""The timer that keeps subscriptions in step with the graph, and publishes /diagnostics."""

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType  # type: ignore[attr-defined,unused-ignore]
from rclpy.node import Node

from camcal_ros.nodes.endpoints import make_publisher
from camcal_ros.nodes.health import Health

_TICKS_A_SECOND = 10


class Heartbeat:
    """On the steady clock: it must go on while simulated time stands still or jumps."""

    def __init__(
        self, node: Node, health: Health, tick: Callable[[], None], review: Callable[[], list[DiagnosticStatus]]
    ) -> None:
        self._node, self._health, self._tick, self._review = node, health, tick, review
        self._ticks = 0
        self._publisher = make_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._timer = node.create_timer(1 / _TICKS_A_SECOND, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        with health.surviving():
            tick()

    def stop(self) -> None:
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._publisher)

    def _beat(self) -> None:
        self._ticks += 1
        with self._health.surviving():
            self._tick()
        if self._ticks % _TICKS_A_SECOND == 0:
            with self._health.surviving():
                message = DiagnosticArray(status=self._review())
                message.header.stamp = self._node.get_clock().now().to_msg()
                self._publisher.publish(message)
