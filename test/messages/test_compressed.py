import random
import struct
import subprocess

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.messages.compressed import decode_compressed, decompress, encode_compressed, transports_for
from camcal_ros.messages.header import Header
from support import bags
from support.cameras import difference, texture
from support.outside import ROOT

IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
HEADER = Header(1, "optical")
DEPTH = np.array([[0, 0, 1000, 1001, 999], [0, 9999, 1, 0, 0], [0] * 5, [0, 0, 0, 0, 512]], np.uint16)
# DEPTH as the compressedDepth plugin wrote it, after its twelve bytes of header.
RVL = bytes.fromhex("050000000400000023f38a234b9b8a121eb1f4b8000010ff")


def picture(name):
    encoding = ENCODINGS[name]
    smooth = cv2.resize(texture(1, (12, 12, 4)), (64, 48), interpolation=cv2.INTER_LINEAR)[..., : encoding.channels]
    return (smooth.astype(encoding.dtype) * (257 if encoding.dtype == "u2" else 1)).squeeze()


def packed(pixels, suffix):
    return cv2.imencode(suffix, pixels)[1].tobytes()


def written(pixels, name, *arguments, **options):
    data = encode_compressed(HEADER, frame_from_array(pixels, name), *arguments, **options)
    return bags.ROS2.deserialize_cdr(data, COMPRESSED)


def rough_depth():
    rng = np.random.default_rng(0)
    return (rng.integers(300, 9999, (48, 64)) * (rng.random((48, 64)) < 0.7)).astype(np.uint16)


@pytest.mark.parametrize(
    ("label", "name", "expected"),
    [
        ("bayer_rggb8; jpeg compressed mono8", "mono8", "mono8"),
        ("bayer_rggb16; jpeg compressed mono8", "mono8", "mono8"),
        ("bayer_rggb8; jpeg compressed ", "mono8", "bayer_rggb8"),
        ("bayer_gbrg16; jpeg compressed ", "mono8", "bayer_gbrg8"),
        ("bayer_rggb8; jpeg compressed bayer_rggb8", "mono8", "bayer_rggb8"),
        ("bayer_rggb8; jpeg compressed bgr8", "bgr8", "bgr8"),
        ("yuv422; jpeg compressed mono8", "mono8", "mono8"),
        ("yuv422_yuy2; jpeg compressed bgr8", "bgr8", "bgr8"),
        ("nv12; jpeg compressed mono8", "mono8", "mono8"),
        ("nv21; jpeg compressed bgr8", "bgr8", "bgr8"),
        ("mono16; jpeg compressed mono8", "mono8", "mono8"),
        ("rgb16; jpeg compressed bgr8", "bgr8", "bgr8"),
        ("rgba8; jpeg compressed bgr8", "bgr8", "bgr8"),
        ("BGR8;JPEG compressed BGR8", "bgr8", "bgr8"),
        ("jpg", "bgr8", "bgr8"),
        ("image/jpeg", "mono8", "mono8"),
        ("", "mono8", "mono8"),
    ],
)
def test_a_jpeg_is_taken_for_what_the_plugin_made_of_the_image(label, name, expected):
    frame = decompress(label, packed(picture(name), ".jpg"))
    assert frame.encoding.name == expected
    assert difference(frame.pixels, picture(name)) < 2


@pytest.mark.parametrize(
    "name", ["mono8", "mono16", "rgb8", "bgr8", "rgb16", "rgba8", "bgra16", "bayer_grbg16", "16UC1", "16SC1", "32FC1"]
)
def test_a_tiff_holds_the_channels_in_their_original_order(name):
    bits = picture(name).view("u2") if name == "16SC1" else picture(name)  # OpenCV 4.5 cannot write signed TIFF
    frame = decompress(f"{name}; tiff compressed ", packed(bits, ".tiff"))
    assert (frame.encoding.name, frame.pixels.tolist()) == (name, picture(name).tolist())


@pytest.mark.parametrize(
    "label", ["16UC1; compressedDepth png", "16UC1; compressedDepth", "16UC1", "mono16; compressedDepth png", ""]
)
def test_every_spelling_of_compressed_depth_is_read(label):
    frame = decompress(label, bytes(12) + packed(DEPTH, ".png"))
    assert (frame.encoding.name, frame.pixels.tolist()) == ("16UC1", DEPTH.tolist())


