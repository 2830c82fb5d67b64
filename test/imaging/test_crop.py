from dataclasses import replace

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError, Rectifier, from_camera_info, make_calibration
from camcal_ros.geometry.crop import Crop
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.colour import is_yuv, to_colour
from camcal_ros.imaging.crop import cropped
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.imaging.regions import split_eyes
from camcal_ros.messages.camera_info import encode_unchecked_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import OutgoingImage, decode_image
from camcal_ros.settings import Settings
from support import bags
from support.cameras import opencv_project

HEADER = Header(1, "optical")
K, D = (140.0, 0, 80, 0, 140, 60, 0, 0, 1), (-0.25, 0.06, 0, 0, 0)
INFO = UncheckedCalibration(
    160, 120, "plumb_bob", D, K, (1.0, 0, 0, 0, 1, 0, 0, 0, 1), (*K[:3], 0, *K[3:6], 0, 0, 0, 1, 0)
)
UNCALIBRATED = UncheckedCalibration(0, 0, "", (), (0.0,) * 9)
MOSAICS_AND_YUV = [name for name, encoding in ENCODINGS.items() if encoding.as_colour != encoding]


def noise(name, width=28, height=20):
    encoding = ENCODINGS[name]
    rows = height * 3 // (1 if name == "nv24" else 2) if encoding.family == "planar" else height
    values = np.random.default_rng(0).integers(0, 127 * 257 ** (encoding.bits > 8), (rows, width, encoding.channels))
    return frame_from_array(values.astype(encoding.dtype), name)


def colours(frame):
    return to_colour(frame, 0, slice(0, frame.size[1]))


def sent(frame, info, **settings):
    """The frame and the CameraInfo that a reader of the crop gets."""
    crop = Crop.of(info, frame.size, Settings(**settings))
    image = decode_image(OutgoingImage().write(HEADER, cropped(frame, crop)))[1]
    assert image.size == crop.size
    return image, bags.ROS2.deserialize_cdr(encode_unchecked_info(HEADER, crop.info), "sensor_msgs/msg/CameraInfo")


def window_of(info):
    roi = info.roi
    return roi.x_offset, roi.y_offset, roi.width, roi.height, info.binning_x, info.binning_y, roi.do_rectify


def as_camera_sends(grey, name):
    """A grey scene in each kind of encoding."""
    if name == "yuyv":
        grey = np.dstack([grey * 0.8 + 16, np.full_like(grey, 128)])
    elif name == "nv12":
        grey = np.vstack([grey * 0.8 + 16, np.full_like(grey[::2], 128)])
    return frame_from_array(np.rint(grey).astype(ENCODINGS[name].dtype), name)


@pytest.mark.parametrize("name", ["mono8", "bayer_grbg8", "bayer_rggb16", "yuyv", "nv12", "32SC1"])
@pytest.mark.parametrize(("step", "kind"), [(1, "combine"), (2, "combine"), (2, "skip"), (3, "skip")])
def test_a_dot_lands_in_its_place_when_a_crop_is_rectified_with_default_settings(name, step, kind, record_property):
    rng = np.random.default_rng(step)
    for across, down in [(1, 1), (1, 1), (2, 2), (3, 1), (1, 2)]:
        point = (*rng.uniform(-0.04, 0.04, 2), 1)
        x, y = opencv_project("plumb_bob", K, D, [point])[0]
        v, u = np.mgrid[6:114, 8:152]
        sensor = 250 * np.exp(-((u - x) ** 2 + (v - y) ** 2) / 72)
        binned = sensor[::step, ::step] if kind == "skip" else cv2.resize(sensor, None, fx=1 / step, fy=1 / step)
        roi = (*rng.integers(8, 20, 2).tolist(), *rng.integers((120, 88), (130, 94)).tolist())
        driver = replace(INFO, roi=(8, 6, 144, 108), binning=(step, step))
        frame, info = sent(
            as_camera_sends(binned, name), driver, roi=roi, binning_x=across, binning_y=down, driver_binning=kind
        )
        assert (info.width, info.height, tuple(info.k), tuple(info.p)) == (160, 120, INFO.k, INFO.p)
        pipeline = Pipeline(Settings())
        rectification = pipeline.rectification(from_camera_info(info), frame.size)
        moments = cv2.moments(np.atleast_3d(pipeline.rectify(frame, rectification)).sum(axis=2, dtype="f4"))
        full = np.array([80, 60]) + 140 * np.array(point[:2])
        expected = (full - window_of(info)[:2] + 0.5) / (step * across, step * down) - 0.5
        error = np.abs(np.array([moments["m10"], moments["m01"]]) / moments["m00"] - expected).max()
        record_property("crop_px", error)
        assert error < 0.05


@pytest.mark.parametrize("name", MOSAICS_AND_YUV)
def test_bayer_and_yuv_keep_their_colours_at_any_offset_and_size(name):
    frame = noise(name)
    for x, y, extra in np.ndindex(4, 4, 2):
        width, height = 12 + extra, 8 + extra
        expected = colours(frame)[y : y + height, x : x + width]
        plain = sent(frame, None, roi=(x, y, width, height))[0]
        inner = np.s_[1:-1, 1:-1] if "bayer" in name else np.s_[:]  # a mosaic's edge has lost its neighbours
        assert np.array_equal(colours(plain)[inner], expected[inner])
        assert plain.encoding == frame.encoding or x % 2 or y % 2 or extra
        binned = sent(frame, None, roi=(x, y, width, height), binning_x=2, binning_y=2)[0]
        assert np.abs(binned.pixels - expected[:8, :12].reshape(4, 2, 6, 2, 3).mean(axis=(1, 3))).max() <= 0.5


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_encoding_is_cropped_without_a_copy_and_can_be_binned(name):
    frame = noise(name)
    part = cropped(frame, Crop.of(None, frame.size, Settings(roi=(2, 4, 26, 16))))
    assert np.shares_memory(part.pixels, frame.pixels)
    assert np.array_equal(part.pixels, frame.pixels[4:, 2:])
    skipping = replace(UNCALIBRATED, binning=(2, 2))
    assert sent(frame, skipping, binning_x=3, driver_binning="skip")[0].size == (9, 20)


