"""What each pip extra holds, and how to get it into this Python. setup.py reads this file, so it stands alone."""

import importlib.metadata
import importlib.util
import shlex
import sys
import sysconfig
from pathlib import Path

EXTRAS = {
    "bags": ["rosbags>=0.11,<0.12", "mcap>=1.2", "lz4", "zstandard"],
    "foxglove": ["foxglove-schemas-protobuf>=0.3", "foxglove-schemas-flatbuffer>=0.3", "protobuf>=5.29.6"],
    "video": ["av>=17"],
    "cluster": ["distributed"],
}


def install_advice(extra: str) -> str:
    """Sentences that end in a command to paste."""
    if extra == "ros":
        return (
            "On a robot, source /opt/ros/$ROS_DISTRO/setup.bash. "
            "Without ROS, go to the camcal_ros source folder and run in a venv: pip install '.[ros]'"
        )
    # Left alone, pip may bring numpy 2, which breaks the cv_bridge and OpenCV of a ROS distribution.
    packages = [*EXTRAS[extra], *_pinned("numpy")]
    command = shlex.join([sys.executable, "-m", "pip", "install", *_destination(), *packages])
    if importlib.util.find_spec("pip") is None:
        get_pip = f"{shlex.quote(sys.executable)} -m ensurepip" if _is_venv() else "sudo apt install python3-pip"
        command = f"{get_pip} && {command}"
    return f"To add the extra '{extra}' and keep your numpy as it is, run: {command}"


def _is_venv() -> bool:
    return sys.prefix != sys.base_prefix or Path(sys.prefix, "conda-meta").is_dir()


def _destination() -> list[str]:
    """Outside a venv, the user's own folder. Under PEP 668, pip needs leave even for that."""
    if _is_venv():
        return []
    is_managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").is_file()
    return ["--user", "--break-system-packages"] if is_managed else ["--user"]


def _pinned(package: str) -> list[str]:
    try:
        return [f"{package}=={importlib.metadata.version(package)}"]
    except importlib.metadata.PackageNotFoundError:
        return []
