"""What the launch files share. The parts that need no `launch` come first, and are tested without it."""

import atexit
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from camcal_ros.common.ament import ament_prefixes
from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.formats.folder import cameras_in_folder
from camcal_ros.ignored_settings import of_another_node
from camcal_ros.nodes.ros.dds_profile import profile_environment
from camcal_ros.settings import CAMERA_NODE_SETTINGS, DECLARED, NODE_SETTINGS, Settings

RIG_SETTINGS = tuple(name for name in CAMERA_NODE_SETTINGS if name not in ("camera_info_url", "camera", "frame_id"))
RIG_ARGUMENTS = {"calibration_dir": "the folder with the cameras' calibration files"}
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
    cameras = cameras_in_folder(folder_url, Settings())
    return {name: {"camera_info_url": one.file.source, "camera": one.choice} for name, one in cameras.items()}


def ignored_arguments(arguments: Mapping[str, str], names: tuple[str, ...], **extra: str) -> list[str]:
    """A sentence for each argument that is ours but not this file's, or nearly ours. The rest may be a parent's."""
    described = described_arguments(names, **extra)
    takers = [node for node, settings in NODE_SETTINGS.items() if set(names) <= set(settings)]
    executable = min(takers, key=lambda node: len(NODE_SETTINGS[node]))
    sentences = []
    for name, value in arguments.items():
        if name in described or not value:
            continue
        if name in NODE_SETTINGS[executable]:
            sentences.append(f"camcal_ros ignores the argument {name}, since each camera of a rig has its own.")
        elif name in RIG_ARGUMENTS:
            sentences.append(f"{name} is ignored here. For a folder, use rig.launch.py or surround.launch.py.")
        elif name in DECLARED:
            sentences.append(of_another_node(name, value, executable))
        elif hint := did_you_mean(name, described, 0.8):
            sentences.append(f"camcal_ros ignores the argument {name}.{hint}")
    return list(filter(None, sentences))


def unread_params_file(params_file: str, node_names: list[str]) -> str:
    """A sentence if no section of the file is for any of these nodes, which ROS passes over in silence."""
    try:
        sections = list(_sections(yaml.safe_load(Path(params_file).read_bytes())))
    except (yaml.YAMLError, RecursionError):  # ROS will say what is wrong with it
        return ""
    patterns = [re.escape(section).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+") for section in sections]
    if any(re.fullmatch(pattern, name) for pattern in patterns for name in node_names):
        return ""
    return f"No section of {params_file} is for {' or '.join(node_names)}, so it is ignored. Name one so, or /**."


def _sections(tree: object, path: str = "") -> Iterator[str]:
    if isinstance(tree, dict):
        for key, below in tree.items():
            yield from [path] if key == "ros__parameters" else _sections(below, f"{path}/{str(key).strip('/')}")


def launch_description(
    names: tuple[str, ...], make_nodes: Callable[[Mapping[str, str]], list[Any]], **extra: str
) -> Any:
    """Declares the arguments inside a group, so that an including launch file does not inherit them."""
    from launch import LaunchDescription
    from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction

    def start(context: Any) -> list[Any]:
        arguments = context.launch_configurations
        nodes = make_nodes(arguments)
        hints = [LogInfo(msg=text) for text in ignored_arguments(arguments, names, **extra)]
        return [*hints, *nodes, OpaqueFunction(function=check_params_file, args=[nodes])]

    def check_params_file(context: Any, nodes: list[Any]) -> list[Any]:
        """Only a node that has started knows the namespace that its parents pushed."""
        params_file = context.launch_configurations["params_file"]
        node_names = [node.node_name.replace(node.UNSPECIFIED_NODE_NAMESPACE, "") for node in nodes]
        text = params_file and unread_params_file(params_file, [f"/{name.lstrip('/')}" for name in node_names])
        return [LogInfo(msg=text)] if text else []

    described = described_arguments(names, **extra)
    declarations = [DeclareLaunchArgument(name, default_value="", description=text) for name, text in described.items()]
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def node_action(
    executable: str,
    arguments: Mapping[str, str],
    names: tuple[str, ...],
    below: str = "",
    defaults: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    processes: int = 1,
) -> Any:
    """Later parameters win: `defaults`, the params file, the arguments, `fixed`. `processes` share /dev/shm."""
    from launch_ros.actions import Node

    params_file = arguments["params_file"]
    if params_file and not Path(params_file).is_file():
        raise CamcalError(f"params_file is {params_file!r}, which is no file. Check the path.")
    given = {**given_parameters(arguments, names), **(fixed or {})}
    # ROS merges all files by section, and then applies the sections in the order that it first met them. A later file
    # therefore wins only through a section of its own: /**/** means what /** does, and nobody else spells it so.
    parameters = [_params_file(defaults, "/**"), params_file, _params_file(given, "/**", "/**/**")]
    package, program = _program(executable)
    return Node(
        package=package,
        executable=program,
        name=executable,
        namespace="/".join(filter(None, (arguments["namespace"].rstrip("/"), below))) or None,
        parameters=list(filter(None, parameters)),
        additional_env=profile_environment(os.environ, processes),
        output="screen",
    )


def _params_file(values: Mapping[str, Any] | None, *sections: str) -> str:
    """In JSON, whose quotes keep ROS from reading a camera named 08 or a frame named y as anything but text."""
    # ROS cannot tell the type of an empty list.
    known = {name: value for name, value in (values or {}).items() if value != []}
    if not known:
        return ""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="camcal_", suffix=".yaml", delete=False) as file:
        json.dump({section: {"ros__parameters": known} for section in sections}, file, ensure_ascii=False, indent=1)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def _program(executable: str) -> tuple[str | None, str]:
    """colcon puts executables in lib/camcal_ros, where launch looks; pip puts them beside Python."""
    if any(Path(prefix, "lib", "camcal_ros", executable).exists() for prefix in ament_prefixes()):
        return "camcal_ros", executable
    return None, shutil.which(executable, path=str(Path(sys.executable).parent)) or executable
