import random
import re
import struct
import zlib

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.messages.camera_info import decode_camera_info, encode_camera_info
from camcal_ros.messages.compressed import decode_compressed, decompress, encode_compressed
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import ImageFields, OutgoingImage, decode_image
from camcal_ros.settings import Settings
from support import bags
from support.cameras import D5, K, sample, texture

IMAGE, COMPRESSED, INFO = (f"sensor_msgs/msg/{name}" for name in ("Image", "CompressedImage", "CameraInfo"))
JPEG, PNG = (cv2.imencode(suffix, texture(0, (48, 60, 3)))[1].tobytes() for suffix in (".jpg", ".png"))


def serialized(data, encoding, width, height, step, big_endian=0, little_endian=True):
    message = bags.ROS2.types[IMAGE](
        bags.header(bags.ROS2, 5), height, width, encoding, big_endian, step, np.frombuffer(data, "u1")
    )
    return bytes(bags.ROS2.serialize_cdr(message, IMAGE, little_endian=little_endian))


@pytest.mark.parametrize("padding", [0, 1, 8])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("name", [name for name, encoding in ENCODINGS.items() if encoding.family != "planar"])
def test_padding_is_skipped_in_either_byte_order(name, order, padding):
    encoding = ENCODINGS[name]
    pixels = np.arange(3 * 6 * encoding.channels).reshape(3, 6, -1).astype(order + encoding.dtype)
    rows = b"".join(row.tobytes() + b"\xff" * padding for row in pixels)
    header, frame = decode_image(serialized(rows, name, 6, 3, len(rows) // 3, order == ">", little_endian=padding != 1))
    assert header == Header(5, "optical")
    assert frame.pixels.dtype == encoding.dtype
    assert np.array_equal(frame.pixels, pixels.squeeze())


@pytest.mark.parametrize(
    ("name", "step", "size", "chroma"),
    [("nv12", 6, 36, [[24, 25, 26, 27], [30, 31, 32, 33]]), ("nv21", 6, 24, [[16, 17, 18, 19], [20, 21, 22, 23]])],
)
def test_planes_are_found_whether_step_is_a_rows_or_counts_both(name, step, size, chroma):
    assert decode_image(serialized(bytes(range(size)), name, 4, 4, step))[1].chroma.tolist() == chroma


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ((bytes(47), "rgb8", 5, 3, 16), "short data"),
        ((bytes(48), "rgb8", 5, 3, 14), "bad step"),
        ((bytes(48), "rgb9", 5, 3, 16), "unknown encoding"),
        ((bytes(48), "yuyv", 5, 3, 16), "bad size"),
        ((b"", "mono8", 0, 0, 0), "bad size"),
        ((bytes(17_000), "mono8", 17_000, 1, 17_000), "bad size"),
    ],
)
def test_a_broken_frame_has_a_reason(fields, reason):
    with pytest.raises(CamcalError) as caught:
        decode_image(serialized(*fields))
    assert caught.value.reason == reason


def test_the_encoding_setting_overrides_the_label():
    assert decode_image(serialized(bytes(16), "whatever", 4, 4, 4), "bayer_bggr8")[1].encoding.name == "bayer_bggr8"


def test_a_message_that_was_handed_out_is_not_changed_by_the_next():
    outgoing, messages = OutgoingImage(), []
    for value in (1, 2):
        outgoing.begin(Header(-5, "é"), ENCODINGS["rgb16"], (3, 2))[...] = value
        messages.append(outgoing.finish())
    for value, data in enumerate(messages, 1):
        image = bags.ROS2.deserialize_cdr(data, IMAGE)
        assert (image.width, image.height, image.step, image.header.frame_id, image.header.stamp.sec) == (
            3,
            2,
            18,
            "é",
            -1,
        )
        assert image.data.view("u2").tolist() == [value] * 18


def test_camera_info_is_read_and_written_as_rosbags_does():
    theirs = bags.info(7)
    (
        theirs.binning_x,
        theirs.binning_y,
        theirs.roi.x_offset,
        theirs.roi.y_offset,
        theirs.roi.width,
        theirs.roi.height,
    ) = range(1, 7)
    unchecked = decode_camera_info(bags.ROS2.serialize_cdr(theirs, INFO))[1]
    assert (unchecked.width, unchecked.d, unchecked.k, unchecked.binning, unchecked.roi) == (
        640,
        tuple(D5),
        tuple(K.flat),
        (1, 2),
        (3, 4, 5, 6),
    )
    assert encode_camera_info(Header(7, "optical"), sample("plumb_bob", P=bags.P)) == bytes(
        bags.ROS2.serialize_cdr(bags.info(7), INFO)
    )


@pytest.mark.parametrize(
    ("label", "encoding", "first"),
    [
        ("png", "bgr8", 1),
        ("rgb8; png compressed bgr8", "rgb8", 3),
        ("bgr8; png compressed bgr8", "bgr8", 1),
        ("rgb8; png compressed rgb8", "rgb8", 1),
        ("yuv422; png compressed bgr8", "bgr8", 1),
    ],
)
def test_a_compressed_image_gets_its_original_channel_order_back(label, encoding, first):
    frame = decompress(label, cv2.imencode(".png", np.full((2, 2, 3), (1, 2, 3), np.uint8))[1].tobytes())
    assert (frame.encoding.name, frame.pixels[0, 0, 0]) == (encoding, first)


