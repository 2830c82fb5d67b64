"""The pipeline guide's examples, with image_pipeline's real C++ nodes where those are installed."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from sensor_msgs.msg import PointCloud2

from camcal_ros.common.ament import ament_prefixes
from support.cameras import D5, K, P, opencv_project, texture, with_baseline
from support.ros import BEST_EFFORT, LATCHED, Driver, image_message, info_message, stamped


def run_in_rect(ros, package, executable):
    paths = [path for prefix in ament_prefixes() if (path := prefix / "lib" / package / executable).exists()]
    if not paths:
        pytest.skip(f"needs {package}")
    ros.run([str(paths[0]), "--ros-args", "-r", f"__ns:={ros.namespace}/rect"])


def test_depth_image_proc_needs_no_remapping_and_puts_a_point_in_its_place(ros):
    run_in_rect(ros, "depth_image_proc", "point_cloud_xyz_node")
    ros.start(rect_namespace="rect", binning_x=2, binning_y=2)
    point, depth = np.array([0.6, -0.4, 2.0]), np.zeros((480, 640), np.uint16)
    u, v = np.rint(opencv_project("plumb_bob", K, D5, point)[0]).astype(int)
    depth[v - 10 : v + 11, u - 10 : u + 11] = 2000
    driver = Driver(ros, image_message(depth, "16UC1"), info_message(), info_qos=LATCHED)
    driver.infos.publish(stamped(driver.info, 1))
    cloud = driver.answers(ros.listen(PointCloud2, "rect/points", BEST_EFFORT), with_info=False)
    points = np.frombuffer(cloud.data, np.float32).reshape(cloud.height * cloud.width, -1)[:, :3]
    assert (cloud.width, set(points[np.isfinite(points[:, 2]), 2])) == (320, {2.0})
    assert np.abs(np.nanmean(points, axis=0) - point).max() < 0.01


@pytest.mark.parametrize("degrees", [0, 180])
def test_the_disparity_node_needs_no_remapping_and_measures_a_wall(ros, degrees):
    run_in_rect(ros, "stereo_image_proc", "disparity_node")
    from stereo_msgs.msg import DisparityImage

    ros.start("stereo_node", rect_namespace="rect", sync_tolerance=0.005, binning_x=2, binning_y=2, rotate_deg=degrees)
    wall, ideal = np.repeat(np.repeat(texture(0, (240, 340)), 2, 0), 2, 1), {"d": [0] * 5, "k": P[:, :3]}
    left, right = (
        Driver(ros, image_message(wall[:, shift:][:, :640].copy()), info_message(p=with_baseline(tx), **ideal), side)
        for side, shift, tx in (("left/", 0, 0), ("right/", 20, -38))
    )
    heard = ros.listen(DisparityImage, "rect/disparity", BEST_EFFORT)
    found = ros.wait(lambda: heard, lambda: right.send(left.send() + 2_000_000))[-1]
    disparity = np.median(np.frombuffer(found.image.data, np.float32).reshape(240, 320)[40:200, 100:280])
    assert found.f * found.t / disparity == pytest.approx(38 / 20, rel=0.01)
