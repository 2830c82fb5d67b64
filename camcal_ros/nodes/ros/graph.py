"""Names in the ROS graph, and what else is near when an input is not there.

rclpy remaps the name in a graph query as it does that of an endpoint, so both get the name from before remapping.
"""

import difflib
from collections.abc import Collection, Iterable

from rclpy.node import Node

from camcal_ros.cameras.topics import INPUT_TRANSPORTS, is_rectified, parent, without_transport
from camcal_ros.common.errors import CamcalError

INFO_TYPE = "sensor_msgs/msg/CameraInfo"


def transport_suffix(transport: str) -> str:
    return "" if transport == "raw" else f"/{transport}"


def image_name(node: Node, name: str, transport: str) -> str:
    """The name to subscribe to."""
    suffix = transport_suffix(transport)
    return node.resolve_topic_name(name).removesuffix(suffix) + suffix if suffix else name


def info_name(node: Node, name: str, image: str) -> str:
    """The sibling of the remapped image topic, unless it is remapped itself."""
    if _is_remapped(node, name):
        return name
    return f"{parent(without_transport(node.resolve_topic_name(image)))}/camera_info"


def refuse_loop(node: Node, output: str, inputs: Collection[str]) -> None:
    topic = node.resolve_topic_name(output)
    if topic in inputs:
        how = "In place of its remapping, use" if _is_remapped(node, output) else "Remap the output:"
        raise CamcalError(
            f"The output {output} and an input are both {topic}, so the node would read itself. "
            f"{how} --ros-args -r {output}:={output}_out"
        )


def readers_of(node: Node, names: Iterable[str]) -> set[str]:
    """The other nodes that subscribe to any of these."""
    found = (info for name in names for info in node.get_subscriptions_info_by_topic(name))
    return {f"{info.node_namespace.rstrip('/')}/{info.node_name}" for info in found} - {node.get_fully_qualified_name()}


def why_absent(node: Node, name: str, topic: str, type_name: str) -> str:
    """For an input that has no publisher of its type: the near misses, and the fix. `name` is the one to remap."""
    own = {publisher.topic_name for publisher in node.publishers}
    topics = dict(node.get_topic_names_and_types())
    family = {INFO_TYPE} if type_name == INFO_TYPE else set(INPUT_TRANSPORTS.values())
    near = {
        other: kind
        for other, kinds in topics.items()
        for kind in family.intersection(kinds)
        if (kind != type_name if other == topic else not _is_input(node, other))
        and node.count_publishers(other) > (other in own)
    }
    wrong_types = sorted(set(topics.get(topic, ())) - {type_name}) if node.count_publishers(topic) else []
    seen = f"{topic} carries {wrong_types[0]}, not {type_name}" if wrong_types else f"Nobody publishes {topic}"
    if not near:
        return f"{seen}, and there is no other topic of its type. Start the driver, and check ROS_DOMAIN_ID."
    ranked = sorted(sorted(near), key=lambda other: _rank(other, topic))
    # Of two that are equally near, such as cam0 and cam1, a pair's right camera is the second.
    is_second = "right" in name.split("/") and ranked[1:] and _rank(ranked[0], topic) == _rank(ranked[1], topic)
    best = ranked[bool(is_second)]
    fixes = _fixes(node, name, topic, best, near[best], own)
    return f"{seen}. Near misses: {', '.join(ranked[:5])}. Check the namespace, or {' and '.join(fixes)}."


def _is_input(node: Node, topic: str) -> bool:
    """Of another of the node's cameras. Each input has these parameters, also while it is not subscribed to."""
    return bool(node.has_parameter(f"qos_overrides.{topic}.subscription.depth"))


def _rank(other: str, topic: str) -> tuple[bool, float, bool, bool]:
    """Raw pictures before rectified ones; then the nearest name; of twins, the one that loses nothing."""
    base = without_transport(other)
    likeness = difflib.SequenceMatcher(None, base, without_transport(topic)).ratio()
    return is_rectified(other), -likeness, other != base, not other.endswith("Depth")


def _fixes(node: Node, name: str, topic: str, other: str, other_type: str, own: Collection[str]) -> list[str]:
    base, ours, fixes = without_transport(other), without_transport(topic), []
    suffix = other.removeprefix(base)
    lacks_its_ending = other_type != INFO_TYPE and INPUT_TRANSPORTS.get(suffix) != other_type
    if lacks_its_ending:
        suffix = next(ending for ending, kind in INPUT_TRANSPORTS.items() if kind == other_type)
        fixes.append(f"remap {ours}{suffix}:={other}")
    elif node.has_parameter("stereo_layout") and base == node.resolve_topic_name("image_raw") != ours:
        fixes.append("if that holds both eyes, set stereo_layout:=side_by_side")
    elif base != ours:
        fixes.append(f"remap {name}:={base}")
    if other_type != INFO_TYPE and suffix != topic.removeprefix(ours):
        fixes.append(f"set image_transport:={suffix.lstrip('/') or 'raw'}")
    if other == base and other in own:  # the driver uses the name of one of our outputs
        fixes.append(f"remap {other}:={other}_out")
    return fixes


def _is_remapped(node: Node, name: str) -> bool:
    return bool(node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True))
