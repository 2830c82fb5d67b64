"""Video through `camcal bag` and `camcal check`: made by ffmpeg, stored by other libraries, and judged by ffmpeg."""

import base64
import json
import sys

import numpy as np
import pytest

from support import bags
from support.video import camera_frames, camera_packets, decoded, rectified_points, spot_error_px, stamp_of

VIDEO, PACKET = "foxglove_msgs/msg/CompressedVideo", "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"
DEFINITIONS = {
    VIDEO: "builtin_interfaces/Time timestamp\nstring frame_id\nuint8[] data\nstring format",
    PACKET: "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\nuint8 flags\n"
    "bool is_bigendian\nuint8[] data",
}


@pytest.fixture(scope="module")
def store():
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types = get_typestore(Stores.ROS2_HUMBLE)
    for name, fields in DEFINITIONS.items():
        types.register(get_types_from_msg(fields, name))
    return types


def video_messages(store, packets, kind=VIDEO, label="h264", namespace="/cam"):
    for number, data in packets:
        header, payload = bags.header(store, stamp_of(number)), np.frombuffer(data, np.uint8)
        yield f"{namespace}/camera_info", bags.info(stamp_of(number), store=store)
        if kind == VIDEO:
            yield f"{namespace}/image_raw/foxglove", store.types[VIDEO](header.stamp, "optical", payload, label)
        else:
            yield (
                f"{namespace}/image_raw/ffmpeg",
                store.types[PACKET](header, 640, 480, label, number, 0, False, payload),
            )


def stamp(time):
    return time.sec * 10**9 + time.nanosec


def assert_video_shows(messages, numbers, size=(640, 480), corner=(0, 0)):
    assert [(stamp(one.timestamp), one.format) for one in messages] == [(stamp_of(n), "h264") for n in numbers]
    for number, image in zip(numbers, decoded([bytes(one.data) for one in messages], size), strict=True):
        assert spot_error_px(image, rectified_points(number) - corner) < 0.3


@pytest.mark.parametrize(
    ("kind", "label", "codec", "b"),
    [(VIDEO, "h264", "h264", 0), (PACKET, "libx264", "h264", 2), (VIDEO, "h265", "hevc", 2)],
)
@pytest.mark.slow
def test_points_survive_video_in_and_out_under_their_stamps(camcal, tmp_path, store, kind, label, codec, b):
    bag = bags.record(tmp_path / "in", video_messages(store, camera_packets(codec, b), kind, label), store=store)
    run = camcal("bag", bag, "-o", tmp_path / "out", "--compress", "h264")
    assert (run.status, "18 frames in, 18 out, 0 skipped" in run.out) == (0, True), run.err
    topics = bags.read(tmp_path / "out")
    assert_video_shows(topics["/cam/image_rect_color/foxglove"], range(18))
    assert [stamp(info.header.stamp) for info in topics["/cam/camera_info_rect"]] == [stamp_of(n) for n in range(18)]


def test_what_is_skipped_is_counted_by_bag_and_by_check(camcal, tmp_path, store):
    packets = [packet for packet in camera_packets() if packet[0] not in (0, 1, 8)]
    bag = bags.record(tmp_path / "in", video_messages(store, packets), store=store)
    run = camcal("bag", bag, "-o", tmp_path / "out")
    assert (run.status, "4 before keyframe" in run.out, "3 lost video packet" in run.out) == (1, True, True)
    images = bags.read(tmp_path / "out")["/cam/image_rect_color"]
    for number, image in zip([6, 7, *range(12, 18)], images, strict=True):
        assert stamp(image.header.stamp) == stamp_of(number)
        assert spot_error_px(bags.pixels_of(image), rectified_points(number)) < 0.3
    (camera,) = json.loads(camcal("check", bag, "--json").out)["cameras"]
    assert (camera["frames"], camera["damaged_frames"], camera["stamp_pairing"]["own"]) == (15, 7, 8)


@pytest.mark.slow
def test_an_odd_size_is_what_the_calibration_says_and_depth_stays_png(camcal, tmp_path):
    messages = [
        ("/depth/camera_info", bags.info(1)),
        ("/depth/image_raw", bags.image(1, np.ones((480, 640), "u2"), "16UC1")),
    ]
    for number, frame in enumerate(camera_frames(18)[:3]):
        messages += [("/cam/camera_info", bags.info(stamp_of(number)))]
        messages += [("/cam/image_raw", bags.image(stamp_of(number), frame, "bgr8"))]
    bag = bags.record(tmp_path / "in", messages)
    run = camcal("bag", bag, "-o", tmp_path / "out", "--compress", "h264", "--roi", "10,20,601,451")
    assert (run.status, "601x451, and H.264 holds an odd size only as 4:4:4" in run.err) == (0, True)
    topics = bags.read(tmp_path / "out")
    calibration = topics["/cam/camera_calibration_rect"][0]
    assert (calibration.width, calibration.height, calibration.k[2], calibration.k[5]) == (601, 451, 307, 223)
    assert_video_shows(topics["/cam/image_rect_color/foxglove"], range(3), (601, 451), (10, 20))
    assert "png" in topics["/depth/image_rect/compressedDepth"][0].format


