import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import Rectifier, make_calibration
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging import tables, warp
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.frame import Frame, frame_from_array
from camcal_ros.imaging.pipeline import IMAGE_TOPICS, MONO, RECT, RECT_COLOUR, Pipeline, new_image
from camcal_ros.settings import Settings

K = np.array([[150, 0, 81.0], [0, 150, 58], [0, 0, 1]])
CAMERA = make_calibration(160, 120, "plumb_bob", K, [-0.2, 0.02, 0, 0, 0])
WIDE = make_calibration(160, 120, "plumb_bob", K, [-0.05, 0, 0, 0, 0], P=[110, 0, 80, 0, 0, 110, 60, 0, 0, 0, 1, 0])


@pytest.fixture(params=[False, True], ids=["opencv", "kernel"])
def engine(request, monkeypatch):
    if request.param and not warp.HAS_KERNEL:
        pytest.skip("the C kernel is not built")
    monkeypatch.setattr(warp, "HAS_KERNEL", request.param)


def noise(name, seed=0):
    encoding = ENCODINGS[name]
    shape = {"nv12": 180, "nv21": 180, "nv24": 360}.get(name, 120), 160, encoding.channels
    values = np.random.default_rng(seed).integers(0, 2 ** min(encoding.bits, 16), shape)
    return frame_from_array(values.astype(encoding.dtype), name)


def images_of(frame, wanted=IMAGE_TOPICS, camera=CAMERA, **settings):
    pipeline, made = Pipeline(Settings().updated(settings)), {}
    pipeline.run(
        frame, pipeline.rectification(camera), wanted, lambda topic, *shape: made.setdefault(topic, new_image(*shape))
    )
    return made


def exact(pixels, x, y):
    height, width = pixels.shape[:2]
    seen = (x >= -0.5) & (x <= width - 0.5) & (y >= -0.5) & (y <= height - 0.5)
    x, y = np.clip(x, 0, width - 1.0001), np.clip(y, 0, height - 1.0001)
    left, top, values = x.astype(int), y.astype(int), np.atleast_3d(pixels).astype(float)
    a, b = (x - left)[..., None], (y - top)[..., None]
    upper, lower = (values[row, left] * (1 - a) + values[row, left + 1] * a for row in (top, top + 1))
    return ((upper * (1 - b) + lower * b) * seen[..., None]).squeeze()


@pytest.mark.skipif(not warp.HAS_KERNEL, reason="the C kernel is not built")
@pytest.mark.parametrize("name", [name for name, kind in ENCODINGS.items() if kind.family not in ("plain", "depth")])
@pytest.mark.parametrize("binning", [1, 3])
def test_noise_is_within_two_in_255_of_the_exact_warp_of_opencvs_colours(name, binning):
    made = images_of(noise(name), camera=WIDE, binning_x=binning, binning_y=binning, threads=2)
    shrunk = np.array([[1 / binning, 0, 0.5 / binning - 0.5], [0, 1 / binning, 0.5 / binning - 0.5], [0, 0, 1]])
    size = 160 // binning, 120 // binning
    table = cv2.initUndistortRectifyMap(shrunk @ K, WIDE.D, None, shrunk @ WIDE.P, size, cv2.CV_32FC1)
    for plain, rectified in (("image_color", RECT_COLOUR), (MONO, RECT)):
        blocks = made[plain][:, : size[0] * binning].reshape(size[1], binning, size[0], binning, -1)
        error = np.abs(made[rectified] - exact(blocks.mean(axis=(1, 3)), *table))
        assert error.max() <= 2 / 255 * np.iinfo(made[rectified].dtype).max


def test_a_thermal_picture_keeps_its_last_bits(engine):
    image = (np.random.default_rng(0).integers(-8, 8, (120, 160)) + 30 * 256).astype(np.uint16)
    table = cv2.initUndistortRectifyMap(K, CAMERA.D, None, CAMERA.P, (160, 120), cv2.CV_32FC1)
    assert np.abs(Rectifier(CAMERA).rectify(image) - exact(image, *table)).max() < 1.2


@pytest.mark.parametrize("name", ["yuyv", "uyvy", "nv12", "nv21", "nv24"])
def test_the_grey_of_yuv_is_its_luma_in_full_range(engine, name):
    frame = noise(name)
    luma = frame.pixels if frame.chroma is not None else frame.pixels[..., int(name == "uyvy")]
    luma[...] = 60
    made = images_of(frame)
    assert (made[MONO] == 51).all()
    assert (made[RECT] == 51).all()