def test_inverse_depth_is_never_taken_for_millimetres_or_without_its_scale():
    with pytest.raises(CamcalError, match="is not 16UC1"):
        decompress("32FC1; compressedDepth rvl", struct.pack("<iff", 0, 10100, -1009) + RVL, "16UC1")
    for start in (b"", bytes(12)):
        with pytest.raises(CamcalError, match="into metres"):
            decompress("32FC1; compressedDepth png", start + packed(DEPTH, ".png"))


def test_rvl_is_decoded_exactly():
    assert decompress("16UC1; compressedDepth rvl", bytes(12) + RVL).pixels.tolist() == DEPTH.tolist()
    metres = decompress("32FC1; compressedDepth rvl", struct.pack("<iff", 0, 2000, -1000) + RVL).pixels
    assert np.array_equal(metres[0, :3], [np.nan, np.nan, 1], equal_nan=True)


def test_damaged_rvl_raises_nothing_but_our_error():
    for data in [RVL[:length] for length in range(len(RVL))] + [RVL[:8] + bytes(99), RVL[:8] + b"\xff" * 99]:
        with pytest.raises(CamcalError, match="cut short"):
            decompress("16UC1; compressedDepth rvl", bytes(12) + data)
    with pytest.raises(CamcalError, match="30000x30000, past the limit"):
        decompress("16UC1; compressedDepth rvl", bytes(12) + struct.pack("<II", 30_000, 30_000) + RVL[8:])
    rng, refused = random.Random(0), 0
    for _ in range(500):
        data = bytearray(RVL)
        data[rng.randrange(8, len(data))] = rng.randrange(256)
        try:
            assert decompress("16UC1; compressedDepth rvl", bytes(12) + data).size == (5, 4)
        except CamcalError:
            refused += 1
    assert 100 < refused < 500


@pytest.mark.parametrize(
    ("name", "codec", "label"),
    [
        ("mono8", "jpeg", "mono8; jpeg compressed mono8"),
        ("mono8", "png", "mono8; png compressed "),
        ("mono16", "jpeg", "mono16; png compressed "),
        ("rgb8", "jpeg", "rgb8; jpeg compressed bgr8"),
        ("rgb16", "jpeg", "rgb8; jpeg compressed bgr8"),
        ("rgb16", "png", "rgb16; png compressed bgr16"),
        ("rgba8", "jpeg", "rgba8; png compressed bgra8"),
        ("bayer_bggr8", "jpeg", "bayer_bggr8; png compressed "),
        ("yuyv", "jpeg", "bgr8; jpeg compressed bgr8"),
        ("16UC1", "jpeg", "16UC1; compressedDepth png"),
        ("32FC1", "jpeg", "32FC1; compressedDepth png"),
    ],
)
def test_the_format_field_is_the_plugins(name, codec, label):
    assert written(picture(name), name, codec).format == label


def test_a_jpeg_has_the_quality_asked_for_and_shows_16_bit_colour_in_8():
    assert written(picture("bgr8"), "bgr8", "jpeg", 40).data.tobytes() == bytes(
        cv2.imencode(".jpg", picture("bgr8"), [cv2.IMWRITE_JPEG_QUALITY, 40])[1]
    )
    assert written(picture("bgr16"), "bgr16", "jpeg").data.tobytes() == packed(picture("bgr8"), ".jpg")


def test_float_depth_keeps_near_and_far_and_what_is_unknown():
    metres = np.array([[0.1, 1.2345, 9.99, 80, np.nan, np.inf, -np.inf, 0, -1]], np.float32)
    data = written(metres, "32FC1").data
    (a, b), values = struct.unpack_from("<ff", data, 4), cv2.imdecode(data[12:], cv2.IMREAD_UNCHANGED)[0]
    assert (np.abs(a / (values[:4] - b) - metres[0, :4]) <= metres[0, :4] ** 2 / (130_000 * 0.1)).all()
    assert not values[4:].any()
    nothing = encode_compressed(HEADER, frame_from_array(metres[:, 4:]))
    assert np.isnan(decode_compressed(nothing)[1].pixels).all()