def test_compressed_bayer_and_depth_keep_their_meaning():
    assert (
        decompress("bayer_rggb8; png compressed mono8", cv2.imencode(".png", texture())[1].tobytes()).encoding.name
        == "bayer_rggb8"
    )
    packed = struct.pack("<iff", 0, 1000.0, -100.0) + cv2.imencode(".png", np.array([[0, 400]], np.uint16))[1].tobytes()
    millimetres, metres = (decompress(f"{name}; compressedDepth png", packed) for name in ("16UC1", "32FC1"))
    assert (millimetres.encoding.name, millimetres.pixels.tolist()) == ("16UC1", [[0, 400]])
    assert np.array_equal(metres.pixels, [[np.nan, 2.0]], equal_nan=True)


@pytest.mark.parametrize("name", ["mono8", "mono16", "rgb8", "bgr16", "rgba8", "16UC1"])
def test_what_we_compress_comes_back(name):
    encoding = ENCODINGS[name]
    frame = frame_from_array(texture(0, (12, 18, 4))[..., : encoding.channels].astype(encoding.dtype), name)
    back = decode_compressed(encode_compressed(Header(1, "a"), frame, "png"))[1]
    assert (back.encoding, back.pixels.tolist()) == (encoding, frame.pixels.tolist())


@pytest.mark.parametrize("data", [JPEG[:-200], JPEG[:100], PNG[:-40], PNG[:10]])
def test_a_truncated_picture_is_refused(data):
    with pytest.raises(CamcalError, match="cut short"):
        decompress("jpeg", data)


def test_a_header_that_claims_too_much_is_refused_before_decoding():
    at, chunk = JPEG.index(b"\xff\xc0") + 5, b"IHDR" + struct.pack(">II", 30_000, 30_000) + PNG[24:29]
    for data in (
        JPEG[:at] + struct.pack(">HH", 30_000, 30_000) + JPEG[at + 4 :],
        PNG[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + PNG[33:],
    ):
        with pytest.raises(CamcalError, match="30000x30000, past the limit"):
            decompress("", data)


@pytest.mark.parametrize("name", ["image", "nv12", "jpeg", "png", "info"])
def test_no_damage_to_a_message_raises_anything_but_our_error(name):
    def compressed(data):
        return bags.ROS2.serialize_cdr(
            bags.ROS2.types[COMPRESSED](bags.header(bags.ROS2, 1), "rgb8; x", np.frombuffer(data, "u1")), COMPRESSED
        )

    decode, whole = {
        "image": (decode_image, serialized(bytes(48), "mono16", 4, 4, 12)),
        "nv12": (decode_image, serialized(bytes(36), "nv12", 4, 4, 6)),
        "jpeg": (decode_compressed, compressed(JPEG)),
        "png": (decode_compressed, compressed(PNG)),
        "info": (decode_camera_info, bags.ROS2.serialize_cdr(bags.info(1), INFO)),
    }[name]
    rng, refused = random.Random(name), 0
    for _ in range(2000):
        damaged = bytearray(whole[: rng.choice([len(whole), len(whole), rng.randrange(1, len(whole))])])
        for _ in range(rng.randint(0, 3)):
            damaged[rng.randrange(min(len(damaged), 250))] = rng.choice([0, 1, 255, rng.randrange(256)])
        try:
            decode(bytes(damaged))
        except CamcalError:
            refused += 1
    assert 500 < refused < 2000


@pytest.mark.parametrize(("label", "step"), [("yuv422", 120), ("rgb8", 180), ("mono8", 0), ("nv12", 60)])
@pytest.mark.parametrize("padding", [0, 9000])
def test_a_jpeg_under_a_raw_label_is_refused_with_advice_that_works(label, step, padding):
    message = serialized(JPEG + bytes(padding), label, 60, 48, step)
    with pytest.raises(CamcalError, match=f"sends JPEG under the raw label {label}") as caught:
        decode_image(message)
    advised = re.search(r"Set encoding to (\w+)", str(caught.value))[1]
    Pipeline(Settings().updated({"encoding": advised}))
    expected = cv2.imdecode(np.frombuffer(JPEG, "u1"), cv2.IMREAD_COLOR)
    assert np.array_equal(decode_image(message, advised)[1].pixels, expected)
    with pytest.raises(CamcalError, match="no JPEG"):
        decode_image(serialized(bytes(16), "mono8", 4, 4, 4), advised)


def test_pixels_that_start_like_a_jpeg_are_pixels():
    rng = np.random.default_rng(0)
    bright = [rng.choice(np.array([255, 255, 216, 224, 192], "u1"), 90_000) for _ in range(50)]
    for pixels in [*bright, np.full(90_000, 255, "u1"), np.resize(np.array([255, 216], "u1"), 90_000)]:
        pixels[:3] = 255, 216, 255
        assert decode_image(serialized(pixels.tobytes(), "mono8", 300, 300, 300))[1].size == (300, 300)


def test_an_images_fields_are_read_whatever_its_pixels_are():
    image = ImageFields.read(serialized(b"", "whatever", 60, 48, 0))
    assert (image.header, image.size, image.label) == (Header(5, "optical"), (60, 48), "whatever")