@pytest.mark.parametrize("name", ["16UC1", "32FC1"])
@pytest.mark.parametrize(("step", "kind"), [(1, "combine"), (2, "combine"), (2, "skip"), (3, "skip")])
@pytest.mark.parametrize("binning", [1, 2, 3, 4])
def test_depth_is_never_blended_and_comes_from_the_pixel_nearest_to_the_middle(name, step, kind, binning):
    columns = np.tile(np.arange(160 // step), (120, 1)).astype(ENCODINGS[name].dtype)
    driver = replace(INFO, binning=(step, 1))
    frame, info = sent(
        frame_from_array(columns, name), driver, roi=(7, 0, 99, 9), binning_x=binning, driver_binning=kind
    )
    middles = info.roi.x_offset + (np.arange(frame.size[0]) + 0.5) * info.binning_x - 0.5
    sources = np.arange(160 // step) * step + (0 if kind == "skip" else (step - 1) / 2)
    distances = np.abs(sources - middles[:, None])
    assert np.isin(frame.pixels, columns).all()
    assert np.array_equal(distances[np.arange(len(middles)), frame.pixels[0].astype(int)], distances.min(axis=1))


@pytest.mark.parametrize(
    ("info", "settings", "sensor", "window"),
    [
        (None, {"roi": (3, 5, 11, 8), "binning_x": 2}, (28, 20), (3, 5, 11, 8, 2, 1, True)),
        (None, {"binning_y": 2}, (28, 20), (0, 0, 0, 0, 1, 2, False)),
        (None, {"roi": (0, 0, 28, 20)}, (28, 20), (0, 0, 28, 20, 1, 1, False)),
        (UNCALIBRATED, {"roi": (3, 5, 11, 8)}, (28, 20), (3, 5, 11, 8, 1, 1, True)),
        (replace(UNCALIBRATED, width=640, height=480), {"binning_x": 2}, (28, 20), (0, 0, 0, 0, 2, 1, False)),
        (replace(INFO, roi=(9, 7, 56, 40), binning=(2, 2)), {"binning_x": 2}, (160, 120), (9, 7, 56, 40, 4, 2, True)),
        (
            replace(INFO, roi=(9, 7, 56, 40), binning=(2, 2)),
            {"roi": (12, 11, 20, 10)},
            (160, 120),
            (11, 11, 20, 10, 2, 2, True),
        ),
    ],
)
def test_the_info_composes_the_window_with_the_drivers(info, settings, sensor, window):
    message = sent(noise("mono8"), info, **settings)[1]
    assert ((message.width, message.height), window_of(message)) == (sensor, window)


@pytest.mark.parametrize(
    ("info", "settings", "text"),
    [
        (None, {"roi": (20, 0, 9, 9)}, r"leaves the 28x20 at \(0, 0\)"),
        (replace(INFO, roi=(9, 7, 28, 20)), {"roi": (8, 7, 9, 9)}, r"leaves the 28x20 at \(9, 7\)"),
        (None, {"roi": (0, 0, 3, 9), "binning_x": 4}, "leaves no pixel"),
        (INFO, {}, "is 28x20 but its calibration describes 160x120"),
    ],
)
def test_a_crop_that_cannot_be_made_is_refused(info, settings, text):
    with pytest.raises(CamcalError, match=text):
        sent(noise("mono8"), info, **settings)


@pytest.mark.parametrize("name", [*MOSAICS_AND_YUV, "mono8", "rgb8", "bgra8", "mono16", "16UC1", "32FC1"])
@pytest.mark.parametrize("size", [(80, 40), (78, 38)])
@pytest.mark.parametrize(("layout", "axis"), [("side_by_side", 1), ("top_bottom", 0)])
def test_each_eye_is_rectified_as_if_it_had_come_alone(name, size, layout, axis):
    frame, pipeline = noise(name, *size), Pipeline(Settings())
    for eye, expected in zip(split_eyes(frame, layout), np.split(colours(frame), 2, axis), strict=True):
        assert np.shares_memory(eye.pixels, frame.pixels) or (size == (78, 38) and name in MOSAICS_AND_YUV)
        k = [[50, 0, eye.size[0] / 2], [0, 50, eye.size[1] / 2], [0, 0, 1]]
        camera = make_calibration(*eye.size, "plumb_bob", k, [-0.1, 0, 0, 0, 0])
        inner = np.s_[3:-3, 3:-3] if "bayer" in name else np.s_[:]
        alone = Rectifier(camera).rectify(expected, frame.encoding.as_colour.name)
        rounding = int(is_yuv(frame.encoding))  # the kernel's colours are not OpenCV's to the bit
        np.testing.assert_allclose(
            pipeline.rectify(eye, pipeline.rectification(camera))[inner].astype(float), alone[inner], 0, rounding
        )


@pytest.mark.parametrize(("layout", "side"), [("side_by_side", "width"), ("top_bottom", "height")])
def test_an_odd_frame_has_no_two_eyes(layout, side):
    with pytest.raises(CamcalError, match=f"27x19, but stereo_layout {layout} needs an even {side}"):
        split_eyes(noise("mono8", 27, 19), layout)
