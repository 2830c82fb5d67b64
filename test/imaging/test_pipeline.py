import itertools

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, Rectifier, load_calibration, make_calibration
from camcal_ros.imaging import warp
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.pipeline import IMAGE_TOPICS, Pipeline, new_image
from camcal_ros.settings import Settings
from support.cameras import D5, K, P, difference, opencv_rectify, rotation, sample, texture
from support.outside import data

CAMERA = sample("plumb_bob", P=P)
IDEAL = make_calibration(640, 480, "plumb_bob", K)
WIDE = sample("plumb_bob", P=P * (0.6, 0.6, 1, 1))


@pytest.fixture(params=["kernel", "opencv"])
def engine(request, monkeypatch):
    if request.param == "kernel" and not warp.HAS_KERNEL:
        pytest.skip("the C kernel is not built")
    monkeypatch.setattr(warp, "HAS_KERNEL", request.param == "kernel")


def images_of(frame, wanted=IMAGE_TOPICS, camera=CAMERA, **settings):
    pipeline, made = Pipeline(Settings().updated(settings)), {}

    def allocate(topic, encoding, size):
        made[topic] = encoding.name, new_image(encoding, size)
        return made[topic][1]

    pipeline.run(frame, pipeline.rectification(camera), wanted, allocate)
    return made


