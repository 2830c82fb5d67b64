"""One camera: what camera_node is, stereo_node is twice, and `camcal bag` is for each image topic."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from camcal_ros.cameras.calibration_outputs import CalibrationOutputs
from camcal_ros.cameras.calibration_source import CalibrationSource, CheckResult, FileResult
from camcal_ros.cameras.frame_ids import FrameIds, made_up_frame
from camcal_ros.cameras.health import Health, Status, problem_from
from camcal_ros.cameras.image_checks import image_warnings
from camcal_ros.cameras.image_outputs import ImageOutputs
from camcal_ros.cameras.info_history import same_frame
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.cameras.topics import (
    FOXGLOVE_TOPICS,
    IMAGE_OUTPUTS,
    INFO,
    INFO_RECT,
    Messages,
    output_topics,
)
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.lru_cache import LastResult, LruCache
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.messages import foxglove
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.rectifier import RectifiedImage
from camcal_ros.settings import Settings

# Frames from before and after a change of calibration, or of two cameras on one topic, are in work together.
_TABLES = 2


@dataclass(frozen=True)
class CameraSetup:
    """What stays the same for as long as a camera runs."""

    image_topic: str = "image_raw"
    topics: Mapping[str, str] = field(default_factory=output_topics)
    # The last part of its namespace.
    name: str = ""
    foxglove_encoding: str = "ros2"
    # Of the `compressed` transport.
    codec: str = "jpeg"


class Camera:
    """Takes a camera's images, infos and TF, and gives its outputs. `on_image` may run on other threads."""

    def __init__(
        self, setup: CameraSetup, settings: Settings, health: Health, calibrations: CalibrationSource | None = None
    ) -> None:
        self.setup, self.health = setup, health
        self._calibrations = calibrations or CalibrationSource(settings)
        self._configuration = settings, Pipeline(settings, _TABLES)
        self._is_live = is_live = not self._calibrations.looks_ahead
        self._calibration_outputs = CalibrationOutputs(foxglove.codec_named(setup.foxglove_encoding), health, is_live)
        self._image_outputs = ImageOutputs(setup.codec, health, is_live)
        self._tf, self._mounted = TfTree(), LruCache[Calibration](4)
        self._last_model, self._last_warnings = LastResult[CameraModel](), LastResult[dict[str, str]]()
        self._image_frames: deque[str] = deque(maxlen=32)
        self._image_size: tuple[int, int] | None = None
        self._last_info = Header(0, "")

    @property
    def is_from_file(self) -> bool:
        return self._calibrations.is_file

    @property
    def infos_come_with_frames(self) -> bool:
        return self._calibrations.comes_with_frames

    @property
    def knows_its_frame(self) -> bool:
        return bool(self._image_frames or self._configuration[0].frame_id)

    def check(self, settings: Settings, file: FileResult, now: float) -> None:
        """Raises CamcalError if these settings do not fit the camera, or spoil a calibration that works."""
        pipeline, header = Pipeline(settings), self._latest_header()
        found = self._calibrations.with_options(settings, file).look_up(header, self._image_size, now)[0]
        if found.calibration and (self.knows_its_frame or not settings.needs_pose):
            frame_id = self._optical_frame(settings, header, found.calibration)
            pipeline.rectification(self._with_pose(found.calibration, settings, frame_id))
        elif not found.calibration and file is None and not self.is_from_file and self.model(now).calibration:
            raise CamcalError(" ".join(found.problems.values()))

    def configure(self, settings: Settings, file: FileResult) -> None:
        self._calibrations.configure(settings, file)
        self._configuration = settings, self._configuration[1].with_options(settings)

    def on_tf(self, tree: TfTree) -> None:
        self._tf = tree

    def on_header(self, header: Header, size: tuple[int, int] | None = None) -> None:
        """For each image as it arrives, also one that is never worked on."""
        self.health.count("input")
        self._image_frames.append(header.frame_id)
        self._image_size = size or self._image_size

    def awaits_info(self, header: Header, arrived_at: float) -> bool:
        return self._calibrations.awaits(header, arrived_at)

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
        return any(self.setup.topics.get(name) in wanted for name in IMAGE_OUTPUTS)

    def transforms(self, now: float) -> list[Transform]:
        """The pose that a file gives, and the frame of a turned view."""
        model = self.model(now)
        frame_ids, own_frame = model.frame_ids, model.rectification and model.rectification.own_frame
        return model.mounting + ([Transform(frame_ids.raw, frame_ids.rectified, own_frame)] if own_frame else [])

    def review(self, is_read: bool, now: float, extra: Mapping[str, object] | None = None) -> Status:
        if not is_read:
            self.health.report_frame({}, now)
        well = "Running." if is_read else "Idle: nobody reads an image topic."
        return self.health.review(now, well, {"tables built": self._configuration[1].tables_built, **(extra or {})})

    # The steps of the methods above. A stereo pair takes them one by one, and puts the model in its place between.

    def take_info(self, header: Header, info: UncheckedCalibration, now: float) -> bool:
        """Whether it describes this camera, and not another on the same topic."""
        self._calibrations.add(header, info, now)
        if not self._calibrations.is_of_one_frame:
            found = self._look_up(self._latest_header(header), self._image_size, now).calibration
            if found and not same_frame(found.frame_id, header.frame_id):
                return False
        self._last_info = header
        return True

    def model(self, now: float, stamp_ns: int | None = None) -> CameraModel:
        """For the images as they were last seen, under the latest calibration or that of `stamp_ns`."""
        header = self._latest_header()
        header = header if stamp_ns is None else replace(header, stamp_ns=stamp_ns)
        found = self._look_up(header, self._image_size, now)
        model = self._model(header, self._image_size, found)
        if "size mismatch" in model.problems:  # those images do not fit, but the next ones may
            model = self._model(header, None, found)
        if "no pose" in model.problems and not self.knows_its_frame:  # TF is asked once an image names the frame
            model = replace(model, problems=found.problems)
        return model

    def model_for(self, header: Header, frame: Frame, now: float) -> CameraModel:
        self._image_size = frame.size
        found, match = self._calibrations.look_up(header, frame.size, now, frozenset(self._image_frames))
        self._calibrations.note_served(header, match)
        model = self._model(header, frame.size, found)
        camera = model.calibration if model.rectification else None
        kind = camera, frame.size, frame.encoding
        warnings = self._last_warnings.get((model.pipeline, kind), lambda: model.pipeline.warnings(*kind))
        if camera:
            warnings = warnings | image_warnings(self.setup.image_topic, frame, camera, model.settings)
        return replace(model, problems={**model.problems, **warnings}) if warnings else model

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
        return self._calibration_outputs.owed(model, wanted, has_frames, now)

    def tick_messages(
        self, model: CameraModel, clock_ns: int, wanted: Collection[str], has_frames: bool, now: float
    ) -> Messages:
        self._calibration_outputs.follow_changes(model, clock_ns, now)
        return self._calibration_outputs.owed(model, wanted, has_frames, now)

    def _reads_infos(self, wanted: Collection[str]) -> bool:
        """Whether an output is wanted that follows each camera_info."""
        names = (INFO, *FOXGLOVE_TOPICS) if self.reads_images(wanted) else (INFO, INFO_RECT, *FOXGLOVE_TOPICS)
        return any(self.setup.topics.get(name) in wanted for name in names)

    def _latest_header(self, info: Header | None = None) -> Header:
        """That of an image which this info, by default the last, would describe."""
        info, seen = info or self._last_info, tuple(self._image_frames)
        own = (frame_id for frame_id in seen if same_frame(frame_id, info.frame_id) and not self.is_from_file)
        return Header(info.stamp_ns, next(own, seen[-1] if seen else "" if self.is_from_file else info.frame_id))

    def _look_up(self, header: Header, size: tuple[int, int] | None, now: float) -> CheckResult:
        return self._calibrations.look_up(header, size, now, frozenset(self._image_frames))[0]

    def _model(self, header: Header, size: tuple[int, int] | None, found: CheckResult) -> CameraModel:
        """Each frame, info and tick asks for it, and it seldom changes."""
        made_from = self._configuration, self.is_from_file, self._tf, header.frame_id, size, found
        return self._last_model.get(made_from, lambda: self._new_model(header, size, found))

    def _new_model(self, header: Header, size: tuple[int, int] | None, found: CheckResult) -> CameraModel:
        settings, pipeline = self._configuration
        camera, problems, rectification = found.calibration, found.problems, None
        raw = self._optical_frame(settings, header, camera)
        if camera:
            try:
                rectification = pipeline.rectification(self._with_pose(camera, settings, raw), size)
            except CamcalError as error:  # the distorted outputs go on
                problems = {**problem_from(error), **problems}
        info_frame = camera.frame_id if camera and not (settings.frame_id or self.is_from_file) else ""
        return CameraModel(
            settings,
            pipeline,
            self.setup.topics,
            FrameIds.of_camera(raw, rectification, info_frame),
            camera,
            self.is_from_file,
            rectification,
            rectification.rectified if rectification else None,
            size if settings.rescale_calibration else None,
            problems,
        )

    def _optical_frame(self, settings: Settings, header: Header, camera: Calibration | None) -> str:
        # An image that holds both eyes of a pair names one frame, and only their infos can tell them apart.
        of_eye = camera.frame_id if camera and settings.stereo_layout != "separate" and not self.is_from_file else ""
        if frame_id := settings.frame_id or of_eye or header.frame_id:
            return frame_id
        return made_up_frame(self.setup.name, camera) if self.is_from_file else camera.frame_id if camera else ""

    def _with_pose(self, camera: Calibration, settings: Settings, frame_id: str) -> Calibration:
        if camera.vehicle_from_camera or not settings.needs_pose:
            return camera
        tree, vehicle = self._tf, settings.vehicle_frame
        return self._mounted.get(
            (camera, tree, vehicle, frame_id),
            lambda: replace(camera, vehicle_from_camera=tree.lookup(vehicle, frame_id)),
        )
