import importlib.util
import sys
from importlib.machinery import ModuleSpec

import pytest


def test_installed_packages_are_left_alone(camcal):
    pytest.importorskip("tf2_msgs")
    pytest.importorskip("foxglove_msgs")
    pytest.importorskip("ffmpeg_image_transport_msgs")
    run = camcal("setup-messages")
    assert (run.status, run.err.count("installed already")) == (0, 3)


@pytest.mark.parametrize(
    ("description", "folder", "is_rebuilt"),
    [
        ("CameraCalibration alone, built by camcal setup-messages.", "venv", True),
        ("CameraCalibration alone, built by camcal setup-messages.", "opt", False),
        ("Foxglove's own, from before CompressedVideo", "venv", False),
    ],
)
def test_only_our_own_earlier_build_is_replaced(camcal, monkeypatch, tmp_path, description, folder, is_rebuilt):
    share = tmp_path / "venv/share/foxglove_msgs"
    share.mkdir(parents=True)
    (share / "package.xml").write_text(f"<description>{description}</description>")
    found = ModuleSpec("any", None, origin=str(tmp_path / folder / "lib/foxglove_msgs/__init__.py"))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: found)
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "venv"))
    run = camcal("setup-messages")  # a build stops at once, as this venv has no ROS
    assert ("foxglove_msgs is installed already" in run.err, run.status) == (not is_rebuilt, int(is_rebuilt))


def test_outside_a_venv_it_names_the_apt_package(camcal, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(sys, "base_prefix", sys.prefix)
    run = camcal("setup-messages")
    assert (run.status, "only into a venv" in run.err, "ros-$ROS_DISTRO-foxglove-msgs" in run.err) == (1, True, True)


def test_a_missing_compiler_is_named(camcal, monkeypatch):
    pytest.importorskip("ros_wheels_bootstrapper", reason="needs ROS from PyPI")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert "no-such-compiler is missing" in camcal("setup-messages").err
