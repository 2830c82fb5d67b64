import json
import resource
import signal
import subprocess
import sys
import time
from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml

from camcal_ros import decode_foxglove
from support import bags
from support.cameras import D5, P, difference, opencv_rectify, ros_yaml, texture

CALIBRATIONS = {"/cam/camera_info_rect", "/cam/camera_calibration", "/cam/camera_calibration_rect"}
ORIGINALS = {"/cam/camera_info", "/cam/image_raw"}


def mcap_messages(path, **options):
    from mcap.reader import make_reader

    with path.open("rb") as file:
        return list(make_reader(file, validate_crcs=True).iter_messages(**options))


def assert_rectified(out, frames=4, topic="/cam/image_rect"):
    images = bags.read(out)[topic]
    assert [image.header.stamp.sec for image in images] == list(range(1, frames + 1))
    for number, image in enumerate(images):
        assert difference(bags.pixels_of(image), opencv_rectify(texture(number))) < 0.5


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("mcap", None),
        ("mcap", "STORAGE"),
        ("mcap", "FILE"),
        ("sqlite3", None),
        ("sqlite3", "FILE"),
        ("sqlite3", "MESSAGE"),
        ("ros1", None),
        ("ros1", "BZ2"),
        ("ros1", "LZ4"),
    ],
)
@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.slow
def test_every_container_is_rectified_and_left_untouched(camcal, tmp_path, storage, compression, bare):
    store = bags.ROS1 if storage == "ros1" else bags.ROS2
    bag = bags.record(
        tmp_path / ("in.bag" if storage == "ros1" else "in"), bags.camera(store=store), storage, compression
    )
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    run = camcal("bag", next(bag.glob("in*")) if bare and bag.is_dir() else bag, "-o", tmp_path / "out")
    assert run.status == 0, run.err
    assert "Found /cam/image_raw (4 frames, 640x480 mono8), calibrated by /cam/camera_info" in run.err
    assert "4 frames in, 4 out, 0 skipped" in run.out
    assert_rectified(tmp_path / "out")
    topics = bags.read(tmp_path / "out", raw=True)
    assert set(topics) == {*ORIGINALS, *CALIBRATIONS, "/cam/image_rect"}
    originals = [
        (1000 + n, bytes(bags.ROS2.serialize_cdr(message, message.__msgtype__)))
        for n, (_, message) in enumerate(bags.camera())
    ]
    assert sorted(message for topic in ORIGINALS for message in topics[topic]) == originals
    assert {
        path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file() and path.parent.name != "out"
    } == before


