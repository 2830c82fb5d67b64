"""Holds the manual's reference pages to the code, and runs its Python examples."""

import re
import runpy
import subprocess
import sys

import pytest

from camcal_ros.cameras.topics import OUTPUT_TOPICS
from camcal_ros.cli.main import make_parsers
from camcal_ros.formats.registry import TARGETS
from camcal_ros.geometry.lenses import LENSES
from camcal_ros.setting_groups import GROUPS
from camcal_ros.settings import DECLARED
from support.cameras import texture
from support.manual import PAGES, write_small_files
from support.outside import ROOT, debian_python

EXAMPLES = dict(re.findall(r"(?s)## ([^\n]+)\n(?:(?!\n## ).)*?```python\n(.*?)```", PAGES["composition.md"]))
PRINTS = {
    "Arrays": "(240, 320, 3) [[190.",
    "Points and pixels": "[6. 1. 0.]",
    "Moving points instead of pictures": "[[100.0, 80.0], [540.0, 400.0]]",
    "Foxglove messages": "foxglove_msgs/msg/CameraCalibration ros2msg cdr",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_small_files(tmp_path)
    return tmp_path


def test_the_settings_page_and_the_parameter_file_are_made_from_the_declarations():
    assert sorted(name for group in GROUPS.values() for name in group) == sorted(DECLARED)
    for path, text in runpy.run_path(str(ROOT / "tools/settings_reference.py"))["FILES"].items():
        assert (ROOT / path).read_text() == text(), "run tools/settings_reference.py"


def test_help_groups_the_settings_and_names_their_values():
    text = make_parsers()[1]["bag"].format_help()
    assert text.index("\nCalibration:") < text.index("--roi X,Y,WIDTH,HEIGHT") < text.index("\nViews:")


def test_every_topic_lens_format_and_public_name_is_documented():
    import camcal_ros.interop

    names = {"nodes.md": OUTPUT_TOPICS, "geometry.md": [lens.name for lens in LENSES], "formats.md": TARGETS}
    assert [name for page in names for name in names[page] if f"`{name}`" not in PAGES[page]] == []
    public = (*camcal_ros.__all__, *camcal_ros.interop.__all__, *camcal_ros.nodes.__all__)
    assert [name for name in public if name not in PAGES["composition.md"]] == []


def test_the_architecture_names_only_what_the_code_has():
    source = "".join(path.read_text() for path in (ROOT / "camcal_ros").rglob("*.py"))
    calls = re.findall(r"\b([A-Z]\w+)\.(\w+)", PAGES["architecture.md"].replace("CONTRIBUTING.md", ""))
    assert len(calls) > 15
    assert [call for call in calls if f"class {call[0]}" not in source or f"def {call[1]}(" not in source] == []


def test_links_lead_somewhere_and_the_readme_leads_to_every_page():
    links = [(name, *link) for name, text in PAGES.items() for link in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text)]
    assert len(links) > 15
    for page, target, anchor in links:
        path = (ROOT if (ROOT / page).exists() else ROOT / "docs") / (target or page)
        assert path.exists(), (page, target)
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (page, anchor)
    assert [page for page in PAGES if page not in PAGES["README.md"]] == ["README.md"]


def test_every_python_example_has_a_test():
    assert len(EXAMPLES) == sum(text.count("```python") for text in PAGES.values()) == len(PRINTS) + 4


@pytest.mark.parametrize("heading", PRINTS)
@pytest.mark.slow
def test_an_example_prints_what_it_should(folder, heading):
    done = subprocess.run([sys.executable, "-c", EXAMPLES[heading]], capture_output=True, text=True)
    assert PRINTS[heading] in done.stdout.replace("-0.", "0.").replace("[ ", "[").replace("  ", " "), done.stderr


@pytest.mark.slow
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
