"""One camera: what camera_node is, stereo_node is twice, and `camcal bag` is for each image topic."""

from collections.abc import Collection, Mapping

from camcal_ros.cameras.calibration_outputs import CalibrationOutputs
from camcal_ros.cameras.calibration_source import CalibrationSource
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.image_outputs import ImageOutputs
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.topics import FOXGLOVE_TOPICS, IMAGE_OUTPUTS, INFO, INFO_RECT, Messages
from camcal_ros.cameras.tracker import CameraSetup, CameraTracker
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.messages import foxglove
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.rectifier import RectifiedImage
from camcal_ros.settings import Settings


class Camera(CameraTracker):
    """Takes a camera's messages, and gives its outputs. `on_image` may run on other threads."""

    def __init__(
        self, setup: CameraSetup, settings: Settings, health: Health, calibrations: CalibrationSource | None = None
    ) -> None:
        super().__init__(setup, settings, health, calibrations or CalibrationSource(settings))
        self._is_live = is_live = not self._calibrations.looks_ahead
        self._calibration_outputs = CalibrationOutputs(foxglove.codec_named(setup.foxglove_encoding), health, is_live)
        self._image_outputs = ImageOutputs(setup.codec, health, is_live)

    def on_image(self, header: Header, frame: Frame, wanted: Collection[str], now: float) -> Messages:
        model = self.model_for(header, frame, now)
        return self.frame_messages(model, header, frame, wanted, model.has_image_in(wanted), now)

    def rectify(self, header: Header, frame: Frame, now: float) -> RectifiedImage | None:
        """As `on_image`, for a reader in the same process."""
        model = self.model_for(header, frame, now)
        self.health.report_frame(model.problems, now)
        if model.rectification is None:
            self.health.drop(*model.why_unrectified)
            return None
        pixels, encoding = model.pipeline.rectify(frame, model.rectification), frame.encoding.as_colour
        self.health.count("output")
        return RectifiedImage(pixels, encoding.name, model.rectified, header.stamp_ns, model.frame_ids.rectified)

    def on_info(self, header: Header, info: UncheckedCalibration, wanted: Collection[str], now: float) -> Messages:
        if not self.take_info(header, info, now):
            return {}
        if self._is_live and not self._reads_infos(wanted):
            self._calibration_outputs.postpone(header.stamp_ns)
            return {}
        return self.restamped(header.stamp_ns, wanted, now)

    def on_tick(self, clock_ns: int, wanted: Collection[str], now: float) -> Messages:
        """For several times a second, live. `clock_ns` is the ROS clock."""
        model = self.model(now)
        return self.tick_messages(model, clock_ns, wanted, model.has_image_in(wanted), now)

    def restamped(self, stamp_ns: int, wanted: Collection[str], now: float) -> Messages:
        """The latest calibration under this stamp."""
        model = self.model(now)
        return self.info_messages(model, stamp_ns, wanted, model.has_image_in(wanted), now)

    def reads_images(self, wanted: Collection[str]) -> bool:
        return any(self._topics.get(name) in wanted for name in IMAGE_OUTPUTS)

    def transforms(self, now: float) -> list[Transform]:
        """The pose that a file gives, and the frame of a turned view."""
        model = self.model(now)
        frame_ids, own_frame = model.frame_ids, model.rectification and model.rectification.own_frame
        return model.mounting + ([Transform(frame_ids.raw, frame_ids.rectified, own_frame)] if own_frame else [])

    def review(self, is_read: bool, now: float, extra: Mapping[str, object] | None = None) -> Status:
        if not is_read:
            self.health.forget_frame()
        well = "Running." if is_read else "Idle: nobody reads an image topic."
        return self.health.review(now, well, {"tables built": self.tables_built, **(extra or {})})

    # The last steps of the methods above. A stereo pair calls these with a model that it has put in its place.

    def frame_messages(
        self, model: CameraModel, header: Header, frame: Frame, wanted: Collection[str], has_frames: bool, now: float
    ) -> Messages:
        """The calibrations come first, so that a reader has them when the images arrive."""
        calibrations = self._calibration_outputs.with_frame(model, header.stamp_ns, wanted, has_frames, now)
        return calibrations | self._image_outputs.of_frame(model, header, frame, wanted, now)

    def info_messages(
        self, model: CameraModel, stamp_ns: int, wanted: Collection[str], has_frames: bool, now: float
    ) -> Messages:
        self._calibration_outputs.owe(model, stamp_ns, now)
        return self._owed(model, wanted, has_frames, now)

    def tick_messages(
        self, model: CameraModel, clock_ns: int, wanted: Collection[str], has_frames: bool, now: float
    ) -> Messages:
        self._calibration_outputs.follow_changes(model, clock_ns, now)
        return self._owed(model, wanted, has_frames, now)

    def _owed(self, model: CameraModel, wanted: Collection[str], has_frames: bool, now: float) -> Messages:
        return self._calibration_outputs.owed(model, () if self.is_in_doubt(now) else wanted, has_frames, now)

    def _reads_infos(self, wanted: Collection[str]) -> bool:
        """Whether an output is wanted that follows each camera_info."""
        names = (INFO, *FOXGLOVE_TOPICS) if self.reads_images(wanted) else (INFO, INFO_RECT, *FOXGLOVE_TOPICS)
        return any(self._topics.get(name) in wanted for name in names)