def test_a_split_bag_is_one_recording_and_a_lost_part_is_reported(camcal, tmp_path):
    messages, folder = list(bags.camera()), tmp_path / "split"
    folder.mkdir()
    for number, part in ((2, messages[:4]), (10, messages[4:])):
        next(bags.record(tmp_path / str(number), part).glob("*.mcap")).rename(folder / f"split_{number}.mcap")
    assert camcal("bag", folder, "-o", tmp_path / "out").status == 0
    in_file_order = mcap_messages(tmp_path / "out/out_0.mcap", log_time_order=False)
    assert [message.data[4] for _, channel, message in in_file_order if channel.topic == "/cam/image_rect"] == [
        1,
        2,
        3,
        4,
    ]
    (folder / "metadata.yaml").write_text(
        "rosbag2_bagfile_information: {relative_file_paths: [split_2.mcap, split_3.mcap]}"
    )
    run = camcal("bag", folder, "-o", tmp_path / "again")
    assert (run.status, "split_3.mcap: The file is missing" in run.err) == (1, True)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_qos_is_kept_in_the_form_that_humble_reads(camcal, tmp_path, storage):
    from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime

    never = QosTime(0, 0)
    qos = Qos(
        QosHistory.KEEP_LAST,
        7,
        QosReliability.BEST_EFFORT,
        QosDurability.TRANSIENT_LOCAL,
        never,
        never,
        QosLiveliness.AUTOMATIC,
        never,
        False,
    )
    camcal("bag", bags.record(tmp_path / "in", bags.camera(1), storage, version=9, qos=[qos]), "-o", tmp_path / "out")
    with bags.rosbag2.Reader(tmp_path / "out") as reader:
        offered = {connection.topic: connection.ext.offered_qos_profiles for connection in reader.connections}
    assert offered["/cam/image_raw"] == [qos]
    assert offered["/cam/camera_calibration"][0].durability == QosDurability.TRANSIENT_LOCAL
    information = yaml.safe_load((tmp_path / "out/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (
        yaml.safe_load(information["topics_with_message_count"][0]["topic_metadata"]["offered_qos_profiles"])[0][
            "reliability"
        ]
        == 2
    )


def test_ros1_custom_renamed_and_changed_types_are_converted(camcal, tmp_path):
    from rosbags.convert.converter import default_message
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("Header header\nuint8 gear\nfloat64[] wheels\ntime since", "acme/msg/State"))
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf/msg/tfMessage"))
    header = bags.header(bags.ROS1, 5 * 10**9)
    extra = [
        ("/state", store.types["acme/msg/State"](header, 3, np.array([1.5, 2.5]), header.stamp)),
        ("/tf", store.types["tf/msg/tfMessage"]([default_message(store, "geometry_msgs/msg/TransformStamped")])),
        ("/marker", replace(default_message(store, "visualization_msgs/msg/Marker"), text="hello")),
    ]
    bag = bags.record(tmp_path / "in.bag", [*bags.camera(1, store=bags.ROS1), *extra], "ros1", qos=True, store=store)
    assert camcal("bag", bag, "-o", tmp_path / "out").status == 0
    topics = bags.read(tmp_path / "out")
    state = topics["/state"][0]
    assert (state.gear, state.wheels.tolist(), state.since.sec, state.header.frame_id) == (3, [1.5, 2.5], 5, "optical")
    assert (topics["/tf"][0].__msgtype__, len(topics["/tf"][0].transforms)) == ("tf2_msgs/msg/TFMessage", 1)
    assert (topics["/marker"][0].text, topics["/marker"][0].texture_resource) == ("hello", "")
    assert "durability: 1" in mcap_messages(tmp_path / "out/out_0.mcap")[0][1].metadata["offered_qos_profiles"]


def test_a_frame_takes_its_own_info_else_the_latest_before_else_the_first_after(camcal, tmp_path):
    k1_by_stamp, expected = {20: -0.2, 30: -0.1, 40: 0.0}, {10: -0.2, 30: -0.1, 39: -0.1, 50: 0.0}
    frames = [("/cam/image_raw", bags.image(stamp, texture())) for stamp in expected]
    infos = [("/cam/camera_info", bags.info(stamp, [k1, 0, 0, 0, 0])) for stamp, k1 in k1_by_stamp.items()]
    camcal("bag", bags.record(tmp_path / "in", frames + infos), "-o", tmp_path / "out")
    for image, k1 in zip(bags.read(tmp_path / "out")["/cam/image_rect"], expected.values(), strict=True):
        assert difference(bags.pixels_of(image), opencv_rectify(texture(), [k1, 0, 0, 0, 0])) < 0.5
    camera = json.loads(camcal("check", tmp_path / "in", "--json").out)["cameras"][0]
    assert (camera["stamp_pairing"], camera["calibration_changes"]) == ({"own": 1, "earlier": 2, "later": 1}, 2)


def test_damaged_frames_are_skipped_and_counted_and_check_finds_them(camcal, tmp_path):
    whole = bags.image(9, texture())
    bad = [
        ("/cam/image_raw", replace(whole, data=whole.data[:99])),
        ("/cam/image_raw", bags.image(9, texture(0, (240, 320)))),
    ]
    bag = bags.record(tmp_path / "in", [*bad, *bags.camera()])
    run = camcal("bag", bag, "-o", tmp_path / "out")
    assert run.status == 1
    assert all(text in run.out for text in ("6 frames in, 4 out, 2 skipped", "1 short data", "1 size mismatch"))
    assert_rectified(tmp_path / "out")
    assert len(bags.read(tmp_path / "out")["/cam/image_raw"]) == 6
    check = camcal("check", bag)
    assert (check.status, "6: 1 damaged, 1 of another size" in check.out) == (1, True)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("mcap", None), ("mcap", "STORAGE"), ("mcap", "FILE"), ("sqlite3", None), ("ros1", None), ("ros1", "LZ4")],
)
@pytest.mark.slow
def test_a_truncated_recording_gives_up_what_it_holds(camcal, tmp_path, storage, compression):
    bag = bags.record(
        tmp_path / "in", bags.camera(10, store=bags.ROS1 if storage == "ros1" else bags.ROS2), storage, compression
    )
    file = next(bag.glob("in*")) if bag.is_dir() else bag
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 67 // 100])
    run = camcal("bag", bag, "-o", tmp_path / "out")
    assert (run.status, "cut short" in run.err) == (1, True)
    assert_rectified(tmp_path / "out", 6)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
