"""Recordings made and read with rosbags and mcap alone."""

from collections import defaultdict

import numpy as np
import pytest

from support.cameras import D5, K, P, texture

for _module in ("rosbags", "mcap"):
    pytest.importorskip(_module, reason="needs the bags extra")

from mcap.reader import make_reader  # noqa: E402
from rosbags import rosbag1, rosbag2  # noqa: E402
from rosbags.highlevel import AnyReader  # noqa: E402
from rosbags.typesys import Stores, get_types_from_msg, get_typestore  # noqa: E402

ROS2, ROS1 = get_typestore(Stores.ROS2_HUMBLE), get_typestore(Stores.ROS1_NOETIC)
ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))


def header(store, stamp_ns):
    stamp = store.types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
    return store.types["std_msgs/msg/Header"](*[7][: store is ROS1], stamp, "optical")


def info(stamp_ns, d=D5, p=P, store=ROS2):
    matrices = (np.ravel(matrix).astype(float) for matrix in (d, K, np.eye(3), p))
    roi = store.types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
    return store.types["sensor_msgs/msg/CameraInfo"](
        header(store, stamp_ns), 480, 640, "plumb_bob", *matrices, 0, 0, roi
    )


def image(stamp_ns, pixels, encoding="mono8", store=ROS2):
    fields = *pixels.shape[:2], encoding, 0, pixels.strides[0], pixels.ravel().view(np.uint8)
    return store.types["sensor_msgs/msg/Image"](header(store, stamp_ns), *fields)


def camera(frames=4, namespace="/cam", store=ROS2, encoding="mono8", shape=(480, 640)):
    """(topic, message) in the order of recording. Frame n shows texture(n) and is stamped n + 1 seconds."""
    for number in range(frames):
        yield f"{namespace}/camera_info", info((number + 1) * 10**9, store=store)
        yield f"{namespace}/image_raw", image((number + 1) * 10**9, texture(number, shape), encoding, store)


def record(path, messages, storage="mcap", compression=None, version=8, qos=(), store=None):
    if storage == "ros1":
        writer, store, options = rosbag1.Writer(path), store or ROS1, {"latching": 1} if qos else {}
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=version, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        store, options = store or ROS2, {"offered_qos_profiles": qos}
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections, serialize = {}, store.serialize_ros1 if storage == "ros1" else store.serialize_cdr
    with writer:
        for time_ns, (topic, message) in enumerate(messages, 1000):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store, **options)
            writer.write(connections[topic], time_ns, serialize(message, message.__msgtype__))
    return path


def read(path, raw=False):
    """Each topic's messages, decoded by the definitions in the bag; or each one's time and bytes."""
    topics = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, time_ns, data in reader.messages():
            topics[connection.topic].append(
                (time_ns, bytes(data)) if raw else reader.deserialize(data, connection.msgtype)
            )
    return dict(topics)


def read_mcap(path):
    """As `read` for a bag folder in MCAP, but several times faster: it leaves the metadata unread."""
    topics = defaultdict(list)
    with next(path.glob("*.mcap")).open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            if schema.name not in ROS2.types:
                ROS2.register(get_types_from_msg(schema.data.decode(), schema.name))
            topics[channel.topic].append(ROS2.deserialize_cdr(message.data, schema.name))
    return dict(topics)


def pixels_of(message):
    return message.data.reshape(message.height, message.width, -1).squeeze()
