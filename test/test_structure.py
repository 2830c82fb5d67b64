import ast
import subprocess
import sys
from xml.etree import ElementTree

import camcal_ros
from support.outside import ROOT

LAYERS = [
    "common",
    "geometry",
    "imaging",
    "messages",
    "formats",
    "verification",
    "settings",
    "setting_groups",
    "ignored_settings",
    "rectifier",
    "cameras",
    "viewer",
    "recordings",
    "nodes",
    "demo",
    "api",
    "interop",
    "launching",
    "__init__",
    "cli",
    "__main__",
]


def imports():
    """(layer, imported module) for every import in the package."""
    for path in (ROOT / "camcal_ros").rglob("*.py"):
        layer = path.relative_to(ROOT / "camcal_ros").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((layer, f"{node.module}.{alias.name}") for alias in node.names)


def test_imports_point_only_up_the_layers():
    ours = [(layer, module.split(".")[1]) for layer, module in imports() if module.startswith("camcal_ros.")]
    assert len(ours) > 300
    assert [(a, b) for a, b in ours if b != "__version__" and LAYERS.index(b) > LAYERS.index(a)] == []


def test_only_nodes_and_the_demo_know_rclpy_and_geometry_knows_no_opencv():
    assert {layer for layer, module in imports() if module.split(".")[0] == "rclpy" or "_msgs" in module} == {
        "nodes",
        "demo",
    }
    assert ("geometry", "cv2") not in set(imports())


def test_the_camera_rules_have_no_thread_and_no_clock_of_their_own():
    used = {module.split(".")[0] for layer, module in imports() if layer == "cameras"}
    assert used.isdisjoint({"time", "datetime", "concurrent", "asyncio"})
    assert not [path.name for path in (ROOT / "camcal_ros/cameras").glob("*.py") if "Thread(" in path.read_text()]


def test_every_class_says_what_it_is():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "camcal_ros").rglob("*.py")]
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    assert len(classes) > 100
    assert [node.name for node in classes if not ast.get_docstring(node)] == []


def test_the_package_and_the_command_import_nothing_optional():
    program = "import sys, camcal_ros.cli.main, camcal_ros.interop\n"
    program += "print({'rclpy', 'rosbags', 'mcap', 'distributed', 'flatbuffers'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT).stdout == "set()\n"


def test_package_xml_declares_what_is_imported_and_the_versions_agree():
    manifest = ElementTree.parse(ROOT / "package.xml")
    keys = {"cv2": "python3-opencv", "numpy": "python3-numpy", "yaml": "python3-yaml"}
    used = {
        keys.get(name, name)
        for _, module in imports()
        if (name := module.split(".")[0]) not in (*sys.stdlib_module_names, "camcal_ros")
    }
    on_demand = {"cv_bridge", "image_geometry", "foxglove_msgs", "geometry_msgs", "tf2_msgs", "ros2launch"}
    assert {element.text for element in manifest.findall("exec_depend")} == used | on_demand
    assert manifest.findtext("version") == camcal_ros.__version__
    assert f'version="{camcal_ros.__version__}"' in (ROOT / "setup.py").read_text()