@pytest.mark.slow
def test_no_damage_to_a_container_ends_in_a_traceback(camcal, tmp_path, storage):
    store, rng = bags.ROS1 if storage == "ros1" else bags.ROS2, np.random.default_rng(0)
    bag = bags.record(tmp_path / "in", bags.camera(3, store=store, shape=(6, 6)), storage)
    whole = np.frombuffer((next(bag.glob("in*")) if bag.is_dir() else bag).read_bytes(), np.uint8)
    places, statuses = np.flatnonzero((whole != 0) & (whole != 32)), set()
    for _ in range(150):
        damaged = whole.copy()
        damaged[rng.choice(places, 3)] = rng.integers(0, 256, 3)
        (tmp_path / "damaged").write_bytes(damaged.tobytes())
        statuses.add(
            camcal(
                "bag", tmp_path / "damaged", "-o", tmp_path / "out.mcap", "--force", "--outputs", "image_mono"
            ).status
        )
    assert statuses == {0, 1}


@pytest.mark.parametrize("encoding", ["json", "protobuf", "flatbuffer", "ros1", "ros2", "omgidl"])
def test_a_single_file_takes_any_foxglove_encoding_and_can_be_read_again(camcal, tmp_path, encoding):
    pytest.importorskip("foxglove_schemas_protobuf", reason="needs the foxglove extra")
    bag, out = bags.record(tmp_path / "in", bags.camera(2)), tmp_path / "out.mcap"
    assert camcal("bag", bag, "-o", out, "--calibration-only", "--foxglove-encoding", encoding).status == 0
    added = [
        (schema, channel, message) for schema, channel, message in mcap_messages(out) if channel.topic not in ORIGINALS
    ]
    assert [channel.topic for _, channel, _ in added] == ["/cam/camera_calibration"] * 2
    assert (added[0][0].encoding, decode_foxglove(added[0][2].data, encoding).D.tolist()) == (
        {"json": "jsonschema", "ros1": "ros1msg", "ros2": "ros2msg"}.get(encoding, encoding),
        D5,
    )
    assert (
        json.loads(camcal("convert", out, "--camera", "/cam/camera_calibration", "--to", "foxglove-json").out)["D"]
        == D5
    )


def test_a_recording_by_foxgloves_sdk_is_rectified(camcal, tmp_path):
    foxglove, messages = pytest.importorskip("foxglove"), pytest.importorskip("foxglove.messages")
    with foxglove.open_mcap(str(tmp_path / "in.mcap")):
        for number in range(2):
            start = {"timestamp": messages.Timestamp(number + 1, 0), "frame_id": "f", "width": 640, "height": 480}
            info = bags.info(0)
            foxglove.log(
                "/cam/calibration",
                messages.CameraCalibration(**start, distortion_model="plumb_bob", D=D5, K=info.k, R=info.r, P=info.p),
            )
            foxglove.log(
                "/cam/image", messages.RawImage(**start, encoding="mono8", step=640, data=texture(number).tobytes())
            )
    assert camcal("bag", tmp_path / "in.mcap", "-o", tmp_path / "out").status == 0
    assert_rectified(tmp_path / "out", 2)
    with foxglove.open_mcap(str(tmp_path / "mixed.mcap")):
        foxglove.log("/speed", {"value": 1})
        foxglove.log("/cam/image", messages.RawImage(**start, encoding="mono8", step=640, data=texture().tobytes()))
    words = "bag", tmp_path / "mixed.mcap", "--camera-info-url", ros_yaml(tmp_path / "a.yaml"), "-o"
    assert "end the output in .mcap" in camcal(*words, tmp_path / "folder").err
    assert camcal(*words, tmp_path / "single.mcap").status == 0
    assert {channel.topic: channel.message_encoding for _, channel, _ in mcap_messages(tmp_path / "single.mcap")}[
        "/speed"
    ] == "json"


