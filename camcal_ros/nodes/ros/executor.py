"""The executor of our own executables."""

import os
from contextlib import suppress
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

SWITCH = "CAMCAL_STOCK_EXECUTOR"
_AT_ONCE, _UNTIL_READY = 0, -1


class LeanExecutor:
    """Runs one node's subscriptions, timers and services on one thread, as SingleThreadedExecutor does.

    That one builds a wait set and a task for each message, and wakes itself once more after it, which costs more than
    rectifying a small image. This one keeps its wait set, and leaves only the services to rclpy. It leaves everything
    to rclpy if the user says so, or if rclpy's inner calls are not those of Humble to Kilted.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._stock = SingleThreadedExecutor(context=node.context)
        self._stock.add_node(node)
        self._sizes = (0, 0, 0)
        self._wait_set: Any = None
        self.is_lean = os.environ.get(SWITCH, "") in ("", "0") and self._knows_this_rclpy()
        if not self.is_lean:
            node.get_logger().info("Running on rclpy's own executor, which costs more CPU for each message.")

    def spin_once(self) -> None:
        """Waits until something is ready. A subscription's callback must not destroy a subscription or a timer."""
        if not self.is_lean:
            self._stock.spin_once()
            return
        subscriptions, timers, has_requests = self._wait(_UNTIL_READY)
        for subscription in subscriptions:
            if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
                subscription.callback(taken[0])
        for timer in timers:
            timer.handle.call_timer()
            timer.callback()
        if has_requests:
            self._stock.spin_once(timeout_sec=0)

    def shutdown(self) -> None:
        self._wait_set = None
        self._stock.shutdown()

    def _knows_this_rclpy(self) -> bool:
        inner = rclpy_implementation
        with suppress(AttributeError, TypeError, RuntimeError):
            self._wait(_AT_ONCE)
            return callable(inner.Subscription.take_message) and callable(inner.Timer.call_timer)
        return False

    def _wait(self, timeout_ns: int) -> tuple[list[Any], list[Any], bool]:
        """The subscriptions and the timers that are ready, and whether a service is."""
        node = self._node
        subscriptions, timers, services = list(node.subscriptions), list(node.timers), list(node.services)
        if (sizes := (len(subscriptions), len(timers), len(services))) != self._sizes:
            self._sizes = sizes
            context: Any = node.context.handle
            # The zeros are for guard conditions, clients and events.
            self._wait_set = rclpy_implementation.WaitSet(sizes[0], 0, sizes[1], 0, sizes[2], 0, context)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(timeout_ns)
        return (
            [one for at, one in enumerate(subscriptions) if wait_set.is_ready("subscription", at)],
            [one for at, one in enumerate(timers) if wait_set.is_ready("timer", at)],
            bool(wait_set.get_ready_entities("service")),
        )
