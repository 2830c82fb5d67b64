"""A node and a driver on a host of their own, which has only loopback and a /dev/shm of a given size."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from support.outside import ROOT

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")
pytestmark = pytest.mark.slow

PYTHON = shlex.quote(sys.executable)
ADVICE = f"{PYTHON} -c 'from camcal_ros.nodes.ros.dds_advice import *; print(large_image_advice())'"
DRIVER = f"{PYTHON} -m support.isolated_camera"


@pytest.fixture
def host(tmp_path):
    """Runs a shell script beside `nodes` camera nodes. Gives what it printed, and their log."""
    isolate = ["unshare", "--map-root-user", "--mount", "--net"]
    if not (shutil.which("ip") and shutil.which("unshare")) or subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("needs iproute2, and leave to make namespaces")
    environment = {name: value for name, value in os.environ.items() if not re.match("FAST|ROS_(?!DISTRO)", name)}
    paths = [str(ROOT), str(ROOT / "test"), *filter(None, [os.environ.get("PYTHONPATH")])]

    def run(script, shm="1g", others=0, **chosen):
        node = f"{PYTHON} -m camcal_ros.nodes.main --ros-args -p binning_x:=4 -p binning_y:=4"
        starts = "".join(
            f"{node} {'-r __ns:=/other' * bool(number)} 2>>nodes.log & nodes+=($!)\n"
            f"for _ in $(seq 300); do [ $(grep -c Rectifying nodes.log) -gt {number} ] && break; sleep 0.1; done\n"
            for number in range(others + 1)
        )
        whole = f"""
            mount -t tmpfs -o size={shm} shm /dev/shm && ip link set lo up multicast on || exit 1
            ip route add 224.0.0.0/4 dev lo
            touch nodes.log; trap 'kill "${{nodes[@]}}"; wait' EXIT
            {starts}{script}"""
        variables = {**environment, "PYTHONPATH": os.pathsep.join(paths), "ROS_HOME": str(tmp_path), **chosen}
        done = subprocess.run(
            [*isolate, "bash", "-c", whole], env=variables, cwd=tmp_path, capture_output=True, text=True, timeout=180
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, (tmp_path / "nodes.log").read_text()

    return run


def following_the_advice(command):
    return f"env $({ADVICE} | grep -o '[A-Z_]*_PROFILES_FILE=[^ ]*') {command}"


def test_a_driver_that_follows_the_advice_loses_no_frame(host):
    printed, log = host(following_the_advice(f"{DRIVER} best_effort"))
    assert (printed, "/dev/shm" in log) == ("10 of 10\n", False)


def test_in_dockers_64_mb_two_nodes_and_a_driver_fit_and_the_log_gives_the_flag(host):
    printed, log = host(following_the_advice(f"{DRIVER} best_effort"), shm="64m", others=1)
    assert printed == "10 of 10\n", log
    assert (log.count("--shm-size") >= 2, "Failed to create segment" in log) == (True, False)


def test_a_driver_and_a_node_on_large_data_hear_each_other(host):
    printed, log = host(f"{DRIVER} reliable", FASTDDS_BUILTIN_TRANSPORTS="LARGE_DATA")
    assert not printed.startswith("0 "), log
