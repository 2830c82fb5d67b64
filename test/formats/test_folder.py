import json

import pytest

from camcal_ros import CamcalError
from camcal_ros.formats.folder import cameras_in_folder
from camcal_ros.formats.options import FileOptions
from support.calibration_files import TEXTS
from support.cameras import D5, WOODSCAPE, ros_yaml


def test_cameras_go_by_their_own_name_where_it_tells_and_else_by_their_files(tmp_path):
    (tmp_path / "00164.json").write_text(json.dumps({**WOODSCAPE, "name": "FV"}))
    ros_yaml(tmp_path / "2 top.YAML")
    (tmp_path / "photo.png").write_bytes(b"\0")
    cameras = cameras_in_folder(str(tmp_path), FileOptions())
    assert {namespace: camera.name for namespace, camera in cameras.items()} == {"front": "FV", "camera_2_top": "2 top"}
    top = cameras["camera_2_top"]
    assert top.file.alone(top.file.index_of(top.choice)).D.tolist() == D5


def test_a_folder_that_is_no_rig_is_refused(tmp_path):
    with pytest.raises(CamcalError, match="no folder"):
        cameras_in_folder(str(tmp_path / "nope"), FileOptions())
    with pytest.raises(CamcalError, match="holds no calibration"):
        cameras_in_folder(str(tmp_path), FileOptions())
    ros_yaml(tmp_path / "front.yaml")
    ros_yaml(tmp_path / "front.yml")
    with pytest.raises(CamcalError, match="both hold the camera front"):
        cameras_in_folder(str(tmp_path), FileOptions())


def test_one_file_may_hold_the_whole_rig(saved):
    assert list(cameras_in_folder(str(saved(TEXTS["basalt"])), FileOptions())) == ["camera_0", "camera_1"]