@pytest.mark.parametrize(("codec", "tolerance"), [("png", 0.5), ("jpeg", 12)])
def test_a_colour_camera_gets_image_rect_color_compressed(camcal, tmp_path, codec, tolerance):
    camcal(
        "bag",
        bags.record(tmp_path / "in", bags.camera(1, encoding="rgb8", shape=(480, 640, 3))),
        "-o",
        tmp_path / "out",
        "--compress",
        codec,
    )
    (image,) = bags.read(tmp_path / "out")["/cam/image_rect_color/compressed"]
    assert image.format == f"rgb8; {codec} compressed bgr8"
    assert difference(cv2.imdecode(image.data, 1)[..., ::-1], opencv_rectify(texture(0, (480, 640, 3)))) < tolerance


def test_topic_narrows_and_a_file_replaces_the_calibration(camcal, tmp_path):
    bag = bags.record(tmp_path / "in", [*bags.camera(1), *bags.camera(1, "/other")])
    file = ros_yaml(tmp_path / "a.yaml", d=[0.1, 0, 0, 0, 0])
    assert "Say whose with --topic" in camcal("bag", bag, "-o", tmp_path / "out", "--camera-info-url", file).err
    assert "Did you mean /other/image_raw" in camcal("bag", bag, "-o", tmp_path / "out", "--topic", "/other/image").err
    camcal(
        "bag",
        bag,
        "-o",
        tmp_path / "out",
        "--camera-info-url",
        file,
        "--topic",
        "other",
        "--outputs",
        "image_rect,camera_calibration",
    )
    topics = bags.read(tmp_path / "out")
    assert set(topics) == {
        *ORIGINALS,
        *(f"/other/{name}" for name in ("camera_info", "image_raw", "image_rect", "camera_calibration")),
    }
    assert (
        difference(bags.pixels_of(topics["/other/image_rect"][0]), opencv_rectify(texture(), [0.1, 0, 0, 0, 0])) < 0.5
    )
    assert (
        "Set --camera to one of: /cam/camera_info, /other/camera_info" in camcal("convert", bag, "--to", "colmap").err
    )
    assert yaml.safe_load(camcal("convert", bag, "--to", "ros-yaml", "--camera", "other").out)["projection_matrix"][
        "data"
    ] == list(P.flat)


