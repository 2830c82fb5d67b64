import json
from dataclasses import replace

import numpy as np
import pytest

from camcal_ros.recordings.sampling import Schedule
from support import bags, scenes

START_NS = 1_700_000_000 * 10**9


def stereo(frames, knock_at=None, late_ns=0, cameras=None, picture=scenes.room):
    """(time, topic, message), a pair a second. The knock pitches the right camera by 0.2 degrees."""
    true = scenes.pair()
    pictures = [picture(camera) for camera in true]
    knocked = None if knock_at is None else picture(scenes.turned(true[1], 0.2))
    for number in range(frames):
        for side, (name, camera) in enumerate(zip(("left", "right"), cameras or true, strict=True)):
            stamp_ns = START_NS + number * 10**9 + side * late_ns
            pixels = knocked if side and knock_at is not None and number >= knock_at else pictures[side]
            info = replace(bags.info(stamp_ns, p=camera.P), k=np.array(camera.k), r=np.array(camera.r))
            yield stamp_ns, f"/{name}/camera_info", info
            yield stamp_ns, f"/{name}/image_raw", bags.image(stamp_ns, pixels)


def record(path, messages):
    connections = {}
    with bags.rosbag2.Writer(path, version=8) as writer:
        for time_ns, topic, message in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=bags.ROS2)
            writer.write(connections[topic], time_ns, bags.ROS2.serialize_cdr(message, message.__msgtype__))
    return path


@pytest.mark.parametrize(("frames", "samples"), [(1, 30), (7, 30), (30, 30), (31, 30), (1000, 30), (101, 2)])
def test_samples_reach_from_the_first_frame_to_the_last_at_even_steps(frames, samples):
    schedule, taken = Schedule(frames, samples), []
    for number in range(frames):
        if schedule.is_due(number):
            schedule.note_taken(number)
            taken.append(number)
    assert taken == pytest.approx(np.linspace(0, frames - 1, min(frames, samples)), abs=0.999)


@pytest.mark.slow
def test_a_knock_half_way_is_found_with_its_time(camcal, tmp_path):
    bag = record(tmp_path / "bag", stereo(11, knock_at=5))
    run = camcal("verify", bag, "--samples", 6, "--json", "--plot", tmp_path / "plot.png")
    (check,) = json.loads(run.out)["checks"]
    assert (run.status, check["subject"]) == (1, "/left/image_raw and /right/image_raw")
    assert check["changed_between_s"] == [4, 6]
    assert "Does not fit: since a change between 4.00 s and 6.00 s" in check["sentence"]
    assert check["offset_px"] == pytest.approx(400 * np.radians(0.2), rel=0.15)


def test_frames_of_different_moments_are_not_compared_unless_that_is_asked(camcal, tmp_path):
    bag = record(tmp_path / "bag", stereo(2, late_ns=20_000_000))
    assert "Cannot tell: no left and right frames are stamped within" in camcal("verify", bag).out
    assert camcal("verify", bag, "--sync-tolerance", 0.03).status == 0


def test_sides_with_files_of_two_calibrations_do_not_fit(camcal, tmp_path):
    left, right = scenes.pair()
    other = replace(right, p=tuple(np.add(right.p, np.eye(12)[6] * 3)))
    run = camcal("verify", record(tmp_path / "bag", stereo(1, cameras=(left, other))))
    assert (run.status, "Does not fit: The rectified pictures differ" in run.out) == (1, True)


def test_a_single_camera_needs_a_board(camcal, tmp_path):
    bag = record(tmp_path / "bag", stereo(2, picture=scenes.board))
    run = camcal("verify", bag, "--topic", "/left")
    assert (run.status, "pass --board" in run.out) == (1, True)
    run = camcal("verify", bag, "--topic", "/left", "--board", "9x6")
    assert (run.status, "108 on 2 boards" in run.out) == (0, True)


def test_a_damaged_frame_is_passed_over_aloud(camcal, tmp_path):
    messages = list(stereo(2))
    messages[1] = *messages[1][:2], replace(messages[1][2], data=np.zeros(9, np.uint8))
    run = camcal("verify", record(tmp_path / "bag", messages))
    assert (run.status, "passed over frames, the first at 0.00 s" in run.err) == (0, True)


@pytest.mark.slow
def test_h264_with_reordered_frames_is_verified_too(camcal, tmp_path):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    from support import video

    kind, store = "foxglove_msgs/msg/CompressedVideo", get_typestore(Stores.ROS2_HUMBLE)
    fields = "builtin_interfaces/Time timestamp\nstring frame_id\nuint8[] data\nstring format"
    store.register(get_types_from_msg(fields, kind))
    messages = [(topic, message) for _, topic, message in stereo(4) if topic.endswith("info")]
    for packets in zip(*(video.encoded([scenes.room(camera)] * 4, b=2) for camera in scenes.pair()), strict=True):
        for side, (number, data) in zip(("left", "right"), packets, strict=True):
            stamp = bags.header(store, START_NS + number * 10**9).stamp
            packet = store.types[kind](stamp, "optical", np.frombuffer(data, np.uint8), "h264")
            messages.append((f"/{side}/image_raw/foxglove", packet))
    run = camcal("verify", bags.record(tmp_path / "bag", messages, store=store))
    assert (run.status, "fits: 4" in run.out) == (0, True)


def test_both_eyes_in_one_topic(camcal, tmp_path):
    both = np.vstack([scenes.room(camera) for camera in scenes.pair()])
    messages = [one for one in stereo(1) if one[1].endswith("info")] + [
        (START_NS, "/image_raw", bags.image(START_NS, both))
    ]
    run = camcal("verify", record(tmp_path / "bag", messages), "--stereo-layout", "top_bottom")
    assert (run.status, run.out.splitlines()[0]) == (0, "/left and /right: rows")
