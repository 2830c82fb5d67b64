import pytest

from camcal_ros.ignored_settings import of_another_node, without_effect
from camcal_ros.settings import DECLARED, NODE_SETTINGS, Settings


@pytest.mark.parametrize(
    ("name", "value", "executable", "fix"),
    [
        ("view_roll_deg", 180, "stereo_node", "use rotate_deg"),
        ("camera", "cam2", "stereo_node", "use left_camera and right_camera"),
        ("restamp", True, "camera_node", "use publish_camera_info"),
        ("sync_tolerance", "soon", "camera_node", "Run stereo_node"),
        ("rotate_deg", 90, "crop_node", "Run camera_node or stereo_node"),
    ],
)
def test_a_setting_of_another_node_names_what_does_its_job(name, value, executable, fix):
    assert fix in of_another_node(name, value, executable)


def test_defaults_in_a_shared_parameter_file_are_no_news_and_every_setting_has_a_node():
    assert not any(of_another_node(name, one.default, "calibration_node") for name, one in DECLARED.items())
    assert set(DECLARED) == {name for names in NODE_SETTINGS.values() for name in names}


def test_a_choice_among_a_files_cameras_needs_a_file():
    assert "no calibration file" in without_effect(Settings(camera="cam1"))["ignored camera"]
    assert without_effect(Settings(camera="cam1", camera_info_url="a.yaml")) == {}