@pytest.mark.parametrize("name", ENCODINGS)
def test_an_encoding_travels_on_the_transports_named_for_it_and_on_no_other(name):
    frame, transports = frame_from_array(picture(name), name), transports_for(ENCODINGS[name])
    assert bool(transports.names) != (name in transports.reason)
    for transport in ("compressed", "compressedDepth"):
        if transport not in transports.names:
            with pytest.raises(CamcalError, match=name):
                encode_compressed(HEADER, frame, transport=transport)
            continue
        back = decode_compressed(encode_compressed(HEADER, frame, "png", transport=transport))[1]
        assert back.size == frame.size
        if not transports.rounds and frame.encoding.family not in ("yuv422", "planar"):
            assert np.array_equal(back.pixels, frame.pixels)


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """Runs a ROS 1 message through the real plugins."""
    packages = ["compressed_image_transport", "compressed_depth_image_transport"]
    status, flags = subprocess.getstatusoutput(f"pkg-config --cflags --libs {' '.join(packages)}")
    if status:
        pytest.skip(f"needs ROS 1's {' and '.join(packages)}, where pkg-config finds them")
    program = tmp_path_factory.mktemp("judge") / "image_transport"
    subprocess.run(["c++", "-w", ROOT / "test/judges/image_transport.cpp", "-o", program, *flags.split()], check=True)

    def run(message, *arguments):
        given = bytes(bags.ROS1.serialize_ros1(message, message.__msgtype__))
        answer = subprocess.run([program, *arguments], input=given, capture_output=True, check=True).stdout
        return bags.ROS1.deserialize_ros1(answer, COMPRESSED if arguments[0] == "encode" else IMAGE)

    return run


def by_plugin(plugin, pixels, name, transport, codec):
    fields = *pixels.shape[:2], name, 0, pixels.strides[0], pixels.ravel().view(np.uint8)
    return plugin(bags.ROS1.types[IMAGE](bags.header(bags.ROS1, 1), *fields), "encode", transport, codec)


def for_plugin(plugin, message, transport, like):
    given = bags.ROS1.types[COMPRESSED](bags.header(bags.ROS1, 1), message.format, message.data)
    image = plugin(given, "decode", transport)
    return image.encoding, image.data.view(like.dtype).reshape(like.shape)


PICTURES = ["mono8", "rgb8", "bgr8", "rgba8", "bgra8", "rgb16", "bgr16", "rgba16", "bayer_rggb8", "8UC1", "8UC3"]


@pytest.mark.slow
@pytest.mark.parametrize("codec", ["jpeg", "png"])
@pytest.mark.parametrize("name", [*PICTURES, "mono16", "bayer_gbrg16", "16UC1"])
def test_the_compressed_plugin_reads_ours(plugin, name, codec):
    pixels = picture(name)
    ours = written(pixels, name, codec, transport="compressed")
    if "jpeg" in ours.format:
        name = name.replace("16", "8")
        pixels = picture(name)
    encoding, back = for_plugin(plugin, ours, "compressed", pixels)
    assert encoding == name
    assert difference(back, pixels) <= (0.01 * np.iinfo(pixels.dtype).max if "jpeg" in ours.format else 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "codec"),
    [(name, "jpeg") for name in PICTURES] + [(name, "png") for name in (*PICTURES, "mono16", "bayer_gbrg16", "16UC1")],
)
def test_we_read_what_the_compressed_plugin_writes(plugin, name, codec):
    theirs = by_plugin(plugin, picture(name), name, "compressed", codec)
    frame = decompress(theirs.format, theirs.data.tobytes())
    expected, pixels = picture(name) / np.iinfo(picture(name).dtype).max, frame.pixels
    if frame.encoding.name != name:  # the plugin dropped the alpha channel or eight bits
        assert frame.encoding.name in ("bgr8", "bgr16")
        expected = expected[..., 2::-1] if name.startswith("rgb") else expected[..., :3]
    assert difference(pixels / np.iinfo(pixels.dtype).max, expected) <= (0.01 if codec == "jpeg" else 0)


@pytest.mark.slow
@pytest.mark.parametrize("codec", ["png", "rvl"])
@pytest.mark.parametrize("name", ["16UC1", "32FC1"])
def test_depth_goes_both_ways_through_the_compressed_depth_plugin(plugin, name, codec):
    depth = rough_depth() if name == "16UC1" else np.where(rough_depth(), rough_depth() / 1000, np.nan).astype("f4")
    theirs = by_plugin(plugin, depth, name, "compressedDepth", codec)
    expected = for_plugin(plugin, theirs, "compressedDepth", depth)[1]
    assert np.array_equal(decompress(theirs.format, theirs.data.tobytes()).pixels, expected, equal_nan=True)
    encoding, back = for_plugin(plugin, written(depth, name), "compressedDepth", depth)
    assert encoding == name
    assert np.allclose(back, depth, rtol=0, atol=0.003, equal_nan=True)
    assert by_plugin(plugin, DEPTH, "16UC1", "compressedDepth", "rvl").data[12:].tobytes() == RVL
