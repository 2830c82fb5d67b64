"""A node's logger, for its cameras' problems."""

from rclpy.node import Node


class NodeLog:
    """Falls silent when ROS shuts down.

    In a user's process, Ctrl-C ends the context at once, under whichever callback or frame is in work. Every call into
    rclpy then raises, and that is no problem of a camera's.
    """

    def __init__(self, node: Node) -> None:
        self._logger, self._context = node.get_logger(), node.context

    def info(self, text: str) -> None:
        if self._context.ok():
            self._logger.info(text)

    def warning(self, text: str) -> None:
        if self._context.ok():
            self._logger.warning(text)
