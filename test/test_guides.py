"""Runs the commands of the README and the guides, and looks for the output that they promise."""

import re
import shlex
import shutil
from pathlib import Path

import cv2
import pytest

from camcal_ros.launching import given_parameters, rig_cameras
from camcal_ros.settings import NODE_SETTINGS
from support import scenes
from support.cameras import ros_yaml, texture
from support.manual import PAGES, write_small_files

# A block of commands, and the block of output that follows it at once, if one does.
BLOCKS = [
    (page, commands.splitlines(), output.splitlines())
    for page, text in PAGES.items()
    for commands, output in re.findall(r"(?s)```(?:sh|console)\n(.*?)```(?:\n\n```text\n(.*?)```)?", text)
]
CAMCAL = re.compile(r"(?:\$ )?camcal ((?!demo|setup)[^#]*)")
ROS = re.compile(r"ros2 (?:launch camcal_ros (\w+)\.launch\.py|run camcal_ros (\w+)_node --ros-args)(.*)")
CAR = {"FV": "front", "MVL": "mirror_left", "MVR": "mirror_right", "RV": "rear"}


def blocks_with(pattern):
    return [pytest.param(*block[1:], id=block[0]) for block in BLOCKS if any(map(pattern.match, block[1]))]


def assert_printed(expected, printed):
    """Figures may differ, and "..." stands for any text."""
    for line in expected:
        pattern = re.sub(r"\d+", r"\\d+", re.escape(line.strip())).replace(r"\.\.\.", ".*")
        assert re.search(pattern, printed), f"{line}\nis not in\n{printed}"


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    pytest.importorskip("foxglove_schemas_protobuf", reason="needs the foxglove extra")
    pytest.importorskip("av", reason="needs the video extra")
    from support import bags

    folder = tmp_path_factory.mktemp("users_files")
    write_small_files(folder)
    for name in ("drive", "second_drive"):
        bags.record(folder / name, bags.camera(2, encoding="rgb8", shape=(480, 640, 3)))
    demo = bags.record(folder / "camcal_demo", bags.camera(2, "/camera"))
    next(demo.glob("*.mcap")).rename(demo / "demo.mcap")
    ros_yaml(demo / "calibration.yaml")
    fisheye = texture(0, (576, 768, 3))
    bags.record(
        folder / "car_drive", [(f"/car/{name}/image_raw", bags.image(1, fisheye, "bgr8")) for name in CAR.values()]
    )
    for name in CAR:
        cv2.imwrite(str(folder / f"car/rig/{name}.png"), fisheye)
    for side, camera in zip(("left", "right"), scenes.pair(), strict=True):
        ros_yaml(folder / f"{side}.yaml", camera.D, camera.K, camera.R, camera.P)
        for suffix in ("jpg", "png"):
            cv2.imwrite(str(folder / f"{side}1.{suffix}"), scenes.room(camera))
    cv2.imwrite(str(folder / "board1.png"), scenes.board(scenes.pair()[0]))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(("lines", "expected"), blocks_with(CAMCAL))
def test_camcal_commands_run_and_print_what_is_promised(camcal, users_files, tmp_path, monkeypatch, lines, expected):
    monkeypatch.chdir(shutil.copytree(users_files, tmp_path / "here"))
    printed = ""
    for match in filter(None, map(CAMCAL.match, lines)):
        words = [one for word in shlex.split(match[1]) for one in (Path().glob(word) if "*" in word else [word])]
        run = camcal(*words)
        printed += run.err + run.out
        # The guide's examples of verify are about other cameras than these, so any verdict will do.
        has_verdict = words[0] == "verify" and re.search("Fits|Does not fit|Cannot tell|--board", printed)
        assert run.status == 0 or (run.status == 1 and has_verdict), printed
    assert_printed(expected, printed)


@pytest.mark.parametrize(("lines", "expected"), blocks_with(ROS))
def test_nodes_start_with_the_arguments_of_the_launch_lines(ros, capfd, tmp_path, monkeypatch, lines, expected):
    monkeypatch.chdir(tmp_path)
    write_small_files(tmp_path)
    for match in filter(None, map(ROS.match, lines)):
        kind = {"mono": "camera", "rig": "camera"}.get(match[1], match[1] or match[2])
        arguments = dict(word.split(":=") for word in shlex.split(match[3]) if ":=" in word)
        namespace, names = arguments.pop("namespace", ""), NODE_SETTINGS[f"{kind}_node"]
        if match[1] == "rig":
            arguments |= rig_cameras(arguments.pop("calibration_dir"))["front"]
        assert set(arguments) <= set(names)
        ros.namespace = f"/{namespace}"
        with ros.running(f"{kind.title()}Node", **given_parameters(arguments, names)):
            pass
    printed = capfd.readouterr().err
    assert "[WARN]" not in printed
    assert_printed(expected, printed)
