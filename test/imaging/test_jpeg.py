import cv2
import numpy as np
import pytest

from camcal_ros import make_calibration
from camcal_ros.common.errors import FrameError
from camcal_ros.imaging import jpeg, warp
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.pipeline import COLOUR, IMAGE_TOPICS, MONO, RECT, RECT_COLOUR, Pipeline, new_image
from camcal_ros.messages.compressed import decompress
from camcal_ros.settings import Settings

WIDTH, HEIGHT = 325, 243
CAMERA = make_calibration(WIDTH, HEIGHT, "plumb_bob", [300, 0, 160, 0, 300, 120, 0, 0, 1], [-0.2, 0, 0, 0, 0])
PICTURE = cv2.resize(np.random.default_rng(0).integers(60, 200, (12, 16, 3), np.uint8), (WIDTH, HEIGHT))


def packed(pixels=PICTURE, *options):
    return bytes(cv2.imencode(".jpg", pixels, options)[1])


def by_opencv(data, encoding=""):
    return frame_from_array(cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED), encoding)


def images_of(frame, wanted, **settings):
    pipeline, made = Pipeline(Settings().updated(settings)), {}
    pipeline.run(
        frame, pipeline.rectification(CAMERA), wanted, lambda topic, *shape: made.setdefault(topic, new_image(*shape))
    )
    return made


@pytest.fixture
def decoded_shapes(monkeypatch):
    shapes, imdecode = [], cv2.imdecode

    def watched(*arguments):
        pixels = imdecode(*arguments)
        shapes.append(pixels.shape)
        return pixels

    monkeypatch.setattr(cv2, "imdecode", watched)
    return shapes


@pytest.mark.parametrize(
    ("wanted", "settings", "shapes"),
    [
        ([], {}, []),
        (IMAGE_TOPICS, {}, [(243, 325, 3)]),
        ([MONO, RECT], {}, [(243, 325)]),
        ([RECT_COLOUR], {"binning_x": 2, "binning_y": 2}, [(122, 163, 3)]),
        ([RECT], {"binning_x": 8, "binning_y": 4}, [(61, 82)]),
        ([RECT], {"roi": (100, 20, 80, 30)}, [(96, 325)]),
    ],
)
def test_only_what_is_read_is_decoded(decoded_shapes, wanted, settings, shapes):
    frame = decompress("jpeg", packed())
    assert (frame.size, frame.encoding.name) == ((WIDTH, HEIGHT), "bgr8")
    images_of(frame, wanted, **settings)
    assert decoded_shapes == shapes


@pytest.mark.parametrize("has_kernel", [False, warp.HAS_KERNEL])
@pytest.mark.parametrize("options", [(), (cv2.IMWRITE_JPEG_PROGRESSIVE, 1), (cv2.IMWRITE_JPEG_RST_INTERVAL, 3)])
@pytest.mark.parametrize("roi", [(0, 0, 0, 0), (33, 7, 100, 50), (0, 60, 300, 41), (10, 200, 60, 43)])
def test_unbinned_colours_are_those_of_a_whole_decode_and_libjpeg_is_silent(
    monkeypatch, capfd, has_kernel, options, roi
):
    monkeypatch.setattr(warp, "HAS_KERNEL", has_kernel)
    data, wanted = packed(PICTURE, *options), [RECT, RECT_COLOUR]
    ours, whole = (images_of(frame, wanted, roi=roi) for frame in (decompress("jpeg", data), by_opencv(data)))
    assert all(np.array_equal(ours[topic], whole[topic]) for topic in wanted)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("has_kernel", [False, warp.HAS_KERNEL])
