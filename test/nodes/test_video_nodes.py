"""Video into and out of camera_node, over DDS."""

import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from sensor_msgs.msg import CameraInfo, Image

from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.nodes.ros.message_types import message_type
from support import video
from support.ros import RELIABLE, Driver, image_message, info_message, pixels_of, stamp_of, stamped

CompressedVideo = message_type("foxglove_msgs/msg/CompressedVideo")
FFMPEGPacket = message_type("ffmpeg_image_transport_msgs/msg/FFMPEGPacket")
pytestmark = pytest.mark.skipif(not CompressedVideo, reason="needs CompressedVideo: camcal setup-messages")


def play(ros, transport, packets, heard):
    """Sends the whole stream at once. Before that, keyframes go out until the node answers and has settled."""
    kind = CompressedVideo if transport == "foxglove" else FFMPEGPacket
    images = ros.node.create_publisher(kind, f"image_raw/{transport}", RELIABLE)
    infos = ros.node.create_publisher(CameraInfo, "camera_info", RELIABLE)

    def send(stamp_ns, data):
        infos.publish(stamped(info_message(), stamp_ns))
        if kind is CompressedVideo:
            time_field = stamped(Image(), stamp_ns).header.stamp
            images.publish(kind(timestamp=time_field, frame_id="optical", data=data, format="h264"))
        else:
            images.publish(stamped(kind(encoding="libx264", data=data), stamp_ns, "optical"))

    ros.wait(lambda: len(heard) > 12, lambda: send(ros.next_stamp(), packets[0][1]))
    for number, data in packets:
        send(video.stamp_of(number), data)
    for _ in range(3):  # a stream with B-frames holds its last ones back until more come
        ros.idle(0.3)
        send(ros.next_stamp(), packets[0][1])


def numbered(messages):
    return {
        (stamp_of(one) - video.START_NS) // video.PERIOD_NS: one for one in messages if stamp_of(one) >= video.START_NS
    }


@pytest.mark.skipif(not FFMPEGPacket, reason="needs FFMPEGPacket: camcal setup-messages")
def test_reordered_ffmpeg_packets_come_out_under_their_own_stamps(ros):
    with ros.running("CameraNode", image_transport="ffmpeg"):
        heard = ros.listen(Image, "image_rect")
        play(ros, "ffmpeg", video.camera_packets("h264", 2), heard)
        ros.wait(lambda: 17 in numbered(heard))
    assert len(numbered(heard)) > 2
    for number, image in numbered(heard).items():
        assert video.spot_error_px(pixels_of(image), video.rectified_points(number)) < 0.3


def test_an_overloaded_node_drops_whole_frames_and_its_video_stays_right(ros, monkeypatch):
    rectify = Pipeline.rectify_planar
    monkeypatch.setattr(Pipeline, "rectify_planar", lambda *given: time.sleep(0.08) or rectify(*given))
    with ros.running("CameraNode", image_transport="foxglove"):
        heard = ros.listen(CompressedVideo, "image_rect_color/foxglove")
        play(ros, "foxglove", video.camera_packets(), heard)
        ros.wait(lambda: 17 in numbered(heard))
    images = dict(zip(map(stamp_of, heard), video.decoded([bytes(one.data) for one in heard], (640, 480)), strict=True))
    assert len(numbered(heard)) < 18
    for number in numbered(heard):
        assert video.spot_error_px(images[video.stamp_of(number)], video.rectified_points(number)) < 0.3


def test_a_new_reader_gets_a_keyframe_at_once(ros):
    with ros.running("CameraNode", video_keyframe_s=3600.0):
        driver = Driver(ros, image_message(video.camera_frames(18)[0], "bgr8"), info_message())
        first = ros.listen(CompressedVideo, "image_rect/foxglove")
        driver.settle(first)
        assert b"\0\0\1\x65" not in bytes(driver.answers(first).data)
        ros.idle(0.2)
        second = ros.listen(CompressedVideo, "image_rect/foxglove")
        ros.idle(0.3)
        driver.answers(second)
    (image,) = video.decoded([bytes(second[0].data)], (640, 480))
    assert video.spot_error_px(image, video.rectified_points(0)) < 0.3
