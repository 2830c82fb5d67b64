"""A frame's image messages, in each transport that somebody reads."""

from collections import defaultdict
from collections.abc import Collection

from camcal_ros.cameras.health import Health
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.topics import IMAGE_OUTPUTS, RECTIFIED_IMAGES, VIDEO, Messages, without_transport
from camcal_ros.cameras.transports import Transports
from camcal_ros.cameras.video_outputs import VideoFrame
from camcal_ros.cameras.viewer_advice import about_raw_image, about_video
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.pipeline import COLOUR, IMAGE_TOPICS, RECT_COLOUR
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import OutgoingImage


class ImageOutputs:
    """Runs the pipeline straight into the messages, and counts the frame as put out or dropped. Thread-safe."""

    def __init__(self, codec: str, health: Health, is_live: bool) -> None:
        self._transports, self._health = Transports(codec), health
        # A recording's messages wait in a queue, so there each needs a buffer of its own.
        self._reuses_buffers = is_live
        self._spare_buffers: list[defaultdict[str, OutgoingImage]] = []
        self._advised: set[str] = set()

    def of_frame(
        self, model: CameraModel, header: Header, frame: Frame, wanted: Collection[str], now: float
    ) -> Messages:
        names = model.names(wanted) & IMAGE_OUTPUTS.keys()
        direct = _video_in_yuv(model, header, frame, names)
        images = set(map(without_transport, names - direct.keys()))
        possible = images if model.rectification else images - set(RECTIFIED_IMAGES)
        made, unfit = self._transports.encode(self._run(model, header, frame, possible), names, model.settings)
        self._advise(model, frame, made)
        self._health.report_frame({**model.problems, **unfit}, now)
        if possible != images:
            self._health.drop(*model.why_unrectified)
        elif names:
            self._health.count("output")
        return {model.topics[name]: data for name, data in (made | direct).items()}

    def _advise(self, model: CameraModel, frame: Frame, made: Messages) -> None:
        """Says once for each output what a viewer will make of it."""
        for name in made.keys() - self._advised:
            self._advised.add(name)
            message, topic = made[name], model.topics[name]
            if isinstance(message, VideoFrame):
                advice = about_video(topic, message.frame.encoding, message.frame.size)
            elif name in IMAGE_TOPICS:
                is_colour = name in (COLOUR, RECT_COLOUR)
                advice = about_raw_image(topic, frame.encoding.as_colour if is_colour else frame.encoding.as_grey)
            else:
                continue
            if advice:
                self._health.note(advice)

    def _run(self, model: CameraModel, header: Header, frame: Frame, images: set[str]) -> dict[str, bytes]:
        raw, rectified = (Header(header.stamp_ns, name) for name in (model.frame_ids.raw, model.frame_ids.rectified))
        try:
            buffers = self._spare_buffers.pop()
        except IndexError:
            buffers = defaultdict(OutgoingImage)
        model.pipeline.run(
            frame,
            model.rectification,
            images,
            lambda image, *shape: buffers[image].begin(rectified if image in RECTIFIED_IMAGES else raw, *shape),
        )
        finished = {image: buffers[image].finish() for image in IMAGE_TOPICS if image in images}
        if self._reuses_buffers:
            self._spare_buffers.append(buffers)
        return finished


def _video_in_yuv(model: CameraModel, header: Header, frame: Frame, names: set[str]) -> Messages:
    """Decoders give nv12 and the encoder takes it, so rectified video need never be BGR."""
    name, rectification = RECT_COLOUR + VIDEO, model.rectification
    if name not in names or frame.encoding.name != "nv12" or not rectification:
        return {}
    if rectification.size[0] % 2 or rectification.size[1] % 2:
        return {}
    rectified = model.pipeline.rectify_planar(frame, rectification)
    return {name: VideoFrame(Header(header.stamp_ns, model.frame_ids.rectified), rectified, model.settings)}