@pytest.mark.parametrize("seed", range(16))
def test_a_reduced_or_grey_decode_shows_the_same_picture(monkeypatch, has_kernel, seed):
    monkeypatch.setattr(warp, "HAS_KERNEL", has_kernel)
    rng, data = np.random.default_rng(seed), packed()
    across, down = [(2, 2), (4, 2), (4, 4), (6, 4), (8, 8), (1, 1), (3, 2), (2, 4)][seed % 8]
    roi = (*(rng.integers(0, 5, 2) * rng.choice([1, 2, 8])).tolist(), 280, 100) if seed > 7 else (0, 0, 0, 0)
    settings = {"binning_x": across, "binning_y": down, "roi": roi, "interpolation": int(rng.choice([1, 2]))}
    whole = images_of(by_opencv(data), IMAGE_TOPICS, **settings)
    together = images_of(decompress("jpeg", data), IMAGE_TOPICS, **settings)
    for topic in IMAGE_TOPICS:
        alone = images_of(decompress("jpeg", data), [topic], **settings)[topic]
        assert np.abs(alone.astype(int) - whole[topic]).mean() < 0.8
        if topic in (COLOUR, RECT_COLOUR):
            assert np.array_equal(alone, together[topic])


@pytest.mark.parametrize("flag", [None, jpeg._AS_RGB])
@pytest.mark.parametrize(
    ("label", "encoding", "order"),
    [
        ("rgb8; jpeg compressed bgr8", "rgb8", -1),
        ("rgb8; jpeg compressed rgb8", "rgb8", 1),
        ("bgr8; jpeg compressed rgb8", "bgr8", -1),
    ],
)
def test_red_is_red_under_every_label(monkeypatch, flag, label, encoding, order):
    monkeypatch.setattr(jpeg, "_AS_RGB", flag)
    data, settings = packed(), {"binning_x": 2, "binning_y": 2}
    expected = images_of(frame_from_array(by_opencv(data).pixels[..., ::order], encoding), IMAGE_TOPICS, **settings)
    for topic in IMAGE_TOPICS:
        ours = images_of(decompress(label, data), [topic], **settings)[topic]
        assert np.abs(ours.astype(int) - expected[topic]).mean() < 0.8


def test_a_mosaic_in_a_jpeg_is_debayered_before_it_is_binned():
    data = packed(np.tile(np.array([[200, 60], [60, 10]], np.uint8), (122, 163))[:HEIGHT, :WIDTH])
    for topic in (RECT, RECT_COLOUR):
        ours, whole = (
            images_of(frame, [topic], binning_x=2, binning_y=2)[topic]
            for frame in (decompress("bayer_rggb8; jpeg compressed ", data), by_opencv(data, "bayer_rggb8"))
        )
        assert np.array_equal(ours, whole)


def test_the_first_rows_of_a_flat_narrow_jpeg_with_another_behind_it_decode_in_silence(capfd):
    data = packed(np.full((65, 8), 128, np.uint8))
    first = jpeg.Jpeg.read(data + data).first_rows(10)
    assert np.array_equal(first.decode(False, False, 1), np.full((64, 8), 128))
    assert capfd.readouterr().err == ""


def test_an_exif_turn_is_ignored():
    tiff = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0"
    data = packed()
    turned = data[:2] + b"\xff\xe1" + (len(tiff) + 8).to_bytes(2, "big") + b"Exif\0\0" + tiff + data[2:]
    assert cv2.imdecode(np.frombuffer(turned, np.uint8), cv2.IMREAD_COLOR).shape == (WIDTH, HEIGHT, 3)
    assert np.array_equal(decompress("jpeg", turned).pixels, by_opencv(data).pixels)


@pytest.mark.parametrize("settings", [{}, {"binning_x": 2, "binning_y": 2}, {"roi": (0, 0, 50, 20)}])
@pytest.mark.parametrize("topic", IMAGE_TOPICS)
def test_a_damaged_jpeg_is_refused_however_little_of_it_is_needed(settings, topic):
    data = packed()
    tables = data.index(b"\xff\xc4") + 5
    for damaged in (data[: len(data) * 9 // 10], data[:tables] + b"\xfe" * 16 + data[tables + 16 :]):
        with pytest.raises(FrameError, match="damaged"):
            images_of(decompress("jpeg", damaged), [topic], **settings)
