"""Which profile a process gets, and what the user is told. test/nodes/test_small_hosts.py follows the advice."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from camcal_ros.nodes.ros import dds_profile
from camcal_ros.nodes.ros.dds_advice import graph_caveat, large_image_advice, start_up_warnings
from camcal_ros.nodes.ros.dds_profile import MIB, profile_environment, profile_path, profile_variable


@pytest.fixture(autouse=True)
def room(monkeypatch, tmp_path):
    """Sets the free MiB of /dev/shm, which are plenty at first."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)

    def set_room(mib):
        monkeypatch.setattr(dds_profile, "shared_memory_room", lambda: int(mib * MIB))

    set_room(4096)
    return set_room


def number_in(profile, tag):
    return int(ElementTree.parse(profile).findtext(f".//{{*}}{tag}"))


def test_our_profile_keeps_udp_open_unless_told_to_stay_on_this_machine():
    assert list(profile_environment({}).values()) == [str(profile_path())]
    assert list(profile_environment({"ROS_LOCALHOST_ONLY": "1"}).values()) == [str(profile_path(loopback=True))]
    profile = ElementTree.parse(profile_path())
    assert [kind.text for kind in profile.findall(".//{*}type")] == ["SHM", "UDPv4"]
    assert (len(profile.findall(".//{*}userTransports/*")), profile.find(".//{*}interfaceWhiteList")) == (2, None)
    assert (start_up_warnings(profile_environment({})), graph_caveat({})) == ([], "")


@pytest.mark.parametrize(
    "chosen",
    [
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "a"},
        {"FASTDDS_DEFAULT_PROFILES_FILE": "a"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_LOCALHOST_ONLY": "1"},
        {"FASTDDS_ENVIRONMENT_FILE": "a.json"},
        {"ROS2_EASY_MODE": "127.0.0.1"},
        {"ROS_DISCOVERY_SERVER": "TCPv4:[127.0.0.1]:42100"},
        {"ROS_DISCOVERY_SERVER": "[::1]:11811"},
        {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"},
        {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"},
    ],
    ids=str,
)
def test_a_transport_that_the_user_chose_stays(chosen):
    assert profile_environment(chosen) == {}


@pytest.mark.parametrize("name", ["DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"])
def test_a_profile_in_the_working_directory_stays(monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    Path(name).touch()
    assert profile_environment({}) == {}
    assert f"into your profile {name}" in large_image_advice({})


def test_the_only_middleware_installed_is_the_one_in_use(monkeypatch, tmp_path):
    index = tmp_path / "share/ament_index/resource_index/rmw_typesupport"
    index.mkdir(parents=True)
    (index / "rmw_cyclonedds_cpp").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert (profile_environment({}), "Cyclone" in large_image_advice({})) == ({}, True)


@pytest.mark.parametrize("processes", [1, 2, 4, 8])
@pytest.mark.parametrize("mib", [32, 64, 100, 256, 1024])
def test_our_processes_and_a_driver_fit_the_room_and_a_smaller_segment_is_said(room, mib, processes):
    room(mib)
    environment = profile_environment({}, processes)
    segment = number_in(environment[profile_variable()], "segment_size")
    assert (processes + 1) * segment < mib * MIB
    assert number_in(environment[profile_variable()], "maxMessageSize") <= segment
    assert any("--shm-size" in text for text in start_up_warnings(environment)) == (segment < 64 * MIB)


def test_a_segment_that_cannot_fit_is_said_with_the_flag(room):
    room(64)
    (warning,) = start_up_warnings({profile_variable(): str(profile_path())})
    assert re.search("64 MiB free, so this node's segment of 64 MiB does not fit.*--shm-size", warning)
    room(3)
    assert profile_environment({}) == {}
    assert "--shm-size" in start_up_warnings({})[0]
    assert "only 3 MiB free" in large_image_advice({})


@pytest.mark.parametrize(
    ("environment", "said"),
    [
        ({"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}, "net.core.rmem_max"),
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, "Zenoh"),
        ({"RMW_IMPLEMENTATION": "rmw_connextdds"}, "rmw_connextdds"),
    ],
)
def test_other_middleware_is_not_sent_to_our_profile(room, environment, said):
    room(1)
    advice = large_image_advice(environment)
    assert (said in advice, "PROFILES_FILE" in advice, start_up_warnings(environment)) == (True, False, [])


@pytest.mark.parametrize(
    ("environment", "said"),
    [
        ({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}, "ROS_SUPER_CLIENT=TRUE"),
        ({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811", "ROS_SUPER_CLIENT": "TRUE"}, ""),
        ({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811", "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}, ""),
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, "rmw_zenohd"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, "sees no other process"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, "static peers"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, ""),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF", "ROS_DISTRO": "humble"}, ""),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "jazzy"}, "does not see other machines"),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "kilted"}, ""),
    ],
)
def test_the_caveat_says_what_this_process_cannot_see(environment, said):
    assert said in graph_caveat(environment) if said else not graph_caveat(environment)


def test_a_discovery_server_in_a_profile_is_noticed(tmp_path):
    (tmp_path / "p.xml").write_text("<discoveryProtocol>CLIENT</discoveryProtocol>")
    assert "SUPER_CLIENT" in graph_caveat({profile_variable(): str(tmp_path / "p.xml")})


@pytest.mark.parametrize("distribution", ["humble", "jazzy", "kilted", "rolling"])
def test_from_kilted_on_localhost_only_is_said_to_be_ignored(distribution):
    warnings = start_up_warnings({"ROS_DISTRO": distribution, "ROS_LOCALHOST_ONLY": "1"})
    assert ("RANGE=LOCALHOST" in "".join(warnings)) == (distribution in ("kilted", "rolling"))


def test_a_profile_that_fast_dds_will_not_read_is_said(monkeypatch):
    assert "does not exist" in start_up_warnings({profile_variable(): "missing.xml"})[0]
    monkeypatch.setattr(dds_profile, "has_fast_dds_3", lambda: False)
    (warning,) = start_up_warnings({"FASTDDS_DEFAULT_PROFILES_FILE": str(profile_path())})
    assert "Name your profile in FASTRTPS_DEFAULT_PROFILES_FILE" in warning
