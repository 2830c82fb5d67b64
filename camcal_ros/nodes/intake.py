"""One camera's way in: receive a frame, look up its calibration, decode it, and hand it on."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from camcal_ros.common.errors import CamcalError, FrameError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.messages.cdr import Reader
from camcal_ros.messages.compressed import decode_compressed
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import decode_image
from camcal_ros.messages.outputs import Outputs
from camcal_ros.nodes.endpoints import Input
from camcal_ros.nodes.feed import CalibrationFeed, Loaded
from camcal_ros.nodes.health import Health, problem_from
from camcal_ros.nodes.stalls import ImageWatch
from camcal_ros.nodes.topics import image_input, info_input
from camcal_ros.nodes.worker import Worker
from camcal_ros.settings import Settings


@dataclass(frozen=True)
class Arrival:
    data: bytes
    stamp_ns: int
    arrived_at: float


@dataclass(frozen=True)
class Shot:
    """A frame that is ready for the pipeline, with the settings that held when it was taken up."""

    header: Header
    frame: Frame
    camera: Calibration | None
    rectification: Rectification | None
    outputs: Outputs


class Intake:
    """`deliver` runs on a thread of our own, and says whether all that was wanted came out."""

    def __init__(
        self,
        node: Node,
        names: tuple[str, str],
        settings: Settings,
        deliver: Callable[[Shot], bool],
        on_info: Callable[[int], None] = lambda stamp_ns: None,
        label: str = "",
    ) -> None:
        image_name, info_name = names
        self._node, self._deliver = node, deliver
        self._decode = decode_image if settings.image_transport == "raw" else decode_compressed
        self.outputs = Outputs(settings)
        self.health = Health(node.get_logger(), label)
        self.images = Input(node, *image_input(node, image_name, settings.image_transport), 5, self._receive)
        self.feed = CalibrationFeed(
            node, info_input(node, info_name, image_name, settings.image_transport), self.health, on_info
        )
        self._watch = ImageWatch(node, self.images, self.feed.input, self.health)
        self._worker = Worker(self.process, lambda: self.health.drop("overload"))
        # Where frames go when they arrive. A synchronised stereo pair puts itself here.
        self.route: Callable[[Arrival], None] = self.enqueue
        self.image_frame = ""
        self.image_size: tuple[int, int] | None = None
        self._frame_problems: dict[str, str] = {}

    def check(self, settings: Settings, file: Loaded) -> None:
        """Raises if the settings do not fit the camera."""
        pipeline = Pipeline(settings)
        if camera := self.feed.would_give(settings, file):
            pipeline.rectification(camera)

    def configure(self, settings: Settings, file: Loaded) -> None:
        self.feed.configure(settings, file)
        self.outputs = Outputs(settings)

    def tick(self, wants_images: bool) -> None:
        self.feed.tick()
        self.images.update(wants_images)
        if not wants_images:
            self._watch.not_listening()
            self._frame_problems = {}

    def review(self) -> DiagnosticStatus:
        self.health.report(
            {**self._watch.problems(self.feed.comes_with_frames), **self.feed.problems(), **self._frame_problems}
        )
        well = "Running." if self.images.is_active else "Idle: nobody reads an image topic."
        return self.health.review(
            self._node.get_fully_qualified_name(), well, {"tables built": self.outputs.pipeline.tables_built}
        )

    def close(self) -> None:
        self._worker.stop()
        self.images.close()
        self.feed.input.close()

    def enqueue(self, arrival: Arrival) -> None:
        self._worker.put(arrival)

    def process(self, arrival: Arrival, stamp_ns: int | None = None) -> float:
        """Returns the seconds that it was busy. `stamp_ns` replaces the frame's own in the outputs."""
        started = time.monotonic()
        problems: dict[str, str] = {}
        try:
            camera = self.feed.for_frame(arrival.stamp_ns, arrival.arrived_at)
            started = time.monotonic()
            shot = self._prepare(arrival, camera, problems)
            if stamp_ns is not None:
                shot = replace(shot, header=replace(shot.header, stamp_ns=stamp_ns))
            if self._deliver(shot):
                self.health.delivered(time.monotonic() - arrival.arrived_at)
            else:
                self.health.drop(next(iter(problems)) if camera else "no calibration")
        except Exception as error:
            if not self._node.context.ok():
                return 0.0
            problems = problem_from(error)
            self.health.drop(next(iter(problems)))
        self._frame_problems = problems
        self.health.report(problems)
        return time.monotonic() - started

    def _prepare(self, arrival: Arrival, camera: Calibration | None, problems: dict[str, str]) -> Shot:
        outputs, rectification = self.outputs, None
        header, frame = self._decode(arrival.data, outputs.settings.encoding)
        self.image_frame, self.image_size = header.frame_id, frame.size
        try:
            rectification = outputs.pipeline.rectification(camera, frame.size) if camera else None
        except CamcalError as error:  # the distorted outputs go on
            problems.update(problem_from(error))
        problems.update(outputs.pipeline.warnings(camera if rectification else None, frame.size, frame.encoding))
        return Shot(header, frame, camera, rectification, outputs)

    def _receive(self, data: bytes) -> None:
        self.health.count("input")
        self._watch.frame_arrived()
        try:
            stamp_ns = Reader(data).stamp_ns()
        except FrameError:
            stamp_ns = 0  # decoding will say what is wrong
        self.route(Arrival(data, stamp_ns, time.monotonic()))
