"""Runs the manual's examples, and holds its tables to the code."""

import json
import re
import shlex
import subprocess
import sys

import cv2
import pytest
import yaml

from camcal_ros import settings
from camcal_ros.cameras.topics import OUTPUT_TOPICS
from camcal_ros.demo import rig
from camcal_ros.formats.registry import TARGETS
from camcal_ros.geometry.lenses import LENSES
from support.cameras import ros_yaml, texture
from support.outside import ROOT, debian_python

PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
EXAMPLES = dict(re.findall(r"(?s)## ([^\n]+)\n(?:(?!\n## ).)*?```python\n(.*?)```", PAGES["composition.md"]))
COMMANDS = [
    line for text in PAGES.values() for line in re.findall(r"(?m)^(?:tools/env )?camcal ((?!demo|setup)[^#\n]*)", text)
]
PRINTS = {
    "Arrays": "(240, 320, 3) [[190.",
    "Points and pixels": "[6. 1. 0.]",
    "Foxglove messages": "foxglove_msgs/msg/CameraCalibration ros2msg cdr",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ros_yaml(tmp_path / "camera.yaml")
    cv2.imwrite("raw.png", texture())
    cv2.imwrite("front.png", texture(0, (576, 768)))
    (tmp_path / "rig").mkdir()
    (tmp_path / "rig/FV.json").write_bytes(rig.calibration_files()["FV.json"])
    camera = {"camera_model": "ds", "intrinsics": [-0.2, 0.6, 200, 200, 320, 240], "resolution": [640, 480]}
    shift = [[1, 0, 0, -0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    (tmp_path / "camchain.yaml").write_text(yaml.safe_dump({"cam0": camera, "cam1": {**camera, "T_cn_cnm1": shift}}))
    return tmp_path


def settings_table():
    lists = {
        "C": settings.CAMERA_NODE_SETTINGS,
        "S": settings.STEREO_NODE_SETTINGS,
        "N": settings.CALIBRATION_NODE_SETTINGS,
    }
    return [
        f"| `{name}` | `{json.dumps(one.default)}` | {' '.join(node for node in lists if name in lists[node])} "
        f"| {one.description}{'' if one.live else '; fixed'} |"
        for name, one in settings.DECLARED.items()
    ]


def test_the_settings_table_is_the_declaration():
    section = PAGES["nodes.md"].partition("## Settings")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"(?m)^\| `.*", section)) == sorted(settings_table())


def test_every_topic_lens_format_and_public_name_is_documented():
    import camcal_ros.interop

    names = {"nodes.md": OUTPUT_TOPICS, "geometry.md": [lens.name for lens in LENSES], "formats.md": TARGETS}
    assert [name for page in names for name in names[page] if f"`{name}`" not in PAGES[page]] == []
    assert [
        name for name in (*camcal_ros.__all__, *camcal_ros.interop.__all__) if name not in PAGES["composition.md"]
    ] == []


def test_links_lead_somewhere():
    links = [(name, *link) for name, text in PAGES.items() for link in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text)]
    assert len(links) > 15
    for page, target, anchor in links:
        path = (ROOT if page == "README.md" else ROOT / "docs") / (target or page)
        assert path.exists(), (page, target)
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], (
            page,
            anchor,
        )


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_runs(camcal, folder, command):
    if "drive" in command:
        from support import bags

        pytest.importorskip("foxglove_schemas_protobuf", reason="needs the foxglove extra")
        for name in ("drive", "second_drive"):
            bags.record(folder / name, bags.camera(2))
    run = camcal(*shlex.split(command))
    assert run.status == 0, run.err


def test_every_python_example_has_a_test():
    assert len(EXAMPLES) == sum(text.count("```python") for text in PAGES.values()) == len(PRINTS) + 4


@pytest.mark.parametrize("heading", PRINTS)
def test_an_example_prints_what_it_should(folder, heading):
    done = subprocess.run([sys.executable, "-c", EXAMPLES[heading]], capture_output=True, text=True)
    assert PRINTS[heading] in done.stdout.replace("-0.", "0.").replace("[ ", "[").replace("  ", " "), done.stderr


def test_the_interop_example(folder):
    program = "import contextlib, io\nwith contextlib.redirect_stdout(io.StringIO()) as out: exec(given)\n"
    program += "answer = out.getvalue()"
    assert debian_python(program, EXAMPLES["image_geometry and cv_bridge"]) == "380.0 640 bgr8\n"


def front_camera(ros):
    from support.ros import Driver, image_message, info_message

    return Driver(ros, image_message(texture()), info_message(), "/front/")


def test_the_executor_example(ros):
    from sensor_msgs.msg import Image

    ros.run([sys.executable, "-c", EXAMPLES["Our nodes in your executor"]])
    assert front_camera(ros).answers(ros.listen(Image, "/front/image_rect")).width == 320


def test_the_attach_example(ros):
    running = ros.run([sys.executable, "-c", EXAMPLES["The pipeline in your node"]])
    assert ros.wait(lambda: "(480, 320) 190.0" in running.log, front_camera(ros).send)


def test_the_include_example(ros, tmp_path):
    pytest.importorskip("launch_ros", reason="needs ROS's launch and launch_ros, which are in no registry")
    from sensor_msgs.msg import Image

    (tmp_path / "mine.launch.py").write_text(EXAMPLES["Including a launch file"])
    ros.run(["ros2", "launch", str(tmp_path / "mine.launch.py")])
    assert front_camera(ros).answers(ros.listen(Image, "/front/straight")).width == 320
