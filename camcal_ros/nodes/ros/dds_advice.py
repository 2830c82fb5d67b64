"""What to tell a user about the middleware, given how this process was started."""

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from camcal_ros.nodes.ros import dds_profile
from camcal_ros.nodes.ros.dds_profile import FULL_SEGMENT, MIB

_MORE_ROOM = "In Docker, start the container with --shm-size=1g or --ipc=host."
_CYCLONE_BUFFER = '<Internal><SocketReceiveBufferSize min="10MB"/></Internal>'


def large_image_advice(environment: Mapping[str, str] = os.environ) -> str:
    """What to do when a driver's large images do not arrive."""
    return f"{_on_one_machine(environment)} Across a network, use image_transport:=compressed."


def graph_caveat(environment: Mapping[str, str] = os.environ) -> str:
    """Why a topic may have a publisher that this process cannot see; empty if it sees them all."""
    if "zenoh" in dds_profile.rmw_name(environment):
        return "With Zenoh, nodes see each other only while a router runs: ros2 run rmw_zenoh_cpp rmw_zenohd."
    if dds_profile.uses_fast_dds(environment):
        if re.search(r"<discoveryProtocol>\s*CLIENT", _profile_text(environment)):
            return (
                "As a Discovery Server's client, this node sees only the topics that it uses. "
                f"To see all, set discoveryProtocol to SUPER_CLIENT in {dds_profile.profile_in_use(environment)}."
            )
        is_super_client = environment.get("ROS_SUPER_CLIENT", "").lower() in ("1", "true")
        if environment.get("ROS_DISCOVERY_SERVER") and not is_super_client:
            return (
                "As a Discovery Server's client, this node sees only the topics that it uses. To see all, start it "
                "with ROS_SUPER_CLIENT=TRUE. The driver needs the same ROS_DISCOVERY_SERVER."
            )
    return _range_caveat(environment)


def start_up_warnings(environment: Mapping[str, str] = os.environ) -> list[str]:
    """To be asked before ROS starts, while this process's segment has yet to take its room."""
    warnings = []
    if environment.get("ROS_LOCALHOST_ONLY") == "1" and _ignores_localhost_only(environment):
        warnings.append(
            "From Kilted on, ROS ignores ROS_LOCALHOST_ONLY. "
            "To keep every node on this machine, set ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST."
        )
    if dds_profile.uses_fast_dds(environment):
        warnings += filter(None, [_unread_profile(environment) or _lack_of_room(environment)])
    return warnings


def _on_one_machine(environment: Mapping[str, str]) -> str:
    rmw = dds_profile.rmw_name(environment)
    if "cyclone" in rmw:
        return (
            "Cyclone DDS loses large images in small socket buffers. Run `sudo sysctl -w net.core.rmem_max=2147483647`"
            f", and give this node {_CYCLONE_BUFFER} in CYCLONEDDS_URI."
        )
    if "zenoh" in rmw:
        return "Zenoh drops large images when a link is congested. Have the driver publish them as reliable."
    if not dds_profile.uses_fast_dds(environment):
        return f"Large images need large buffers: see the tuning guide of {rmw}."
    profile = dds_profile.fitting_profile(environment)
    if profile is None:
        return f"Large images travel through /dev/shm, which has only {_room_mib()} MiB free. {_MORE_ROOM}"
    setting = f"{dds_profile.profile_variable()}={shlex.quote(str(profile))}"
    room = "" if dds_profile.fitting_segment() == FULL_SEGMENT else f" /dev/shm is small. {_MORE_ROOM}"
    in_use = dds_profile.profile_in_use(environment)
    if in_use and not _is_ours(environment):
        return (
            f"Large images get lost unless the driver and this node have a large shared-memory segment. Copy the "
            f"transports of {profile} into your profile {in_use}, and give that to both.{room}"
        )
    if not in_use and (variable := dds_profile.chosen_transport(environment)):
        return (
            f"{variable} chooses this node's transport, so the driver needs the same value. If it has that, "
            f"unset {variable} for both, and start the driver with {setting} instead.{room}"
        )
    return f"Large images get lost in transport unless you start the driver with {setting} in its environment.{room}"


def _range_caveat(environment: Mapping[str, str]) -> str:
    would_be_closed = _is_ours(environment) or not _ignores_localhost_only(environment)
    if environment.get("ROS_LOCALHOST_ONLY") == "1" and would_be_closed:
        return "With ROS_LOCALHOST_ONLY=1, this node does not see other machines."
    if environment.get("ROS_DISTRO") == "humble":  # which has no discovery range
        return ""
    reach = environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    if reach == "OFF":
        return "With ROS_AUTOMATIC_DISCOVERY_RANGE=OFF, this node sees no other process. Set it to LOCALHOST or SUBNET."
    if reach == "LOCALHOST":
        return "With ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, this node sees other machines only as static peers."
    return ""


def _ignores_localhost_only(environment: Mapping[str, str]) -> bool:
    distribution = environment.get("ROS_DISTRO")
    return distribution >= "kilted" if distribution else dds_profile.has_fast_dds_3()


def _unread_profile(environment: Mapping[str, str]) -> str:
    profile, variable = dds_profile.profile_in_use(environment), dds_profile.profile_variable()
    if profile and not os.path.isfile(profile):
        return f"The Fast DDS profile {profile} does not exist. Mend the path, or unset the variable to get ours."
    if environment.get("FASTDDS_DEFAULT_PROFILES_FILE") and not environment.get(variable):
        return f"Before Kilted, Fast DDS ignores FASTDDS_DEFAULT_PROFILES_FILE. Name your profile in {variable}."
    return ""


def _lack_of_room(environment: Mapping[str, str]) -> str:
    sizes = re.findall(r"<segment_size>\s*(\d+)", _profile_text(environment))
    segment = max(map(int, sizes), default=0)
    if segment and segment + MIB > dds_profile.shared_memory_room():  # the queues need room as well
        problem = f"this node's segment of {segment // MIB} MiB does not fit, and large images will get lost"
    elif _is_ours(environment) and segment < FULL_SEGMENT:
        problem = f"this node takes a segment of {segment // MIB} MiB, and images over half of that may get lost"
    elif not dds_profile.fitting_segment() and not segment and not dds_profile.chosen_transport(environment):
        problem = "no segment for images fits, and large ones will get lost"
    else:
        return ""
    return f"/dev/shm has {_room_mib()} MiB free, so {problem}. {_MORE_ROOM}"


def _room_mib() -> int:
    return dds_profile.shared_memory_room() // MIB


def _is_ours(environment: Mapping[str, str]) -> bool:
    profile = dds_profile.profile_in_use(environment) or Path()
    return re.fullmatch(r"fastdds_shm(_loopback)?(_\d+MiB)?\.xml", profile.name) is not None


def _profile_text(environment: Mapping[str, str]) -> str:
    """The profile in use, without its comments; empty if there is none to read."""
    profile = dds_profile.profile_in_use(environment)
    try:
        text = profile.read_text(errors="replace") if profile else ""
    except OSError:
        return ""
    return re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)
