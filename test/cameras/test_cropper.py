import numpy as np
import pytest

from camcal_ros import CamcalError, load_calibration, make_calibration
from camcal_ros.cameras.cropper import CROP_TOPICS, Cropper
from camcal_ros.cameras.health import Health
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.header import Header
from camcal_ros.settings import Settings
from support.cameras import D5, FISHEYE_K, KB, K, P, ros_yaml, texture
from support.messages import Log, calibration, info, pixels

GREY, HEADER = texture(), Header(5, "optical")
TOPICS = {"cropped/image_raw", "cropped/camera_info", "cropped/camera_calibration"}
SETTINGS = Settings().updated({"roi": [101, 51, 200, 120]})


def cropper(file=None, log=None):
    made = Cropper("/cam/image_raw", SETTINGS, Health(log))
    made.configure(SETTINGS, file)
    return made


@pytest.mark.parametrize("source", ["topic", "file"])
def test_k_p_and_the_size_stay_and_foxglove_gets_the_window_folded_in(tmp_path, source):
    under_test = cropper(load_calibration(ros_yaml(tmp_path / "a.yaml")) if source == "file" else None)
    if source == "topic":
        assert under_test.on_info(HEADER, info(), TOPICS, 0) == {}
    made = under_test.on_image(HEADER, frame_from_array(GREY), TOPICS, 0)
    header, said = decode_camera_info(made["cropped/camera_info"])
    assert np.array_equal(pixels(made["cropped/image_raw"]), GREY[51:171, 101:301])
    assert (header, said.width, said.roi, list(said.d)) == (HEADER, 640, (101, 51, 200, 120), D5)
    assert (list(said.k), list(said.p)) == (list(K.flat), list(P.flat))
    folded = calibration(made["cropped/camera_calibration"])
    assert (folded.width, folded.k[2], folded.stamp_ns, folded.frame_id) == (200, 322.5 - 101, 5, "optical")


@pytest.mark.parametrize("infos", [[], [info(k=np.zeros(9), p=np.zeros(12), size=(0, 0))]])
def test_an_uncalibrated_camera_is_cropped_without_a_warning(infos):
    log = Log()
    under_test = cropper(log=log)
    for one in infos:
        under_test.on_info(HEADER, one, TOPICS, 0)
    made = under_test.on_image(HEADER, frame_from_array(GREY), TOPICS, 0)
    said = decode_camera_info(made.pop("cropped/camera_info"))[1]
    assert (said.width, said.roi, said.k[0], list(made), log.text) == (
        640,
        (101, 51, 200, 120),
        0,
        ["cropped/image_raw"],
        "",
    )


def test_without_image_readers_the_calibrations_follow_the_infos_and_the_settings():
    under_test, wanted = cropper(), TOPICS - {"cropped/image_raw"}
    assert set(under_test.on_info(HEADER, info(), wanted, 0)) == wanted
    assert under_test.on_tick(9, wanted, 0.1) == {}
    under_test.configure(SETTINGS.updated({"binning_x": 2}), None)
    assert calibration(under_test.on_tick(9, wanted, 0.2)["cropped/camera_calibration"]).width == 100


def test_an_roi_outside_the_drivers_is_refused_and_a_bad_file_stops_the_frames():
    under_test = cropper()
    under_test.on_info(HEADER, info(roi=(200, 0, 400, 480)), (), 0)
    with pytest.raises(CamcalError, match=r"leaves the 400x480 at \(200, 0\)"):
        under_test.check(SETTINGS, None, 0)
    with pytest.raises(CamcalError, match="No such file"):
        cropper(CamcalError("No such file")).on_image(HEADER, frame_from_array(GREY), CROP_TOPICS.values(), 0)


def test_binning_depth_that_is_labelled_mono16_is_warned_of():
    log = Log()
    under_test = cropper(log=log)
    under_test.configure(SETTINGS.updated({"binning_x": 2}), None)
    under_test.on_image(HEADER, frame_from_array((GREY > 128).astype("u2") * 2000, "mono16"), TOPICS, 0)
    assert "encoding:=16UC1" in log.text


def test_without_image_readers_a_driver_that_changes_its_size_is_still_described():
    under_test, wanted = cropper(), {"cropped/camera_info"}
    under_test.on_info(HEADER, info(), wanted, 0)
    under_test.on_image(HEADER, frame_from_array(GREY), wanted, 0)
    made = under_test.on_info(Header(6, "optical"), info(binning=(2, 2)), wanted, 1)
    assert decode_camera_info(made["cropped/camera_info"])[1].binning == (2, 2)


def test_a_doubt_about_which_info_is_the_cameras_is_said():
    log = Log()
    under_test = cropper(log=log)
    for d in (D5, [0.1, 0, 0, 0, 0]):
        under_test.on_info(HEADER, info(d), TOPICS, 0)
    under_test.on_image(HEADER, frame_from_array(GREY), TOPICS, 0)
    assert "different calibrations with one stamp" in log.text


@pytest.mark.parametrize(("tangential", "is_warned"), [(0.0, False), (0.02, True)])
def test_a_files_lens_that_camera_info_cannot_hold_is_warned_of(tangential, is_warned):
    log = Log()
    cropper(make_calibration(640, 480, "fisheye62", FISHEYE_K, [*KB, tangential, 0]), log).on_tick(1, TOPICS, 0)
    assert ("For cropped/camera_info, fisheye62 was refitted" in log.text) == is_warned


def test_another_cameras_info_is_not_passed_on_before_its_own_can_have_come():
    under_test, wanted = cropper(), {"cropped/camera_info"}
    under_test.on_header(HEADER)
    assert under_test.on_info(Header(5, "other"), info([0.1, 0, 0, 0, 0]), wanted, 0) == {}
    assert under_test.on_tick(5, wanted, 0.1) == {}
    header, said = decode_camera_info(under_test.on_info(HEADER, info(), wanted, 0.2)["cropped/camera_info"])
    assert (header, list(said.d)) == (HEADER, D5)
