import importlib.util
import sys

import pytest


def test_installed_packages_are_left_alone(camcal):
    pytest.importorskip("tf2_msgs")
    pytest.importorskip("foxglove_msgs")
    run = camcal("setup-messages")
    assert (run.status, run.err.count("installed already")) == (0, 2)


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
