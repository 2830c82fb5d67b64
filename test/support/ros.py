"""A real ROS graph: our executables as processes, and a node of the test's own around them."""

import array
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import cv2
import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from camcal_ros import nodes
from support.cameras import D5, K, P, rotation

RELIABLE = QoSProfile(depth=100)
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_numbers = itertools.count()


def stamped(message, stamp_ns, frame_id=None):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
    if frame_id is not None:
        message.header.frame_id = frame_id
    return message


def stamp_of(message):
    stamp = message.header.stamp if hasattr(message, "header") else message.timestamp
    return stamp.sec * 10**9 + stamp.nanosec


def info_message(d=D5, k=K, r=None, p=P, model="plumb_bob", size=(640, 480), frame_id="optical"):
    k, r, p = (np.ravel(matrix).astype(float) for matrix in (k, np.eye(3) if r is None else r, p))
    info = CameraInfo(width=size[0], height=size[1], distortion_model=model, d=list(map(float, d)), k=k, r=r, p=p)
    return stamped(info, 0, frame_id)


def image_message(pixels, encoding="mono8", frame_id="optical"):
    image = Image(height=len(pixels), width=pixels.shape[1], encoding=encoding, step=pixels.nbytes // len(pixels))
    image.data = array.array("B", pixels.tobytes())
    return stamped(image, 0, frame_id)


def pixels_of(image):
    dtype = {"mono16": "u2", "16UC1": "u2", "32FC1": "f4"}.get(image.encoding, "u1")
    return np.frombuffer(image.data, dtype).reshape(image.height, image.width, -1).squeeze()


def executable_command(name):
    """Not by its path, which differs between pip and colcon. .ci/installs runs the installed executables."""
    return [sys.executable, "-c", f"from camcal_ros.nodes.main import {name} as main; raise SystemExit(main())"]


class Running:
    def __init__(self, command, log_path, environment=None):
        self._log_path = log_path
        with log_path.open("w") as log:
            environment = {**os.environ, **(environment or {})}
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment, start_new_session=True)

    @property
    def log(self):
        return self._log_path.read_text()

    def stop(self):
        """As Ctrl-C does."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGCONT)
            os.killpg(self.process.pid, signal.SIGINT)
        try:
            return self.process.wait(15)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            return "hung"


class Graph:
    """Nothing spins but `wait`, `idle` and the calls that use them."""

    def __init__(self, folder):
        self.namespace, self._folder, self.started = f"/test{os.getpid()}_{next(_numbers)}", folder, []
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self._stamps = itertools.count(10**9, 10**8)

    def close(self):
        statuses = [running.stop() for running in self.started]
        self.executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context)
        for running, status in zip(self.started, statuses, strict=True):
            assert status == 0, running.log
            assert "Traceback" not in running.log, running.log

    def run(self, command, environment=None):
        self.started.append(Running(command, self._folder / f"{len(self.started)}.log", environment))
        return self.started[-1]

    def start(self, executable="camera_node", remap=(), environment=None, **parameters):
        words = [word for rule in (f"__ns:={self.namespace}", *remap) for word in ("-r", rule)]
        words += [
            word for name, value in parameters.items() for word in ("-p", f"{name}:={json.dumps(value, default=str)}")
        ]
        return self.run([*executable_command(executable), "--ros-args", *words], environment)

    @contextmanager
    def running(self, class_name, remap=(), **parameters):
        """One of our nodes in this process, which starts far quicker than an executable."""
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        words = ["--ros-args", *(word for rule in remap for word in ("-r", rule))]
        node = getattr(nodes, class_name)(
            context=self.context, namespace=self.namespace, cli_args=words, parameter_overrides=overrides
        )
        self.executor.add_node(node)
        try:
            yield node
        finally:
            self.executor.remove_node(node)
            node.destroy_node()
            self.idle(0.05)
            self._diagnostics.clear()

    def static_transforms(self):
        """Fills with each 4x4 parent_from_child that /tf_static ever carries, by parent and child."""
        links = {}

        def hear(message):
            for one in message.transforms:
                shift, turn, matrix = one.transform.translation, one.transform.rotation, np.eye(4)
                axis = np.array([turn.x, turn.y, turn.z])
                sine = np.linalg.norm(axis)
                matrix[:3] = np.column_stack(
                    [rotation(*axis * 2 * np.arctan2(sine, turn.w) / (sine or 1)), (shift.x, shift.y, shift.z)]
                )
                links[one.header.frame_id, one.child_frame_id] = matrix

        self.node.create_subscription(
            TFMessage, "/tf_static", hear, QoSProfile(depth=50, durability=LATCHED.durability)
        )
        return links

    def publish_static(self, link):
        """(parent, child, 4x4 parent_from_child), from a publisher of its own."""
        message = TransformStamped(child_frame_id=link[1])
        message.header.frame_id, shift, turn = link[0], message.transform.translation, message.transform.rotation
        vector = cv2.Rodrigues(link[2][:3, :3])[0].ravel()
        angle = np.linalg.norm(vector)
        shift.x, shift.y, shift.z = link[2][:3, 3].tolist()
        turn.x, turn.y, turn.z, turn.w = *(vector * np.sin(angle / 2) / (angle or 1)).tolist(), float(np.cos(angle / 2))
        self.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[message]))

    def listen(self, kind, topic, qos=RELIABLE, raw=False):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos, raw=raw)
        return heard

    def idle(self, seconds):
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self.executor.spin_once(left)

    def wait(self, condition, doing=None, timeout=20):
        deadline = time.monotonic() + timeout
        while not (found := condition()):
            assert time.monotonic() < deadline, "timed out\n" + "".join(running.log for running in self.started)
            if doing:
                doing()
            self.idle(0.05 if doing else 0.005)
        return found

    def call(self, kind, name, request):
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready)
        for _ in range(5):  # an answer is lost if the server has yet to find the client
            future = client.call_async(request)
            self.executor.spin_until_future_complete(future, 3)
            if future.done():
                return future.result()
        raise AssertionError(f"{name} does not answer")

    def set(self, node="camera_node", **values):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(SetParameters, f"{node}/set_parameters", SetParameters.Request(parameters=parameters)).results[
            -1
        ]

    def status(self, label="camera"):
        """The latest on /diagnostics: its message, level and values in one dict."""
        for message in reversed(self._diagnostics):
            for status in message.status:
                if status.name.startswith(f"{self.namespace}/") and status.name.endswith(label):
                    return {"message": status.message, "level": status.level, **{v.key: v.value for v in status.values}}
        return {"message": ""}

    def next_stamp(self):
        return next(self._stamps)


class Driver:
    """A camera driver that sends when it is told to."""

    def __init__(self, graph, image, info=None, prefix="", qos=RELIABLE, info_qos=None, topic="image_raw"):
        self.graph, self.image, self.info = graph, image, info
        self.images = graph.node.create_publisher(type(image), prefix + topic, qos)
        self.infos = info and graph.node.create_publisher(CameraInfo, f"{prefix}camera_info", info_qos or qos)

    def send(self, stamp_ns=None, with_info=True):
        stamp_ns = self.graph.next_stamp() if stamp_ns is None else stamp_ns
        if self.info and with_info:
            self.infos.publish(stamped(self.info, stamp_ns))
        self.images.publish(stamped(self.image, stamp_ns))
        return stamp_ns

    def answers(self, *heard, with_info=True):
        """Sends until each list has a message for a frame of this call, and returns the last of each."""
        sent = []

        def fresh():
            found = [[message for message in messages if stamp_of(message) in sent] for messages in heard]
            return all(found) and [messages[-1] for messages in found]

        found = self.graph.wait(fresh, lambda: sent.append(self.send(with_info=with_info)))
        return found if len(found) > 1 else found[0]

    def settle(self, *heard, with_info=True):
        """Until frames flow, the node has its final subscriptions, and nothing is under way."""
        self.answers(*heard, with_info=with_info)
        self.graph.idle(0.5)
        self.answers(*heard, with_info=with_info)
        self.graph.idle(0.2)
        for messages in heard:
            messages.clear()

    def close(self):
        for publisher in filter(None, (self.images, self.infos)):
            self.graph.node.destroy_publisher(publisher)
