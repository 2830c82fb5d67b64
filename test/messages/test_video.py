"""Video in, judged by the images that ffmpeg was given, and video out, judged by what ffmpeg makes of it."""

import random
from collections import Counter
from functools import cache

import cv2
import numpy as np
import pytest

from camcal_ros.common.errors import FrameError
from camcal_ros.imaging.colour import to_colour
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.video.encoder import Encoder
from camcal_ros.imaging.video.options import VideoOptions
from camcal_ros.messages.cdr import Writer
from camcal_ros.messages.video import COMPRESSED_VIDEO, FFMPEG_PACKET, VideoReader
from support.video import PERIOD_NS, START_NS, decoded, encoded, moving_scene, probed, stamp_of

SCENE, SIZE = moving_scene(60), (96, 64)
KINDS = [("h264", 0), ("h264", 3), ("hevc", 0), ("hevc", 3)]


@cache
def stream(codec="h264", b=0, gop=10, more=""):
    return encoded(SCENE, codec, gop, b, more)


def read(packets, label="h264", type_name=COMPRESSED_VIDEO, override=""):
    """The frames by the number that their stamp stands for, and the count of each reason for skipping."""
    reader, results = VideoReader(type_name), []
    for number, data in packets:
        message = Writer().stamp(stamp_of(number)).text("optical")
        if type_name == COMPRESSED_VIDEO:
            message.blob(data).text(label)
        else:
            message.uint32(*SIZE).text(label).numbers("Q", [number]).numbers("B", [0, 0]).blob(data)
        results += reader.take(bytes(message))
    frames, skipped = {}, Counter()
    for image in results + reader.flush():
        number, rest = divmod(image.header.stamp_ns - START_NS, PERIOD_NS)
        assert (rest, image.header.frame_id, number in frames) == (0, "optical", False)
        try:
            frames[number] = image.decode(override)
        except FrameError as error:
            skipped[error.reason] += 1
    return frames, skipped


def bgr(frame):
    return to_colour(frame, 0, slice(0, frame.size[1]))


def error_of(image, expected):
    return np.abs(image.astype(int) - expected).mean()


@cache
def whole(*kind):
    return read(stream(*kind), kind[0])[0]


def assert_untouched(frames, *kind):
    assert [n for n, frame in frames.items() if not np.array_equal(bgr(frame), bgr(whole(*kind)[n]))] == []


@pytest.mark.parametrize(("codec", "b"), KINDS)
@pytest.mark.slow
def test_each_frame_comes_in_order_under_its_own_stamp(codec, b):
    numbers = [number for number, _ in stream(codec, b)]
    assert (numbers != sorted(numbers)) == bool(b)
    frames, skipped = read(stream(codec, b), codec)
    assert (list(frames), skipped) == (list(range(60)), {})
    for number, frame in frames.items():
        assert np.argmin([error_of(bgr(frame), image) for image in SCENE]) == number


@pytest.mark.parametrize(
    "label", ["libx264", "h264_nvenc", "H264", "h264;yuv420p;bgr8;rgb8", "hevc_nvenc", "libx265", "h265", "hevc;nv12"]
)
def test_ffmpeg_packets_are_read_however_the_codec_is_spelt(label):
    frames, _ = read(stream("h264" if "264" in label else "hevc", 0)[:3], label, FFMPEG_PACKET)
    assert error_of(bgr(frames[2]), SCENE[2]) < 5


def test_another_codec_and_mp4_framing_are_named():
    with pytest.raises(FrameError, match=r"'av1'.*H\.264 or H\.265"):
        read(stream()[:1], "av1")
    assert read([(0, b"\0\0\2\x10" + stream()[0][1][4:])])[1] == {"not Annex B": 1}


@pytest.mark.parametrize(("codec", "b"), KINDS)
def test_a_stream_that_starts_between_keyframes_resumes_at_the_next(codec, b):
    frames, skipped = read(stream(codec, b)[3:], codec)
    assert (list(frames), skipped) == (list(range(10, 60)), {"before keyframe": 7})
    assert_untouched(frames, codec, b)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*KINDS, ("h264", 0, 17), ("h264", 0, 40), ("h264", 2, 10, ":open-gop=1")])
