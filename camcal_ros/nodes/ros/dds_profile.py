"""Which Fast DDS profile a node's process should get."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from camcal_ros.common.ament import ament_prefixes

_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILES_IN_WORKING_DIRECTORY = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")


def profile_variable() -> str:
    """Fast DDS 2 (Humble, Jazzy) reads only the old name. With Fast DDS 3 (Kilted), ROS warns about that one."""
    prefixes = [*ament_prefixes(), Path(sys.prefix)]
    return _PROFILE_VARIABLES[any(any(Path(prefix, "lib").glob("libfastdds.so*")) for prefix in prefixes)]


def profile_path(loopback: bool = False) -> Path:
    """Our shared-memory profile, in the source tree or under the prefix that we are installed in."""
    name = "fastdds_shm_loopback.xml" if loopback else "fastdds_shm.xml"
    here = Path(__file__).resolve()
    places = [here.parents[3], *(prefix / "share" / "camcal_ros" for prefix in here.parents)]
    return next((path for place in places if (path := place / "config" / name).is_file()), Path("config", name))


def profile_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that apply our profile; none where the user has a profile of their own."""
    if any(map(environment.get, _PROFILE_VARIABLES)) or any(map(os.path.exists, _PROFILES_IN_WORKING_DIRECTORY)):
        return {}
    # Humble adds its loopback transport to a profile's, so an open one in ours would undo ROS_LOCALHOST_ONLY.
    path = profile_path(loopback=environment.get("ROS_LOCALHOST_ONLY") == "1")
    return {profile_variable(): str(path)} if path.is_file() else {}


def loopback_environment(domain_id: int) -> dict[str, str]:
    """The variables that keep a process's traffic on this machine, over shared memory."""
    return {
        "ROS_DOMAIN_ID": str(domain_id),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        **({"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}),
        profile_variable(): str(profile_path(loopback=True)),
    }