@pytest.mark.parametrize("name", ["mono8", "rgb8", "bayer_rggb16", "yuyv", "16UC1", "32FC1"])
@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_turned_table_gives_the_turned_picture(engine, name, degrees):
    turned, upright = (images_of(noise(name), camera=WIDE, rotate_deg=turn) for turn in (degrees, 0))
    for topic in (RECT, RECT_COLOUR):
        np.testing.assert_array_equal(turned[topic], np.rot90(upright[topic], -degrees // 90))


# ---- nv12 to nv12 ----


def ramps():
    """Luma, U and V each rise evenly, with the chroma where H.264 has it."""
    v, u = np.mgrid[:120, :160]
    x, y = u[::2, ::2], v[::2, ::2] + 0.5
    chroma = np.dstack([8 + 1.5 * x, 5 + 2 * y]).round().astype(np.uint8).reshape(60, 160)
    return Frame(ENCODINGS["nv12"], (20 + (u + v) * 0.75).round().astype(np.uint8), chroma)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rotate_deg": 90},
        {"rotate_deg": 180},
        {"binning_x": 2, "binning_y": 2},
        {"binning_x": 3, "binning_y": 2, "roi": (7, 5, 120, 100)},
        {"view": "pinhole", "view_width": 64, "view_height": 48, "view_fov_deg": 50},
    ],
)
def test_planes_are_warped_to_where_their_samples_lie(engine, settings):
    pipeline = Pipeline(Settings().updated(settings))
    rectification = pipeline.rectification(CAMERA)
    out, (width, height) = pipeline.rectify_planar(ramps(), rectification), rectification.size
    assert (out.encoding.name, out.size, out.chroma.shape) == ("nv12", (width, height), (height // 2, width))
    pixels = np.stack(np.meshgrid(np.arange(width), np.arange(height)), axis=-1).astype(float)
    luma_at = rectification.unrectify_points(pixels)[0]
    chroma_at = rectification.unrectify_points(pixels[::2, ::2] + (0, 0.5))[0]
    chroma = out.chroma.reshape(height // 2, -1, 2)
    for error in (
        out.pixels - (20 + 0.75 * luma_at.sum(axis=-1)),
        chroma[..., 0] - (8 + 1.5 * chroma_at[..., 0]),
        chroma[..., 1] - (5 + 2 * chroma_at[..., 1]),
    ):
        # Chroma in the middle of its four pixels would be off by 0.75 or more under binning or a turn.
        assert abs(error[2:-2, 2:-2].mean()) < 0.55
        assert np.abs(error[2:-2, 2:-2]).max() < 2


def test_the_border_of_planes_is_black(engine):
    pipeline = Pipeline(Settings())
    flat = Frame(ENCODINGS["nv12"], np.full((120, 160), 99, np.uint8), np.full((60, 160), 33, np.uint8))
    out = pipeline.rectify_planar(flat, pipeline.rectification(WIDE))
    assert (set(np.unique(out.pixels)), set(np.unique(out.chroma))) == ({16, 99}, {33, 128})
    assert (out.pixels[0, 0], *out.chroma[0, :2], out.pixels[60, 80]) == (16, 128, 128, 99)


# ---- New options ----


@pytest.fixture
def always_cut(monkeypatch):
    monkeypatch.setattr(tables, "_MIN_CUT_PIXELS", 0)


@pytest.mark.parametrize(
    "chosen",
    [
        {},
        {"binning_x": 2, "binning_y": 3},
        {"rotate_deg": 90, "binning_x": 2},
        {"rotate_deg": 180, "interpolation": 2},
        {"rotate_deg": 270, "interpolation": 0, "binning_y": 2},
        {"view": "cylindrical", "view_fov_deg": 130},
    ],
)
def test_a_moving_roi_gives_the_bytes_of_a_fresh_pipeline(engine, always_cut, chosen):
    rng, frame, settings = np.random.default_rng(0), noise("bayer_rggb8"), Settings().updated(chosen)
    pipeline = Pipeline(settings)
    for step in range(12):
        x, y = rng.integers(0, 60, 2).tolist()
        moved = replace(settings, roi=(x, y, int(rng.integers(40, 161 - x)), int(rng.integers(20, 121 - y))))
        pipeline, fresh, camera = pipeline.with_options(moved), Pipeline(moved), WIDE if step > 7 else CAMERA
        ours, expected = (each.rectify(frame, each.rectification(camera)) for each in (pipeline, fresh))
        assert np.array_equal(ours, expected)


def test_a_moving_roi_works_out_one_table_for_each_place_in_a_block_and_does_not_grow(always_cut, monkeypatch):
    worked_out, table = [], Rectification.table
    monkeypatch.setattr(Rectification, "table", lambda *arguments: worked_out.append(1) or table(*arguments))
    frame, settings = noise("mono8"), Settings(binning_x=2, binning_y=2)
    pipeline = Pipeline(settings)
    tracemalloc.start()
    for step in range(200):
        pipeline = pipeline.with_options(replace(settings, roi=(step % 40, step // 5, 100, 80)))
        pipeline.rectify(frame, pipeline.rectification(CAMERA))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(worked_out) == 4
    assert held < 3 * 160 * 120 * 8


def test_tables_outlive_only_the_settings_that_do_not_shape_them():
    frame, pipeline = noise("mono8"), Pipeline(Settings())
    before = pipeline.rectify(frame, pipeline.rectification(CAMERA))
    assert pipeline.with_options(Settings(frame_id="other")).tables_built == 1
    nearest = pipeline.with_options(Settings(interpolation=0))
    assert not np.array_equal(nearest.rectify(frame, nearest.rectification(CAMERA)), before)
