import os
import threading

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

import rclpy
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import CameraInfo, Image

from camcal_ros import CamcalError, attach
from camcal_ros.nodes import CalibrationNode, CameraNode, CropNode, StereoNode
from support.cameras import P, difference, opencv_rectify, ros_yaml, texture
from support.ros import BEST_EFFORT, RELIABLE, Driver, image_message, info_message, pixels_of

GREY = texture()


@pytest.mark.parametrize("kind", [SingleThreadedExecutor, MultiThreadedExecutor])
def test_several_nodes_share_a_users_executor(ros, tmp_path, kind):
    options = {"context": ros.context, "namespace": ros.namespace}
    served = [Parameter("camera_info_url", value=str(ros_yaml(tmp_path / "a.yaml")))]
    nodes = [
        CalibrationNode(
            **options, parameter_overrides=served, cli_args=["--ros-args", "-r", "camera_calibration:=other"]
        ),
        CameraNode(
            "mine",
            **options,
            parameter_overrides=[Parameter("binning_x", value=2)],
            automatically_declare_parameters_from_overrides=True,
        ),
        StereoNode(**options),
    ]
    executor, stop = kind(context=ros.context), threading.Event()
    for node in nodes:
        executor.add_node(node)

    def spin():
        while not stop.is_set():
            executor.spin_once(0.05)

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        images = ros.listen(Image, "image_rect")
        for qos in (RELIABLE, BEST_EFFORT):
            driver = Driver(ros, image_message(GREY), qos=qos)
            driver.settle(images)
            assert pixels_of(driver.answers(images)).shape == (480, 320)
            driver.close()
        stereo = Driver(ros, image_message(GREY), info_message(), "right/")
        assert difference(pixels_of(stereo.answers(ros.listen(Image, "right/image_rect"))), opencv_rectify(GREY)) < 0.5
    finally:
        stop.set()
        thread.join()
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
    assert not [thread for thread in threading.enumerate() if thread.name == "camcal_frames"]


def test_an_attached_pipeline_calls_back_in_the_executor_and_publishes_no_image(ros):
    results = []
    attachment = attach(
        ros.node, lambda result: results.append((result, threading.current_thread())), "front/image_raw"
    )
    driver, sent = Driver(ros, image_message(GREY), info_message(), "front/"), []
    result, thread = ros.wait(lambda: results, lambda: sent.append(driver.send()))[0]
    assert thread is threading.main_thread()
    assert difference(result.image, opencv_rectify(GREY)) < 0.5
    assert (result.encoding, result.frame_id, result.stamp_ns in sent, result.calibration.P.tolist()) == (
        "mono8",
        "optical",
        True,
        P.tolist(),
    )
    assert [publisher.msg_type for publisher in ros.node.publishers if publisher.msg_type in (Image, CameraInfo)] == [
        Image,
        CameraInfo,
    ]

    with pytest.raises(CamcalError, match="leaves the 640x480"):
        attachment.update(roi=(0, 0, 700, 10))
    attachment.update(binning_y=4)
    ros.wait(lambda: results[-1][0].image.shape == (120, 640), driver.send)
    attachment.detach()
    ros.wait(lambda: driver.images.get_subscription_count() == 0)


@pytest.mark.parametrize("kind", [CameraNode, StereoNode, CropNode, CalibrationNode, attach])
def test_a_callback_that_outlives_ros_reports_nothing(kind, capfd):
    """rclpy's own handler of Ctrl-C ends the context while the executor may be running a callback."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    options = {"context": context, "namespace": f"/outliving{os.getpid()}"}
    node = rclpy.create_node("mine", **options) if kind is attach else kind(**options)
    if kind is attach:
        attach(node, print)
    beat = next(node.timers).callback
    rclpy.shutdown(context=context)
    capfd.readouterr()
    for _ in range(10):
        beat()
    node.destroy_node()
    assert capfd.readouterr().err == ""