def test_whatever_packets_are_lost_no_frame_is_smeared_and_each_is_accounted_for(kind):
    packets = stream(*kind)
    for start, count in [*((start, 1) for start in range(8, 21)), (13, 2), (23, 10), (18, 16), (5, 16), (21, 17)]:
        frames, skipped = read(packets[:start] + packets[start + count :], kind[0])
        assert_untouched(frames, *kind)
        assert len(frames) + sum(skipped.values()) == 60 - count, (start, count)
        assert {0, 59} <= set(frames), (start, count)


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_a_loss_costs_the_frames_up_to_the_next_keyframe_and_a_pause_costs_none(codec):
    packets = stream(codec, 0)
    frames, skipped = read(packets[:14] + packets[15:], codec)
    assert (list(frames), list(skipped.values())) == ([*range(14), *range(20, 60)], [5])
    frames, skipped = read([(number + 7 * (number > 14), data) for number, data in packets], codec)
    assert (len(frames), skipped) == (60, {})


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*KINDS[:2], ("h264", 0, 10, ":slices=3"), ("h264", 3, 10, ":slices=3")])
def test_an_h264_packet_that_is_cut_short_smears_nothing(kind):
    packets = stream(*kind)
    for at in range(10, 14):
        number, data = packets[at]
        for end in (len(data) // 2, len(data) * 3 // 4, data.rfind(b"\0\0\1")):
            frames, _ = read([*packets[:at], (number, data[:end]), *packets[at + 1 : 30]], kind[0])
            assert_untouched(frames, *kind)
            assert {0, 25} <= set(frames)


@pytest.mark.slow
@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_random_damage_never_raises_and_the_stream_recovers(codec):
    generator = random.Random(3)
    for _ in range(25):
        packets, at = stream(codec, 3)[:40], generator.choice([0, 0, 10, generator.randrange(15)])
        data = bytearray(packets[at][1])
        for _ in range(3):
            data[generator.randrange(min(len(data), 90))] = generator.randrange(256)
        packets[at] = packets[at][0], bytes(data)
        assert np.array_equal(bgr(read(packets, codec)[0][35]), bgr(whole(codec, 3)[35]))


@pytest.mark.parametrize(("codec", "b"), [("h264", 3), ("hevc", 3)])
def test_a_stream_may_change_its_size(codec, b):
    larger = [(number + 60, data) for number, data in encoded(moving_scene(5, (128, 80)), codec, b=b)]
    frames, skipped = read(stream(codec, b) + larger, codec)
    assert ([frame.size for frame in frames.values()], skipped) == ([SIZE] * 60 + [(128, 80)] * 5, {})


def test_parameter_sets_may_come_once_and_in_a_message_of_their_own():
    packets = [(number, data[max(data.find(b"\0\0\1\x65"), 0) :]) for number, data in stream()]
    sets = stream()[0][1].partition(b"\0\0\1\x65")[0]
    assert list(read([(0, sets), *packets[:4], *packets[5:]])[0]) == [*range(4), *range(10, 60)]
    assert read(packets) == ({}, {"before keyframe": 60})


def test_a_stream_that_refreshes_gradually_is_joined_once_it_is_whole():
    kind = "h264", 0, 10, ":intra-refresh=1:ref=1"
    frames, skipped = read(stream(*kind)[3:])
    assert (59 in frames, len(frames) + sum(skipped.values())) == (True, 57)
    assert max(error_of(bgr(frame), SCENE[number]) for number, frame in frames.items()) < 5


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_a_size_past_the_limit_is_refused_from_the_parameter_set(codec, monkeypatch):
    monkeypatch.setattr("camcal_ros.common.limits.MAX_SIDE_PX", 95)
    assert read(stream(codec, 0)[:12], codec) == ({}, {"bad size": 12})


@pytest.mark.parametrize(
    "flags",
    [
        "-pix_fmt yuv420p",
        "-pix_fmt yuv420p -vf scale=out_color_matrix=bt709 -colorspace bt709",
        "-pix_fmt yuvj420p",
        "-pix_fmt yuvj420p -vf scale=out_color_matrix=bt709 -colorspace bt709",
        "-pix_fmt yuv444p -vf scale=out_color_matrix=bt709 -colorspace bt709",
        "-pix_fmt yuv420p10le -vf scale=out_color_matrix=bt2020 -colorspace bt2020nc",
    ],
)
@pytest.mark.slow
def test_the_streams_range_and_matrix_are_honoured(flags):
    colours = np.array([[(20, 30, 220), (40, 210, 30), (230, 40, 50), (8, 8, 8), (245, 245, 245)]], np.uint8)
    frames, _ = read(encoded([colours.repeat(32, 0).repeat(32, 1)], flags=flags))
    assert np.abs(bgr(frames[0])[16, 16::32].astype(int) - colours[0]).max() <= 4


def test_grey_and_bayer_cameras_come_back_as_such():
    grey = cv2.cvtColor(SCENE[0], cv2.COLOR_BGR2GRAY)
    frame = read(encoded([grey]), "h264;yuv420p;bgr8;mono8", FFMPEG_PACKET)[0][0]
    assert (frame.encoding.name, error_of(frame.pixels, grey) < 2) == ("mono8", True)
    as_luma = encoded([grey], flags="-vf scale=in_range=pc:out_range=pc -pix_fmt yuv420p -color_range tv")
    for label, override in [("h264;nv12;bayer_rggb8;bayer_rggb8", ""), ("h264", "bayer_rggb8")]:
        frame = read(as_luma, label, FFMPEG_PACKET, override)[0][0]
        assert (frame.encoding.name, error_of(frame.pixels, grey) < 2) == ("bayer_rggb8", True)


def written(images, period_ns=PERIOD_NS, **options):
    encoder = Encoder(VideoOptions(**options))
    return [encoder.encode(frame_from_array(image), START_NS + n * period_ns) for n, image in enumerate(images)]


def keyframes(packets):
    return [number for number, frame in enumerate(probed(packets)) if frame["key_frame"]]


def test_each_packet_is_its_own_frame_and_each_keyframe_starts_a_stream():
    packets = written(SCENE, 10**8, video_keyframe_s=2.5)
    frames = probed(packets)
    assert [int(frame["pkt_size"]) for frame in frames] == [len(packet) for packet in packets]
    assert "".join(frame["pict_type"] for frame in frames) == (("I" + "P" * 24) * 3)[:60]
    assert max(map(error_of, decoded(packets[25:], SIZE), SCENE[25:])) < 5


def test_a_keyframe_comes_on_request_on_a_new_size_and_when_time_goes_back():
    encoder, packets = Encoder(VideoOptions()), []
    for number, step in enumerate([0, 1, 2, 3, 4, 5, 0, 1]):
        if number == 2:
            encoder.request_keyframe()
        packets.append(encoder.encode(frame_from_array(SCENE[number][: 48 if number > 3 else 64]), stamp_of(step)))
    assert keyframes(packets) == [0, 2, 4, 6]
    assert keyframes(written(SCENE[:40], period_ns=0)) == [0, 30]


@pytest.mark.parametrize("size", [(95, 64), (96, 63), (33, 17), (1, 1)])
def test_an_odd_size_is_kept_to_the_pixel(size):
    image = SCENE[0][: size[1], : size[0]]
    (back,) = decoded(written([image]), size)
    assert error_of(back, image) < 5


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["bgr8", "rgb8", "bgra8", "rgba16", "bgr16", "mono8", "mono16"])
def test_every_kind_of_picture_keeps_its_colours(encoding):
    colour = (200, 200, 200) if "mono" in encoding else (30, 120, 220)
    values = (
        colour[:1] if "mono" in encoding else (*colour[:: -1 if "rgb" in encoding else 1], *[255] * ("a" in encoding))
    )
    image = np.full((32, 48, len(values)), values, np.uint8)
    frame = frame_from_array(image.astype("u2") * 257 if "16" in encoding else image, encoding)
    assert np.abs(decoded([Encoder(VideoOptions()).encode(frame, 0)], (48, 32)) - np.array(colour)).max() <= 3


def test_depth_is_refused():
    with pytest.raises(FrameError, match="would spoil 16UC1"):
        Encoder(VideoOptions()).encode(frame_from_array(np.ones((8, 8), "u2"), "16UC1"), 0)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [10, 30, 60])
def test_the_bitrate_holds_at_any_frame_rate(rate):
    noise = np.random.default_rng(0).integers(0, 255, (4 * rate, 48, 64), np.uint8)
    bits = 8 * sum(map(len, written(noise, 10**9 // rate, video_bitrate=100_000)))
    assert bits / 4 == pytest.approx(100_000, rel=0.25)