def random_frame(encoding):
    rows = {"nv12": 720, "nv21": 720, "nv24": 1440}.get(encoding.name, 480)
    return frame_from_array(
        (texture(1, (rows, 640, 4))[..., : encoding.channels] // 2).astype(encoding.dtype), encoding.name
    )


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("channels", [(), (3,), (4,)])
def test_the_picture_is_opencvs(engine, channels, threads):
    image = texture(0, (480, 640, *channels))
    assert difference(Rectifier(CAMERA, threads=threads).rectify(image), opencv_rectify(image)) < 0.3


@pytest.mark.parametrize(("name", "method"), [("nearest", 0), ("cubic", 2), ("area", 1), ("lanczos", 4)])
def test_each_interpolation_is_opencvs(name, method):
    image = np.random.default_rng(0).integers(0, 256, (480, 640), np.uint8)
    ours = Rectifier(CAMERA, interpolation=name).rectify(image)
    assert min((0, 1, 2, 4), key=lambda other: difference(ours, opencv_rectify(image, method=other))) == method
    assert difference(ours, opencv_rectify(image, method=method)) < 1.5


@pytest.mark.parametrize("name", [f"{side}{number}" for side in ("left", "right") for number in ("01", "05", "12")])
def test_real_chessboards_match_opencv_within_a_grey_level(name, record_property):
    image, camera = (
        cv2.imread(str(data(f"photos/stereo/{name}.jpg")), 0),
        load_calibration(data(f"photos/stereo/{name[:-2]}.yaml")),
    )
    error = difference(Rectifier(camera).rectify(image), opencv_rectify(image, camera.D, camera.K, camera.R, camera.P))
    record_property("mean_grey_levels", error)
    assert error < 1


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_encoding_is_warped_as_its_converted_image_is(name):
    made = images_of(random_frame(ENCODINGS[name]))
    bits = 16 if name.endswith("16") else 8
    assert (
        made["image_color"][0]
        == made["image_rect_color"][0]
        == (f"bgr{bits}" if name[:2] in ("ba", "yu", "uy", "nv") else name)
    )
    if "C" not in name:
        assert made["image_mono"][0] == made["image_rect"][0] == f"mono{bits}"
    method = cv2.INTER_NEAREST if name in ("16UC1", "32FC1") else cv2.INTER_LINEAR
    for plain, rectified in (("image_color", "image_rect_color"), ("image_mono", "image_rect")):
        assert difference(made[rectified][1], opencv_rectify(made[plain][1].astype(np.float32), method=method)) < 0.6


@pytest.mark.parametrize(
    "settings",
    [{}, {"roi": (33, 101, 300, 77)}, {"roi": (1, 203, 200, 61), "binning_x": 3, "binning_y": 2, "debayer": 3}],
)
@pytest.mark.parametrize("name", ["mono8", "rgb8", "bayer_grbg8", "bayer_bggr16", "yuyv", "nv21", "nv24"])
def test_an_output_has_the_same_bytes_whichever_others_are_wanted(engine, name, settings):
    frame = random_frame(ENCODINGS[name])
    together = images_of(frame, **settings)
    for topic in IMAGE_TOPICS:
        alone = images_of(frame, [topic], **settings)
        assert list(alone) == [topic]
        assert np.array_equal(alone[topic][1], together[topic][1])


def test_an_roi_is_that_part_of_the_whole_picture(engine):
    image = texture(0, (480, 640, 3))
    part = Rectifier(CAMERA, roi=(33, 101, 300, 77)).rectify(image)
    assert np.abs(part.astype(int) - Rectifier(CAMERA).rectify(image)[101:178, 33:333]).max() <= 1


@pytest.mark.parametrize(
    ("pattern", "debayer", "bits"), itertools.product(["rggb", "bggr", "gbrg", "grbg"], range(4), [8, 16])
)
def test_red_stays_red_in_every_bayer_pattern(pattern, debayer, bits):
    tile = np.array([{"r": 200, "g": 60, "b": 10}[colour] for colour in pattern], f"u{bits // 8}").reshape(2, 2)
    out = Rectifier(CAMERA, debayer=debayer).rectify(np.tile(tile, (240, 320)), f"bayer_{pattern}{bits}")
    assert (out[20:-20, 20:-20] == (10, 60, 200)).all()


@pytest.mark.parametrize("name", ["yuv422", "uyvy", "yuv422_yuy2", "yuyv", "nv12", "nv21", "nv24"])
def test_yuv_has_the_right_colours(name):
    y, u, v = 81, 90, 240  # BT.601's red
    if name.startswith("nv"):
        chroma = np.tile([v, u] if name == "nv21" else [u, v], (960 if name == "nv24" else 240, 320))
        packed = np.vstack([np.full((480, 640), y), chroma])
    else:
        packed = np.tile([u, y, v, y] if name in ("yuv422", "uyvy") else [y, u, y, v], (480, 320)).reshape(480, 640, 2)
    assert np.abs(Rectifier(CAMERA).rectify(packed.astype(np.uint8), name) - np.array([0, 0, 255])).max() <= 1


def test_grey_weighs_the_channels_by_their_order():
    pixels = np.full((480, 640, 3), (255, 0, 0), np.uint8)
    assert [images_of(frame_from_array(pixels, name))["image_rect"][1][9, 9] for name in ("rgb8", "bgr8")] == [76, 29]


@pytest.mark.parametrize(
    "settings", [{}, {"binning_x": 2, "binning_y": 3}, {"interpolation": 2}, {"view": "pinhole", "view_width": 99}]
)
def test_depth_is_never_blended(settings):
    depth = (np.random.default_rng(0).integers(0, 2, (480, 640)) * 2000).astype(np.uint16)
    assert set(np.unique(Rectifier(CAMERA, **settings).rectify(depth, "16UC1"))) == {0, 2000}


@pytest.mark.parametrize(
    ("encoding", "dtype", "wall", "tolerance"), [("32FC1", "f4", 2.0, 1e-5), ("16UC1", "u2", 2000, 0.51)]
)
def test_depth_becomes_z_in_the_rotated_camera(encoding, dtype, wall, tolerance):
    r = rotation(0.05, 0.2, 0)
    out = Rectifier(sample("plumb_bob", R=r, P=P)).rectify(np.full((480, 640), wall, dtype), encoding)
    ray = np.linalg.solve(P[:, :3], [400, 200, 1])
    assert out[200, 400] == pytest.approx(wall / (r.T @ ray)[2], abs=tolerance)
    assert np.isnan(out[:, 0]).all() if dtype == "f4" else not out[:, 0].any()


@pytest.mark.parametrize("interpolation", range(5))
@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f8"])
def test_the_border_is_zero_or_nan_and_does_not_bleed(engine, dtype, interpolation):
    out = Rectifier(WIDE, interpolation=interpolation).rectify(np.full((480, 640), 100, dtype))
    is_border = np.isnan(out) if dtype == "f8" else out == 0
    assert 0.05 < is_border.mean() < 0.7
    assert np.allclose(out[~is_border], 100, atol=1e-3)


def test_binning_averages_its_blocks_even_from_an_odd_offset(engine):
    image = np.random.default_rng(0).integers(0, 256, (480, 640), np.uint8)
    out = Rectifier(IDEAL, roi=(5, 7, 301, 200), binning_x=2, binning_y=4).rectify(image)
    assert np.abs(out - image[7:207, 5:305].reshape(50, 4, 150, 2).mean(axis=(1, 3))).max() <= 0.51


def test_zero_distortion_passes_through_only_where_the_whole_table_is_the_identity():
    image, r = texture(), rotation(0, 0, 0.05)
    assert np.array_equal(Rectifier(IDEAL, interpolation="lanczos").rectify(image), image)
    for model, matrices in (("plumb_bob", {"R": r}), ("plumb_bob", {"P": P}), ("equidistant", {})):
        camera = make_calibration(640, 480, model, K, [0] * 4, **matrices)
        assert (
            difference(Rectifier(camera).rectify(image), opencv_rectify(image, [0] * 4, K, camera.R, camera.P, model))
            < 0.6
        )


def test_a_table_is_built_once_for_equal_calibrations():
    pipeline, frame = Pipeline(Settings()), frame_from_array(texture())
    for d in (D5, list(D5), np.array(D5), [0.1, 0, 0, 0, 0]):
        pipeline.rectify(frame, pipeline.rectification(make_calibration(640, 480, "plumb_bob", K, d)))
    assert pipeline.tables_built == 2


@pytest.mark.parametrize("seed", range(40))
def test_tiny_and_odd_images_come_out_whole(engine, seed):
    rng = np.random.default_rng(seed)
    width, height = rng.integers(1, 12, 2).tolist()
    camera = make_calibration(
        width, height, "plumb_bob", [30, 0, (width - 1) / 2, 0, 30, (height - 1) / 2, 0, 0, 1], [-0.3, 0, 0, 0, 0]
    )
    across, down = (int(rng.integers(1, min(side, 3) + 1)) for side in (width, height))
    rectifier = Rectifier(camera, binning_x=across, binning_y=down, interpolation=seed % 5, threads=1 + seed % 3)
    out = rectifier.rectify(np.full((height, width, 3), 77, np.uint8))
    assert out.shape == (height // down, width // across, 3)
    assert (out == 77).all()


@pytest.mark.parametrize(
    ("image", "encoding"), [(np.zeros((480, 640)).astype(bool), ""), (np.zeros(5, np.uint8), ""), (texture(), "rgb8")]
)
def test_an_array_of_no_encoding_is_refused(image, encoding):
    with pytest.raises(CamcalError, match="is not"):
        Rectifier(CAMERA).rectify(image, encoding)
