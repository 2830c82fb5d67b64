import cv2
import numpy as np
import pytest

from camcal_ros import load_calibration
from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.surround.footprint import Footprint
from camcal_ros.imaging.frame import Frame, frame_from_array
from camcal_ros.imaging.surround.options import SurroundOptions
from camcal_ros.imaging.surround.stitcher import Stitcher
from support import surround
from support.surround import beyond_the_car_m, even_floor, places

OPTIONS = {"view": "ground", "ground_extent": surround.EXTENT_M, "ground_resolution": 0.1}
CLEAR_OF_THE_BODY = {"footprint": (-1.2, 3.9, -1.1, 1.1)}


@pytest.fixture
def cameras(tmp_path):
    folder = surround.save_calibrations(tmp_path, 4)
    return {name: load_calibration(folder / f"{name}.json") for name in surround.NAMES}


def joined(stitcher, cameras, images, time_s=0.0):
    frames = {name: one if isinstance(one, Frame) else frame_from_array(one) for name, one in images.items()}
    canvas = stitcher.canvas(cameras.values())
    return stitcher.join({name: stitcher.shot(name, cameras[name], frames[name], canvas) for name in frames}, time_s)


def road(picture):
    return picture[beyond_the_car_m(*places(picture)) > 0.4].astype(float)


def test_gains_follow_a_change_of_exposure_smoothly_and_tables_are_built_once(cameras):
    stitcher, darker = Stitcher(SurroundOptions(**OPTIONS)), even_floor(4, {"RV": 0.8})
    joined(stitcher, cameras, even_floor(4))
    pictures = [joined(stitcher, cameras, darker, frame / 10) for frame in range(1, 31)]
    rear_over_front = np.array([picture[-10, 60, 1] / picture[10, 60, 1] for picture in pictures])
    assert rear_over_front[0] < 0.86 and rear_over_front[-1] > 0.98
    assert np.abs(np.diff(rear_over_front)).max() < 0.04
    assert stitcher.tables_built == 1


def test_a_thing_that_only_one_camera_sees_does_not_change_the_gains(cameras):
    images, (x, y, _) = even_floor(4), surround.on_floor("FV", 4)
    images["FV"][np.hypot(x - 5.5, y - 3) < 0.7] = (30, 220, 30)
    assert np.abs(joined(Stitcher(SurroundOptions(**OPTIONS)), cameras, images)[10, 60] - (120, 140, 160)).max() <= 1


def test_cameras_of_different_encodings_sizes_and_strides_are_joined(cameras):
    images = even_floor(4)
    mosaic = images["RV"][..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = images["RV"][::2, ::2, 2], images["RV"][1::2, 1::2, 0]
    padded = np.pad(images["FV"][..., ::-1], ((0, 0), (0, 5), (0, 0)))[:, :-5]
    frames = {
        "FV": Frame(frame_from_array(images["FV"], "rgb8").encoding, padded),
        "MVL": cv2.cvtColor(images["MVL"], cv2.COLOR_BGR2BGRA).astype("u2") * 257,
        "MVR": images["MVR"].repeat(2, axis=0).repeat(2, axis=1),
        "RV": frame_from_array(mosaic, "bayer_rggb8"),
    }
    stitcher = Stitcher(SurroundOptions(**OPTIONS, **CLEAR_OF_THE_BODY, rescale_calibration=True))
    assert np.abs(road(joined(stitcher, cameras, frames)) - (120, 140, 160)).max() < 8


@pytest.mark.parametrize("interpolation", range(5))
def test_grey_cameras_keep_their_16_bits(cameras, interpolation):
    images = {name: np.full(pixels.shape[:2], 30_001, "u2") for name, pixels in even_floor(4).items()}
    picture = joined(Stitcher(SurroundOptions(**OPTIONS, interpolation=interpolation)), cameras, images)
    assert (picture.dtype, picture.ndim) == (np.uint16, 2)
    assert np.abs(road(picture) - 30_001).max() <= 1


def test_a_grey_camera_takes_no_colour_out_of_its_neighbours(cameras):
    images = even_floor(4)
    images["RV"] = images["RV"][..., 1].copy()
    picture = joined(Stitcher(SurroundOptions(**OPTIONS)), cameras, images).astype(int)
    assert np.abs(picture[75, 20] - (120, 140, 160)).max() <= 1 and np.abs(picture[-10, 60] - 140).max() <= 1


def test_depth_is_refused(cameras):
    depth = frame_from_array(np.zeros((241, 320), "u2"), "16UC1")
    with pytest.raises(CamcalError, match="Its images are 16UC1"):
        joined(Stitcher(SurroundOptions(**OPTIONS)), cameras, {"FV": depth})


@pytest.mark.parametrize(
    ("camera", "sees"),
    [((3.8, 0), "front"), ((2, 1.1), "left"), ((3.9, 0.9), "front left"), ((1.5, 0), "front left rear right")],
)
def test_a_camera_looks_out_of_its_own_side_or_corner_or_over_the_roof(camera, sees):
    x, y = np.array([[5, 1.5, -2, 1.5, 1.5], [0, 2, 0, -2, 0.5]])
    names = np.array(["front", "left", "rear", "right", "under"])
    assert names[~Footprint(-1, 4, -1, 1).hides(camera, x, y)].tolist() == sees.split()
