"""The surround picture's messages: the image in each transport, its calibration and its frame."""

from collections.abc import Collection, Mapping

from camcal_ros.cameras.health import Health
from camcal_ros.cameras.topics import (
    CALIBRATION_RECT,
    INFO_RECT,
    WITHDRAWN,
    Messages,
    join,
    output_topics,
    without_transport,
)
from camcal_ros.cameras.transports import Transports
from camcal_ros.geometry.surround.canvas import Canvas
from camcal_ros.imaging.pipeline import RECT_COLOUR
from camcal_ros.imaging.surround.sight import Shot
from camcal_ros.imaging.surround.stitcher import Stitcher
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import encode_camera_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import OutgoingImage
from camcal_ros.messages.tf import Transform
from camcal_ros.settings import Settings


def surround_topics(namespace: str = "") -> dict[str, str]:
    """The topic of each output."""
    topics = output_topics("", join(namespace, "surround"))
    outputs = (RECT_COLOUR, INFO_RECT, CALIBRATION_RECT)
    return {
        name: topic
        for name, topic in topics.items()
        if without_transport(name) in outputs and not name.endswith("Depth")
    }


def frame_of(canvas: Canvas, settings: Settings) -> str:
    """The panorama is no camera with an optical frame. It is the vehicle's own."""
    return settings.frame_id or ("surround_optical_frame" if canvas.calibration else settings.vehicle_frame)


def transforms_of(canvas: Canvas, settings: Settings) -> list[Transform]:
    pose = canvas.calibration and canvas.calibration.vehicle_from_camera
    return [Transform(settings.vehicle_frame, frame_of(canvas, settings), pose)] if pose else []


class SurroundOutputs:
    """Serializes what is wanted of the picture. `of_shots` serves one thread at a time."""

    def __init__(self, topics: Mapping[str, str], health: Health, foxglove_encoding: str = "ros2", codec: str = "jpeg"):
        self.topics, self.health = topics, health
        self._foxglove, self._transports = foxglove.codec_named(foxglove_encoding), Transports(codec)
        self._outgoing = OutgoingImage()

    def images_in(self, wanted: Collection[str]) -> set[str]:
        return {name for name, topic in self.topics.items() if topic in wanted and name.startswith(RECT_COLOUR)}

    def of_canvas(self, canvas: Canvas, header: Header, wanted: Collection[str]) -> Messages:
        info, calibration, camera = self.topics[INFO_RECT], self.topics[CALIBRATION_RECT], canvas.calibration
        messages: Messages = {}
        if camera and info in wanted:
            messages[info] = encode_camera_info(header, camera)
        if calibration in wanted:
            message = camera and foxglove.Message.of(camera, header.stamp_ns, header.frame_id)
            messages[calibration] = self._foxglove.encode(message) if message else WITHDRAWN
        return messages

    def of_shots(
        self,
        stitcher: Stitcher,
        shots: Mapping[str, Shot],
        header: Header,
        wanted: Collection[str],
        settings: Settings,
        now: float,
    ) -> Messages:
        """Stitches straight into the message. The gains follow the stamps, so that a recording gives the same."""
        stitcher.join(shots, header.stamp_ns / 1e9, lambda encoding, size: self._outgoing.begin(header, encoding, size))
        made, unfit = self._transports.encode({RECT_COLOUR: self._outgoing.finish()}, self.images_in(wanted), settings)
        self.health.report_frame(unfit, now)
        self.health.count("output")
        return {self.topics[name]: data for name, data in made.items()}
