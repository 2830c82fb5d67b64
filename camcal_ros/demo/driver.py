"""The demo's simulated camera, a process of its own: python -m camcal_ros.demo.driver"""

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image

from camcal_ros.demo.room import bayer_picture, demo_camera
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.messages.camera_info import encode_camera_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import OutgoingImage
from camcal_ros.nodes.main import spin_until_signalled

_RATE_HZ = 30


class DemoCamera(Node):
    """Publishes one Bayer picture of the room over and over, with its camera_info."""

    def __init__(self) -> None:
        super().__init__("demo_camera")
        self._camera = demo_camera()
        self._mosaic, self._outgoing = bayer_picture(self._camera), OutgoingImage()
        self._infos = self.create_publisher(CameraInfo, "camera_info", 5)
        self._images = self.create_publisher(Image, "image_raw", 5)
        self.create_timer(1 / _RATE_HZ, self._shoot)

    def _shoot(self) -> None:
        header = Header(self.get_clock().now().nanoseconds, "camera_optical_frame")
        self._outgoing.begin(header, ENCODINGS["bayer_rggb8"], self._camera.window.size)[...] = self._mosaic
        self._infos.publish(encode_camera_info(header, self._camera))
        self._images.publish(self._outgoing.finish())


if __name__ == "__main__":
    spin_until_signalled(DemoCamera)
