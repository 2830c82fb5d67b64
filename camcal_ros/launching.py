"""What the launch files share. The parts that need no `launch` come first, and are tested without it."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from camcal_ros.common.ament import ament_prefixes
from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.formats.urls import resolve_url
from camcal_ros.nodes.ros.dds_profile import profile_environment
from camcal_ros.settings import CAMERA_NODE_SETTINGS, DECLARED, Settings

RIG_SETTINGS = tuple(name for name in CAMERA_NODE_SETTINGS if name not in ("camera_info_url", "camera", "frame_id"))
RIG_ARGUMENTS = {"calibration_dir": "the folder with the cameras' calibration files"}
_RIG_NAMESPACES = {"FV": "front", "RV": "rear", "MVL": "mirror_left", "MVR": "mirror_right"}
_COMMON_ARGUMENTS = {
    "namespace": "where the topics are",
    "params_file": "a ROS parameter file; arguments that are given override it",
    "use_sim_time": "true to follow /clock",
}


def described_arguments(names: tuple[str, ...], **extra: str) -> dict[str, str]:
    return {**extra, **_COMMON_ARGUMENTS, **{name: DECLARED[name].description for name in names}}


def given_parameters(arguments: Mapping[str, str], names: tuple[str, ...]) -> dict[str, Any]:
    """The settings among the launch arguments, checked and typed. An empty one was left out."""
    values = {name: DECLARED[name].parse(arguments[name]) for name in names if arguments.get(name)}
    if sim_time := arguments.get("use_sim_time"):
        if sim_time.lower() not in ("true", "false", "1", "0"):
            raise CamcalError(f"use_sim_time is {sim_time!r}, but must be true or false.")
        values["use_sim_time"] = sim_time.lower() in ("true", "1")
    return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


def rig_cameras(folder_url: str) -> dict[str, dict[str, str]]:
    """For each camera in a folder of calibration files, its namespace and the parameters that choose it."""
    folder = resolve_url(folder_url).resolve() if folder_url else None
    if folder is None or not folder.is_dir():
        raise CamcalError(
            f"calibration_dir is {folder_url!r}, which is no folder. Name the one with the rig's calibrations."
        )
    cameras: dict[str, dict[str, str]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in (".json", ".yaml", ".yml", ".xml", ".ini", ".txt") or path.name.startswith("."):
            continue
        file = CalibrationFile.open(str(path), Settings())
        for unchecked, choice in zip(file.unchecked, file.names, strict=True):
            # Calibrators give every camera the same name, so a lone camera goes by its file's.
            name = choice if len(file.unchecked) > 1 or unchecked.name.upper() in _RIG_NAMESPACES else path.stem
            namespace = _RIG_NAMESPACES.get(name.upper()) or re.sub(
                r"^(?=\d)", "camera_", re.sub(r"[^A-Za-z0-9]+", "_", name)
            )
            if namespace in cameras:
                raise CamcalError(
                    f"{cameras[namespace]['camera_info_url']} and {path} both hold the camera {namespace}. "
                    "Keep one, or give the other another name."
                )
            cameras[namespace] = {"camera_info_url": str(path), "camera": choice}
    if not cameras:
        raise CamcalError(f"{folder} holds no calibration file. Name the folder with the rig's .json or .yaml files.")
    return cameras


def launch_description(
    names: tuple[str, ...], make_nodes: Callable[[Mapping[str, str]], list[Any]], **extra: str
) -> Any:
    """Declares the arguments inside a group, so that an including launch file does not inherit them."""
    from launch import LaunchDescription
    from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction

    described = described_arguments(names, **extra)

    def start(context: Any) -> list[Any]:
        arguments = context.launch_configurations
        typos = {name: did_you_mean(name, described, 0.8) for name in arguments if name not in described}
        hints = [LogInfo(msg=f"camcal_ros ignores the argument {name}.{hint}") for name, hint in typos.items() if hint]
        return hints + make_nodes(arguments)

    declarations = [DeclareLaunchArgument(name, default_value="", description=text) for name, text in described.items()]
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def node_action(
    executable: str,
    arguments: Mapping[str, str],
    names: tuple[str, ...],
    below: str = "",
    defaults: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
) -> Any:
    """Later parameters win: `defaults`, the params file, the arguments, `fixed`."""
    from launch_ros.actions import Node
    from launch_ros.parameter_descriptions import ParameterValue

    params_file = arguments["params_file"]
    if params_file and not Path(params_file).is_file():
        raise CamcalError(f"params_file is {params_file!r}, which is no file. Check the path.")
    given = {**given_parameters(arguments, names), **(fixed or {})}
    # Without its type, launch would read a camera named "02" or a frame named "no" as YAML.
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in given.items()
    }
    package, program = _program(executable)
    return Node(
        package=package,
        executable=program,
        name=executable,
        namespace="/".join(filter(None, (arguments["namespace"].rstrip("/"), below))) or None,
        parameters=[source for source in (defaults, params_file, typed) if source],
        additional_env=profile_environment(os.environ),
        output="screen",
    )


def _program(executable: str) -> tuple[str | None, str]:
    """colcon puts executables in lib/camcal_ros, where launch looks; pip puts them beside Python."""
    if any(Path(prefix, "lib", "camcal_ros", executable).exists() for prefix in ament_prefixes()):
        return "camcal_ros", executable
    return None, shutil.which(executable, path=str(Path(sys.executable).parent)) or executable
