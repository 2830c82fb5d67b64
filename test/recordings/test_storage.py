"""What `writing` stores, read back by rosbags and by the queries that Humble's player makes."""

import json
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from camcal_ros import CamcalError
from camcal_ros.recordings.definitions import ros2_channel
from camcal_ros.recordings.records import HASH_KEY, Channel, Extra, Record
from camcal_ros.recordings.source import open_recording
from camcal_ros.recordings.writer import STORAGES, writing

rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="needs the extra 'bags'")

RECORDED_HASH = "RIHS01_" + "ab" * 32
MESSAGES = [("/text", 10 + time, b"\0\1\0\0" + bytes([time]) * 70_000) for time in range(5)]


def write(path, channel=None, **options):
    channel = channel or ros2_channel("/text", "std_msgs/msg/String", latched=True)
    with writing(path, **options) as writer:
        for _, time, data in MESSAGES:
            writer.write(Record(channel, time, time, memoryview(data)))
    return path


def copy(source, out, storage):
    with open_recording(source) as recording, writing(out, storage=storage) as writer:
        for item in recording:
            if isinstance(item, Record):
                writer.write(item)
    return out


def hashes(bag):
    topics = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    return [topic["topic_metadata"]["type_description_hash"] for topic in topics["topics_with_message_count"]]


@pytest.mark.parametrize("zstd", [False, True])
@pytest.mark.parametrize("storage", STORAGES)
def test_rosbags_and_we_read_what_was_written(tmp_path, storage, zstd):
    bag = write(tmp_path / "bag", storage=storage, zstd=zstd)
    with rosbag2.Reader(bag) as reader:
        assert [(connection.topic, time, bytes(data)) for connection, time, data in reader.messages()] == MESSAGES
        assert reader.connections[0].ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
    with open_recording(bag) as recording:
        assert [bytes(item.data) for item in recording if isinstance(item, Record)] == [m[2] for m in MESSAGES]
    assert (sum(file.stat().st_size for file in bag.iterdir()) < 70_000) == zstd


def test_the_database_has_the_columns_that_humble_asks_for(tmp_path):
    bag = write(tmp_path / "bag", storage="sqlite3")
    assert sorted(file.name for file in bag.iterdir()) == ["bag_0.db3", "metadata.yaml"]
    with closing(sqlite3.connect(bag / "bag_0.db3")) as database:
        rows = database.execute("SELECT name, timestamp, data FROM messages JOIN topics ON topic_id = topics.id")
        assert rows.fetchall() == MESSAGES
        kind, encoding, qos = database.execute(
            "SELECT type, serialization_format, offered_qos_profiles FROM topics"
        ).fetchone()
    assert (kind, encoding, yaml.safe_load(qos)[0]["durability"]) == ("std_msgs/msg/String", "cdr", 1)


@pytest.mark.parametrize("source", STORAGES)
@pytest.mark.parametrize("storage", STORAGES)
def test_a_recorded_type_hash_is_kept(tmp_path, source, storage):
    channel = Channel("/text", "acme/msg/Text", "ros2msg", b"string data", "cdr", ((HASH_KEY, RECORDED_HASH),))
    assert hashes(copy(write(tmp_path / "in", channel, storage=source), tmp_path / "out", storage)) == [RECORDED_HASH]


def test_a_type_hash_that_only_the_metadata_states_is_kept(tmp_path):
    bag = write(tmp_path / "in")
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace(hashes(bag)[0], RECORDED_HASH))
    assert hashes(copy(bag, tmp_path / "out", "mcap")) == [RECORDED_HASH]


@pytest.mark.parametrize(
    "name",
    [
        "sensor_msgs/msg/Image",
        "sensor_msgs/msg/CompressedImage",
        "sensor_msgs/msg/CameraInfo",
        "tf2_msgs/msg/TFMessage",
        "foxglove_msgs/msg/CameraCalibration",
    ],
)
def test_an_added_topic_has_the_hash_that_rosidl_gives_its_type(tmp_path, name):
    description = Path(sys.prefix, "share", f"{name}.json")
    if not description.is_file():
        pytest.skip("needs the ROS wheels' type descriptions")
    expected = {
        entry["type_name"]: entry["hash_string"] for entry in json.loads(description.read_text())["type_hashes"]
    }
    assert hashes(write(tmp_path / "bag", ros2_channel("/text", name))) == [expected[name]]


@pytest.mark.parametrize("definition", [b"", b"\xff\xfe", b"acme/Missing part", b"Text again", b"[] = 3 ?"])
def test_a_definition_that_cannot_be_hashed_is_stored_without(tmp_path, definition):
    channel = Channel("/text", "acme/msg/Text", "ros2msg", definition, "cdr")
    assert hashes(write(tmp_path / "bag", channel, storage="sqlite3")) == [""]


def test_what_sqlite3_cannot_hold_is_refused_or_named(tmp_path):
    channel = ros2_channel("/text", "std_msgs/msg/String")
    with pytest.raises(CamcalError, match="makes a bag folder"):
        write(tmp_path / "bag.mcap", storage="sqlite3")
    with pytest.raises(CamcalError, match="/text is encoded as json"):
        write(tmp_path / "bag", replace(channel, message_encoding="json"), storage="sqlite3")
    with pytest.raises(CamcalError, match="year 2262"), writing(tmp_path / "bag", storage="sqlite3") as writer:
        writer.write(Record(channel, 2**63, 0, b""))
    assert not list(tmp_path.iterdir())
    with writing(tmp_path / "bag", storage="sqlite3") as writer:
        writer.carry_over(Extra(SimpleNamespace(name="notes.txt")))
    assert writer.left_out == ["notes.txt"]