def test_one_cut_chunk_short_type_names_and_attachments_are_taken(camcal, tmp_path):
    from mcap.reader import make_reader
    from mcap.writer import Writer

    with (tmp_path / "in.mcap").open("wb") as file:
        writer, channels = Writer(file, chunk_size=10**9), {}
        writer.start()
        writer.add_attachment(1, 2, "notes", "text/plain", b"mine")
        for topic, message in bags.camera(10):
            kind = message.__msgtype__
            if topic not in channels:
                definition = bags.ROS2.generate_msgdef(kind, ros_version=2)[0].encode()
                channels[topic] = writer.register_channel(
                    topic, "cdr", writer.register_schema(kind.replace("/msg", ""), "ros2msg", definition)
                )
            writer.add_message(
                channels[topic], message.header.stamp.sec, bytes(bags.ROS2.serialize_cdr(message, kind)), 0
            )
        writer.finish()
        file.truncate(file.tell() * 67 // 100)
    assert camcal("bag", tmp_path / "in.mcap", "-o", tmp_path / "out").status == 1
    assert_rectified(tmp_path / "out", 6)
    with (tmp_path / "out/out_0.mcap").open("rb") as file:
        assert [attachment.data for attachment in make_reader(file).iter_attachments()] == [b"mine"]


def test_calibration_only_needs_no_images(camcal, tmp_path):
    bag = bags.record(tmp_path / "in", [("/video/camera_info", bags.info(stamp)) for stamp in (1, 2)])
    assert "no image topic" in camcal("bag", bag, "-o", tmp_path / "out").err
    assert camcal("bag", bag, "-o", tmp_path / "out", "--calibration-only").status == camcal("check", bag).status == 0
    assert [one.timestamp.nanosec for one in bags.read(tmp_path / "out")["/video/camera_calibration"]] == [1, 2]


def test_a_name_that_is_taken_is_refused_with_a_way_round(camcal, tmp_path):
    camcal("bag", bags.record(tmp_path / "in", bags.camera()), "-o", tmp_path / "once")
    run = camcal("bag", tmp_path / "once", "-o", tmp_path / "twice")
    assert (run.status, "--prefix" in run.err, (tmp_path / "twice").exists()) == (1, True, False)
    assert camcal("bag", tmp_path / "once", "-o", tmp_path / "twice", "--prefix", "again").status == 0
    assert_rectified(tmp_path / "twice", topic="/again/cam/image_rect")


def test_nothing_of_the_users_is_replaced(camcal, tmp_path):
    bag, mine = bags.record(tmp_path / "in", bags.camera(1)), tmp_path / "mine"
    mine.mkdir()
    (mine / "recording.mcap").write_text("mine")
    for out, text in (
        (bag, "would change the input"),
        (bag / "inner", "would change the input"),
        (tmp_path, "would change the input"),
        (mine, "never replaced"),
    ):
        assert text in camcal("bag", bag, "-o", out, "--force").err
    assert [camcal("bag", bag, "-o", tmp_path / "out", *force).status for force in ((), (), ("--force",))] == [0, 1, 0]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "mine", "out"]


def test_of_many_bags_a_bad_one_stops_no_other_and_a_rerun_skips_the_finished(camcal, tmp_path):
    (tmp_path / "a.bag").write_text("junk")
    words = "bag", tmp_path / "a.bag", bags.record(tmp_path / "b", bags.camera()), "-o", tmp_path / "out"
    assert (camcal(*words).status, [path.name for path in (tmp_path / "out").iterdir()]) == (1, ["b"])
    (tmp_path / "a.bag").unlink()
    bags.record(tmp_path / "a.bag", bags.camera(store=bags.ROS1), "ros1")
    run = camcal(*words)
    assert (run.status, run.out.count("finished already"), run.out.count("4 out")) == (0, 1, 1)
    assert_rectified(tmp_path / "out/a")


@pytest.mark.parametrize("mishap", ["full disk", signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_mishap_leaves_nothing_behind(tmp_path, mishap):
    command = [
        sys.executable,
        "-m",
        "camcal_ros",
        "bag",
        bags.record(tmp_path / "in", bags.camera(30)),
        "-o",
        tmp_path / "out",
    ]
    command += ["--view-width", "2000", "--compress", "png"]

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if mishap == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, 2**21))

    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=limit_file_size)
    if mishap != "full disk":
        while not list(tmp_path.glob(".out*/*.mcap")) and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(mishap)
    assert ("Cannot write" if mishap == "full disk" else "Interrupted") in process.communicate()[1]
    assert (process.returncode, [path.name for path in tmp_path.iterdir()]) == (
        1 if mishap == "full disk" else 130,
        ["in"],
    )


@pytest.mark.slow
def test_a_two_worker_cluster_does_the_bags(camcal, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    for name in "abc":
        bags.record(tmp_path / name, bags.camera())
    (tmp_path / "junk").write_text("junk")
    ros_yaml(tmp_path / "camera.yaml")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        monkeypatch.chdir(tmp_path)
        run = camcal(
            "bag",
            "a",
            "b",
            "junk",
            "c",
            "-o",
            "out",
            "--camera-info-url",
            "camera.yaml",
            "--scheduler",
            cluster.scheduler_address,
        )
        assert cluster.scheduler.n_tasks == 4
    assert (run.status, run.out.count("4 out"), "junk is no recording" in run.err) == (1, 3, True)
    for name in "abc":
        assert_rectified(tmp_path / "out" / name)
