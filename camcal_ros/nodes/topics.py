"""Topic names: where the inputs are, and what else is near when they are not there."""

import difflib
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CompressedImage, Image

from camcal_ros.common.errors import CamcalError


def image_input(node: Node, name: str, transport: str) -> tuple[Any, str]:
    """The type and the name to subscribe to."""
    if transport == "raw":
        return Image, name
    return CompressedImage, f"{node.resolve_topic_name(name).removesuffix(f'/{transport}')}/{transport}"


def info_input(node: Node, name: str, image_name: str, transport: str) -> str:
    """The sibling of the remapped image topic, unless it is remapped itself."""
    if node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True):
        return name
    image = node.resolve_topic_name(image_name).removesuffix(f"/{transport}")
    return f"{image.rpartition('/')[0]}/camera_info"


def refuse_loops(node: Node, outputs: Iterable[str], inputs: Iterable[str]) -> None:
    read = set(inputs)
    for name in outputs:
        if (topic := node.resolve_topic_name(name)) in read:
            raise CamcalError(
                f"The output {name} and an input are both {topic}, so the node would read itself. "
                f"Remap the output: --ros-args -r {name}:={name}_out"
            )


def why_absent(node: Node, topic: str, type_name: str, setting: str) -> str:
    """For a topic that has no publisher of our type: the near misses, and the likely fix."""
    family = {type_name} if type_name.endswith("Info") else {"sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"}
    own = {publisher.topic_name for publisher in node.publishers}
    if others := sorted({info.topic_type for info in node.get_publishers_info_by_topic(topic)} - {type_name}):
        fix = "Set image_transport to suit" if others[0] in family else f"Remap {setting} to a topic of that type"
        return f"{topic} carries {', '.join(others)}, not {type_name}. {fix}."
    near = [
        name
        for name, types in node.get_topic_names_and_types()
        if family.intersection(types) and name not in own and name != topic and node.count_publishers(name)
    ]
    near.sort(key=lambda name: -difflib.SequenceMatcher(None, name, topic).ratio())
    if not near:
        return f"Nobody publishes {topic}, or any topic of its type. Start the driver, and check ROS_DOMAIN_ID."
    base, _, last = near[0].rpartition("/")
    fixes = [] if base == topic else [f"remap {setting}:={base if last.startswith('compressed') else near[0]}"]
    fixes += [f"set image_transport:={last}"] if last.startswith("compressed") else []
    return (
        f"Nobody publishes {topic}. Near misses: {', '.join(near[:5])}. Check the namespace, or {' and '.join(fixes)}."
    )