def foxglove_message(encoding, stamp_ns, data):
    seconds, nanoseconds = divmod(stamp_ns, 10**9)
    if encoding == "json":
        fields = {"frame_id": "optical", "data": base64.b64encode(data).decode(), "format": "h264"}
        return json.dumps({"timestamp": {"sec": seconds, "nsec": nanoseconds}, **fields}).encode()
    if encoding == "protobuf":
        kind = pytest.importorskip("foxglove_schemas_protobuf.CompressedVideo_pb2").CompressedVideo
        time = {"seconds": seconds, "nanos": nanoseconds}
        return kind(timestamp=time, frame_id="optical", data=data, format="h264").SerializeToString()
    if encoding == "ros1":
        sized = (len(field).to_bytes(4, "little") + field for field in (b"optical", data, b"h264"))
        return np.array([seconds, nanoseconds], "<u4").tobytes() + b"".join(sized)
    table = pytest.importorskip("foxglove_schemas_flatbuffer.CompressedVideo")
    builder = pytest.importorskip("flatbuffers").Builder()
    frame_id, payload, label = (
        builder.CreateString("optical"),
        builder.CreateByteVector(data),
        builder.CreateString("h264"),
    )
    table.Start(builder)
    table.AddTimestamp(
        builder, pytest.importorskip("foxglove_schemas_flatbuffer.Time").CreateTime(builder, seconds, nanoseconds)
    )
    table.AddFrameId(builder, frame_id)
    table.AddData(builder, payload)
    table.AddFormat(builder, label)
    builder.Finish(table.End(builder))
    return bytes(builder.Output())


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["json", "protobuf", "flatbuffer", "ros1"])
def test_foxgloves_own_schemas_are_read(camcal, tmp_path, encoding):
    from mcap.writer import Writer

    from support.cameras import ros_yaml

    with (tmp_path / "in.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        if encoding == "ros1":
            fields = DEFINITIONS[VIDEO].replace("builtin_interfaces/Time", "time").encode()
            schema = writer.register_schema("foxglove_msgs/CompressedVideo", "ros1msg", fields)
        else:
            schema = writer.register_schema("foxglove.CompressedVideo", encoding.replace("json", "jsonschema"), b"{}")
        channel = writer.register_channel("/cam/video", encoding, schema)
        for number, data in camera_packets()[:2]:
            writer.add_message(channel, number, foxglove_message(encoding, stamp_of(number), data), number)
        writer.finish()
    url = ros_yaml(tmp_path / "cam.yaml")
    run = camcal("bag", tmp_path / "in.mcap", "-o", tmp_path / "out", "--camera-info-url", url, "--compress", "h264")
    assert run.status == 0, run.err
    assert_video_shows(bags.read(tmp_path / "out")["/cam/image_rect_color/foxglove"], range(2))


def test_without_pyav_the_other_cameras_are_done_and_the_extra_is_named(camcal, tmp_path, store, monkeypatch):
    video = list(video_messages(store, camera_packets()[:2], namespace="/video"))
    both = bags.record(tmp_path / "both", [*video, *bags.camera(1, store=store)], store=store)
    monkeypatch.setitem(sys.modules, "av", None)
    run = camcal("bag", both, "-o", tmp_path / "out")
    assert (run.status, "1 frame in, 1 out" in run.out, "which is video. This needs av" in run.err) == (0, True, True)
    run = camcal("bag", both, "-o", tmp_path / "other", "--compress", "h264")
    assert (run.status, "This needs av" in run.err, (tmp_path / "other").exists()) == (1, True, False)


@pytest.mark.parametrize("name", ["image_raw/h264", "image/compressed_video"])
def test_video_under_another_name_has_its_info_and_outputs_beside_its_image_topic(camcal, tmp_path, store, name):
    messages = video_messages(store, camera_packets()[:3])
    bag = bags.record(tmp_path / "in", [(to.replace("image_raw/foxglove", name), m) for to, m in messages], store=store)
    run = camcal("bag", bag, "-o", tmp_path / "out")
    assert (run.status, len(bags.read(tmp_path / "out")["/cam/image_rect_color"])) == (0, 3), run.err
