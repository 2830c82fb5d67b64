import faulthandler
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from camcal_ros.cli.main import main
from camcal_ros.nodes.ros.dds_profile import loopback_environment

# Before any test starts ROS: loopback only, in a domain of this run's own.
os.environ.update(loopback_environment(30 + os.getpid() % 70))
# Humble's pytest, 6.2.5, lacks the option `pythonpath`.
sys.path.insert(0, str(Path(__file__).parent))
pytest.register_assert_rewrite("support")

HUNG_S = 180


class Run:
    def __init__(self, status, out, err):
        self.status, self.data, self.out, self.err = status, out, out.decode(errors="replace"), err.decode()


@pytest.fixture
def camcal(capfdbinary):
    """Runs the command in this process."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capfdbinary.readouterr())

    return run


def pytest_configure(config):
    config.uncaptured_stderr = os.dup(2)


@pytest.fixture
def watchdog(pytestconfig):
    """Ends the process, with every thread's stack, where DDS has deadlocked. Python may not be able to run then."""
    faulthandler.dump_traceback_later(HUNG_S, exit=True, file=pytestconfig.uncaptured_stderr)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture
def ros(tmp_path, watchdog):
    pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")
    from support.ros import Graph

    graph = Graph(tmp_path)
    yield graph
    graph.close()


def pytest_collection_modifyitems(items):
    """`-m "not dds"` leaves out every test that starts ROS."""
    for item in items:
        if "ros" in item.fixturenames or "/nodes/" in item.nodeid:
            item.add_marker(pytest.mark.dds)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item):
    """pytest-xdist cannot send a recorded figure that is one of numpy's numbers."""
    item.user_properties[:] = [(name, np.asarray(value).tolist()) for name, value in item.user_properties]
