from contextlib import contextmanager
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import CameraInfo

from camcal_ros.nodes.ros import executor as module
from camcal_ros.nodes.ros.executor import SWITCH, LeanExecutor


@contextmanager
def spun_node(ros):
    """A node, its executor, and a `spin` for `ros.wait` to do."""
    node = Node("spun", namespace=ros.namespace, context=ros.context)
    node.create_timer(0.005, lambda: None)
    executor = LeanExecutor(node)
    try:
        yield node, executor, lambda: [executor.spin_once() for _ in range(5)]
    finally:
        executor.shutdown()
        node.destroy_node()


@pytest.mark.parametrize("way", ["lean", "switched off", "unknown rclpy"])
def test_messages_timers_and_services_are_served_while_subscriptions_come_and_go(ros, monkeypatch, way):
    monkeypatch.setenv(SWITCH, "1" if way == "switched off" else "")
    if way == "unknown rclpy":
        monkeypatch.setattr(module, "rclpy_implementation", SimpleNamespace(WaitSet=lambda context: None))
    with spun_node(ros) as (node, executor, spin):
        assert executor.is_lean == (way == "lean")
        publisher = ros.node.create_publisher(CameraInfo, "camera_info", 10)
        infos = [CameraInfo(width=width) for width in range(8)]
        for raw in (False, True):
            heard = []
            subscription = node.create_subscription(CameraInfo, "camera_info", heard.append, 10, raw=raw)
            ros.wait(lambda: publisher.get_subscription_count() == 1, spin)
            ros.idle(0.1)
            for info in infos:
                publisher.publish(serialize_message(info))
            ros.wait(lambda heard=heard: len(heard) == len(infos), spin)
            assert [deserialize_message(one, CameraInfo) if raw else one for one in heard] == infos
            node.destroy_subscription(subscription)
            ros.wait(lambda: publisher.get_subscription_count() == 0, spin)

        ticks = []
        node.create_timer(0.01, lambda: ticks.append(1))
        ros.wait(lambda: len(ticks) > 2, spin)

        node.declare_parameter("answer", 42)
        client = ros.node.create_client(GetParameters, "spun/get_parameters")
        ros.wait(client.service_is_ready, spin)
        for _ in range(3):
            future = client.call_async(GetParameters.Request(names=["answer"]))
            ros.wait(future.done, spin)
            assert future.result().values[0].integer_value == 42


def test_an_idle_executor_sleeps_until_its_timer_is_due(ros):
    node, ticks = Node("idle", namespace=ros.namespace, context=ros.context), []
    node.create_timer(0.05, lambda: ticks.append(1))
    executor = LeanExecutor(node)
    for _ in range(8):
        executor.spin_once()
    executor.shutdown()
    node.destroy_node()
    assert len(ticks) >= 4  # a wait may end a moment early
