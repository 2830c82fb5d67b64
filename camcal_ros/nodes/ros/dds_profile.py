"""Which Fast DDS profile a node's process should get."""

import os
import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

from camcal_ros.common.ament import ament_prefixes
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.files import write_atomically

MIB = 2**20
FULL_SEGMENT = 64 * MIB
_SEGMENTS = (FULL_SEGMENT, 32 * MIB, 16 * MIB, 8 * MIB, 4 * MIB, 2 * MIB)
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILES_IN_WORKING_DIRECTORY = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# A profile's transports would replace those that these choose.
_TRANSPORT_VARIABLES = ("FASTDDS_BUILTIN_TRANSPORTS", "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE")


def rmw_name(environment: Mapping[str, str]) -> str:
    """The middleware that ROS will load: the one named, or else Fast DDS, unless only others are installed."""
    index = "share/ament_index/resource_index/rmw_typesupport"
    installed = sorted(path.name for prefix in ament_prefixes() for path in (prefix / index).glob("rmw_*_cpp"))
    default = "rmw_fastrtps_cpp" if "rmw_fastrtps_cpp" in installed or not installed else installed[0]
    return environment.get("RMW_IMPLEMENTATION") or default


def uses_fast_dds(environment: Mapping[str, str]) -> bool:
    return rmw_name(environment).startswith(("rmw_fastrtps", "rmw_fastdds"))


def has_fast_dds_3() -> bool:
    """True from Kilted on."""
    return any(any(Path(prefix, "lib").glob("libfastdds.so*")) for prefix in [*ament_prefixes(), Path(sys.prefix)])


def profile_variable() -> str:
    """Fast DDS 2 (Humble, Jazzy) reads only the old name. With Fast DDS 3 (Kilted), ROS warns about that one."""
    return _PROFILE_VARIABLES[has_fast_dds_3()]


def profile_in_use(environment: Mapping[str, str]) -> Path | None:
    """The profile that the environment names, or that Fast DDS finds in the working directory."""
    named = [environment.get(name) for name in (profile_variable(), *_PROFILE_VARIABLES)]
    found = [*filter(None, named), *filter(os.path.exists, _PROFILES_IN_WORKING_DIRECTORY)]
    return Path(found[0]) if found else None


def chosen_transport(environment: Mapping[str, str]) -> str:
    """The variable by which the user chose Fast DDS's transports without a profile; empty if there is none."""
    if re.search(r"TCP|UDPv6|\[[^]]*:|::", environment.get("ROS_DISCOVERY_SERVER", "")):
        return "ROS_DISCOVERY_SERVER"
    return next(filter(environment.get, _TRANSPORT_VARIABLES), "")


def shared_memory_room() -> int:
    """The free bytes of /dev/shm. A system without it keeps segments in ordinary files."""
    try:
        return shutil.disk_usage("/dev/shm").free
    except OSError:
        return sys.maxsize


def fitting_segment(processes: int = 1) -> int:
    """The size in bytes that each of so many processes can take, and leave as much for a driver; 0 if none fits."""
    share = 0.8 * shared_memory_room() / (processes + 1)  # the rest is for queues, and for nodes without a profile
    return next((size for size in _SEGMENTS if size <= share), 0)


def profile_path(loopback: bool = False) -> Path:
    """Our shared-memory profile, in the source tree or under the prefix that we are installed in."""
    name = "fastdds_shm_loopback.xml" if loopback else "fastdds_shm.xml"
    here = Path(__file__).resolve()
    places = [here.parents[3], *(prefix / "share" / "camcal_ros" for prefix in here.parents)]
    return next((path for place in places if (path := place / "config" / name).is_file()), Path("config", name))


def fitting_profile(environment: Mapping[str, str], processes: int = 1) -> Path | None:
    """Our profile, or where /dev/shm is small a copy with a smaller segment, which is kept under ROS_HOME."""
    # Humble adds its loopback transport to a profile's, so an open one in ours would undo ROS_LOCALHOST_ONLY.
    shipped = profile_path(loopback=environment.get("ROS_LOCALHOST_ONLY") == "1")
    segment = fitting_segment(processes)
    if not segment or not shipped.is_file():
        return None
    if segment == FULL_SEGMENT:
        return shipped
    text = re.sub(r"\s*<!--.*?-->", "", shipped.read_text(), flags=re.DOTALL)
    text = re.sub(r"(?<=<segment_size>)\d+", str(segment), text)
    text = re.sub(r"(?<=<maxMessageSize>)\d+", str(segment // 2), text)
    home = Path(os.path.expanduser(environment.get("ROS_HOME") or "~/.ros")).absolute()
    path = home / "camcal_ros" / f"{shipped.stem}_{segment // MIB}MiB.xml"
    try:
        write_atomically(path, text.encode())
    except (CamcalError, OSError):
        return shipped  # the node's log says if it does not fit
    return path


def profile_environment(environment: Mapping[str, str], processes: int = 1) -> dict[str, str]:
    """The variables that apply our profile to `processes` that start together; none where the user chose otherwise."""
    if not uses_fast_dds(environment) or profile_in_use(environment) or chosen_transport(environment):
        return {}
    path = fitting_profile(environment, processes)
    return {profile_variable(): str(path)} if path else {}


def loopback_environment(domain_id: int) -> dict[str, str]:
    """The variables that keep a driver, a node and a reader on this machine, over shared memory."""
    profile = fitting_profile({**os.environ, "ROS_LOCALHOST_ONLY": "1"}, processes=2) or profile_path(loopback=True)
    return {
        "ROS_DOMAIN_ID": str(domain_id),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        **{name: "" for name in _TRANSPORT_VARIABLES if name in os.environ},
        **({"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}),
        profile_variable(): str(profile),
    }
