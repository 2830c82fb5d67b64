"""What is known of a camera from its inputs, and the model that follows from that."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from camcal_ros.cameras.calibration_source import CalibrationSource, CheckResult, FileResult
from camcal_ros.cameras.frame_ids import FrameIds, made_up_frame
from camcal_ros.cameras.health import Health, problem_from
from camcal_ros.cameras.image_checks import image_warnings
from camcal_ros.cameras.info_listener import InfoListener
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.cameras.topics import output_topics
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.lru_cache import LastResult, LruCache
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.pipeline import Pipeline
from camcal_ros.messages.header import Header, same_frame
from camcal_ros.settings import Settings

# Frames from before and after a change of calibration, or of two cameras on one topic, are in work together.
_TABLES = 2
_KEPT_IMAGES = 32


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


class CameraTracker(InfoListener):
    """Follows a camera's infos, images, settings and TF, and gives its model for any frame or moment."""

    def __init__(self, setup: CameraSetup, settings: Settings, health: Health, calibrations: CalibrationSource) -> None:
        super().__init__(health, calibrations)
        self.setup, self._topics = setup, setup.topics
        # One value, so that another thread never gets the settings of one and the pipeline of the next.
        self._configuration = settings, Pipeline(settings, _TABLES)
        self._tf, self._mounted = TfTree(), LruCache[Calibration](4)
        self._last_model, self._last_warnings = LastResult[CameraModel](), LastResult[dict[str, str]]()
        self._image_frames: deque[str] = deque(maxlen=_KEPT_IMAGES)
        self._image_size: tuple[int, int] | None = None
        self._last_info = Header(0, "")

    @property
    def knows_its_frame(self) -> bool:
        settings, _ = self._configuration
        return bool(self._image_frames or settings.frame_id)

    @property
    def depends_on_images(self) -> bool:
        """Whether its calibrations need an image's frame or size, so that one must be seen although nobody reads it."""
        settings, _ = self._configuration
        return not settings.frame_id or settings.rescale_calibration or self._calibrations.is_shared

    @property
    def tables_built(self) -> int:
        _, pipeline = self._configuration
        return pipeline.tables_built

    def check(self, settings: Settings, file: FileResult, now: float) -> None:
        """Raises CamcalError if these settings do not fit the camera, or spoil a calibration that works."""
        pipeline, header = Pipeline(settings), self._latest_header()
        found = self._calibrations.with_options(settings, file).look_up(header, self._image_size, now)[0]
        if found.calibration and (self._image_frames or not settings.needs_pose):
            frame_id = self._optical_frame(settings, header, found.calibration)
            pipeline.rectification(self._with_pose(found.calibration, settings, frame_id))
        elif not found.calibration and file is None and not self.is_from_file and self.model(now).calibration:
            raise CamcalError(" ".join(found.problems.values()))

    def configure(self, settings: Settings, file: FileResult) -> None:
        self._calibrations.configure(settings, file)
        _, pipeline = self._configuration
        self._configuration = settings, pipeline.with_options(settings)

    def on_tf(self, tree: TfTree) -> None:
        self._tf = tree

    def on_header(self, header: Header, size: tuple[int, int] | None = None, is_of_new_driver: bool = False) -> None:
        """For each image as it arrives, also one that is never worked on."""
        self.health.count("input")
        self._image_frames.append(header.frame_id)
        if is_of_new_driver:  # the frames that the last one named are no other camera's
            self._image_frames = deque([header.frame_id], maxlen=_KEPT_IMAGES)
            self._calibrations.note_new_driver()
        self._image_size = size or self._image_size

    def take_info(self, header: Header, info: UncheckedCalibration, now: float) -> bool:
        """Whether it describes this camera, and not another on the same topic."""
        self.health.report(self._calibrations.add(header, info, now), now)
        if not self._calibrations.has_only(header.frame_id):
            found = self._look_up(self._latest_header(header), self._image_size, now).calibration
            if found and not same_frame(found.frame_id, header.frame_id):
                return False
        self._last_info = header
        return True

    def is_in_doubt(self, now: float) -> bool:
        """Whether `model` may rest on another camera's info, because its own has not had the time to come."""
        return self._calibrations.is_in_doubt(self._latest_header().frame_id, now)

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
            self._topics,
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
        of_eye = camera.frame_id if camera and settings.has_both_eyes and not self.is_from_file else ""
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
