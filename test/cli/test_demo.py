import os
import subprocess
import sys
from dataclasses import replace

import cv2
import pytest

from camcal_ros import Rectifier
from camcal_ros.demo import room
from camcal_ros.launching import rig_cameras


@pytest.mark.dds
def test_the_demo_runs_end_to_end_and_saves_a_recording_that_can_be_read(tmp_path):
    pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")
    from support import bags

    done = subprocess.run([sys.executable, "-m", "camcal_ros", "demo", "-o", tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(text in done.stdout for text in ("/camera/image_rect_color", "Hz", "Latency", "px after"))
    assert cv2.imread(str(tmp_path / "before_after.png")).shape[1] > 1000
    topics = bags.read(tmp_path / "demo.mcap")
    assert (len(topics["/camera/image_rect_color"]), topics["/camera/camera_calibration"][0].distortion_model) == (
        15,
        "kannala_brandt",
    )


@pytest.mark.dds
def test_the_demo_fails_when_no_frames_come(tmp_path):
    pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")
    (tmp_path / "geometry_msgs").mkdir()  # which the node needs, and the demo's reader does not
    (tmp_path / "geometry_msgs/__init__.py").write_text("raise SystemExit(3)")
    command = [sys.executable, "-m", "camcal_ros", "demo", "-o", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert (done.returncode, "Only 0 of 60" in done.stderr) == (1, True)


@pytest.mark.slow
def test_the_straightness_measure_sees_a_slightly_wrong_lens():
    camera = room.demo_camera()
    mosaic, wrong = room.bayer_picture(camera), replace(camera, lens=type(camera.lens)((0.0, *camera.lens.d[1:])))
    right_bend, wrong_bend = (
        room.worst_bend_px(Rectifier(lens).rectify(mosaic, "bayer_rggb8")) for lens in (camera, wrong)
    )
    assert right_bend < 0.5 < wrong_bend


@pytest.mark.slow
def test_the_rig_demo_saves_its_picture_and_a_folder_for_the_launch_file(camcal, tmp_path):
    assert camcal("demo", "--rig", "-o", tmp_path).status == 0
    assert cv2.imread(str(tmp_path / "rig.png")).std() > 30
    assert set(rig_cameras(str(tmp_path / "rig"))) == {"front", "rear", "mirror_left", "mirror_right"}
