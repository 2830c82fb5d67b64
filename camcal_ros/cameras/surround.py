"""A vehicle's cameras as one: what surround_node is, and `camcal bag --surround`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Protocol

from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Status, problem_from
from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.surround_matcher import FrameSet
from camcal_ros.cameras.surround_outputs import SurroundOutputs, frame_of, transforms_of
from camcal_ros.cameras.tf_tree import TfTree
from camcal_ros.cameras.topics import Messages
from camcal_ros.common.errors import CamcalError, FrameError
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.surround.canvas import Canvas
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.surround.stitcher import Stitcher
from camcal_ros.messages.header import Header
from camcal_ros.messages.tf import Transform
from camcal_ros.settings import Settings

# While there are no pictures, the calibration is published this often by itself.
_IDLE_PERIOD_S = 1.0
_LEFT_OUT = "Its part of the picture is left to its neighbours, or blank."


class Undecoded(Protocol):
    """An image message, live or recorded, of which only the header has been read."""

    @property
    def header(self) -> Header: ...

    def decode(self, encoding: str) -> Frame: ...


def camera_settings(settings: Settings) -> Settings:
    """For each camera of the rig, which only finds its calibration. The view and its frame are the rig's."""
    kept = ("distortion_model", "image_width", "image_height", "driver_binning", "rescale_calibration", "encoding")
    return Settings(debayer=settings.debayer, **{name: getattr(settings, name) for name in kept})


class SurroundRig:
    """Joins the sets that a SurroundMatcher gives. `on_frames` may run on one other thread."""

    def __init__(self, cameras: Mapping[str, Camera], outputs: SurroundOutputs, settings: Settings) -> None:
        self._cameras, self._outputs, self._health = cameras, outputs, outputs.health
        self._healths = {name: camera.health for name, camera in cameras.items()}
        # One value, so that another thread never gets the settings of one and the stitcher of the next.
        self._configuration = settings, Stitcher(settings)
        self._masks: Mapping[str, Array] = {}
        self._tf = TfTree()
        self._left_out: list[str] = []
        self._described_at = -1e9

    @property
    def _settings(self) -> Settings:
        return self._configuration[0]

    @property
    def _stitcher(self) -> Stitcher:
        return self._configuration[1]

    def check(self, settings: Settings, now: float) -> None:
        """Raises CamcalError if these settings give no picture, wherever the cameras turn out to be."""
        positions = [camera.mounting("A surround view").t for camera in self._placed(settings, now).values()]
        Canvas.around(positions or [(0, 0, 1)], settings.footprint, settings)

    def configure(self, settings: Settings, files: Mapping[str, FileResult], masks: Mapping[str, Array]) -> None:
        for name, camera in self._cameras.items():
            camera.configure(camera_settings(settings), files[name])
        if settings != self._settings or masks is not self._masks:  # not for each retry of a bad file
            self._configuration, self._masks = (settings, Stitcher(settings, masks)), masks

    def on_tf(self, tree: TfTree) -> None:
        self._tf = tree

    def reads_images(self, wanted: Collection[str]) -> bool:
        return bool(self._outputs.images_in(wanted))

    def on_frames(self, found: FrameSet[Undecoded], wanted: Collection[str], now: float) -> Messages:
        """A camera that cannot be used is named, and the picture is made without it."""
        if not self.reads_images(wanted):
            return {}
        settings, stitcher = self._configuration
        for name, offset_s in found.missing.items():
            self._healths[name].count("missing")
            self._healths[name].report_frame(_why_missing(offset_s, settings.sync_tolerance), now)
        ready = {}
        for name, image in found.frames.items():
            with self._healths[name].dropping(now, CamcalError):
                frame = image.decode(settings.encoding)
                model = self._cameras[name].model_for(image.header, frame, now)
                ready[name] = self._with_pose(model, settings), frame, model.problems
        self._left_out = list(self._cameras)
        if not ready:
            return {}
        # Cameras that have no frame count too, or the picture would move whenever one stops.
        placed = self._placed(settings, now, but=ready) | {name: camera for name, (camera, _, _) in ready.items()}
        canvas, shots = stitcher.canvas(placed.values()), {}
        for name, (camera, frame, warnings) in ready.items():
            health = self._healths[name]
            with health.dropping(now, CamcalError):
                shots[name] = stitcher.shot(name, camera, frame, canvas)
                health.report_frame(warnings, now)
                health.count("output")
        self._left_out = [name for name in self._cameras if name not in shots]
        if not shots:
            return {}
        header, self._described_at = Header(found.stamp_ns, frame_of(canvas, settings)), now
        images = self._outputs.of_shots(stitcher, shots, header, wanted, settings, now)
        return self._outputs.of_canvas(canvas, header, wanted) | images

    def try_frame(self, name: str, header: Header, frame: Frame, now: float) -> None:
        """Raises CamcalError if such a frame can add nothing to the picture."""
        settings, stitcher = self._configuration
        camera = self._with_pose(self._cameras[name].model_for(header, frame, now), settings)
        stitcher.shot(name, camera, frame, stitcher.canvas((self._placed(settings, now) | {name: camera}).values()))

    def on_tick(self, clock_ns: int, wanted: Collection[str], now: float) -> Messages:
        """For several times a second, live. `clock_ns` is the ROS clock."""
        if now - self._described_at < _IDLE_PERIOD_S or not (canvas := self._canvas(now)):
            return {}
        self._described_at = now
        return self._outputs.of_canvas(canvas, Header(clock_ns, frame_of(canvas, self._settings)), wanted)

    def transforms(self, now: float) -> list[Transform]:
        """Where the ground view's pinhole stands."""
        canvas = self._canvas(now)
        return transforms_of(canvas, self._settings) if canvas else []

    def problems_of(self, name: str, now: float) -> dict[str, str]:
        """Those that show without a frame: of the camera's calibration, and of its pose."""
        camera, settings = self._cameras[name], self._settings
        model = camera.model(now)
        if model.calibration and (camera.knows_its_frame or not camera.is_from_file):
            try:
                self._with_pose(model, settings)
            except CamcalError as error:
                return {**model.problems, **problem_from(error)}
        return dict(model.problems)

    def pictures_missed(self, name: str) -> int:
        return self._healths[name].totals["missing"]

    def warnings(self) -> dict[str, str]:
        return self._stitcher.idle_warning()

    def review(self, is_read: bool, now: float) -> list[Status]:
        """One status for the picture, and one for each camera."""
        well, statuses = "Running." if is_read else "Idle: nobody reads an image topic.", []
        for name, health in self._healths.items():
            if not is_read:
                health.forget_frame()
            health.report(self.problems_of(name, now), now)
            statuses.append(health.review(now, well, {"pictures missed": self.pictures_missed(name)}))
        if not is_read:
            self._health.forget_frame()
        self._health.report(self.warnings(), now)
        own = self._health.review(now, well, {"tables built": self._stitcher.tables_built})
        if is_read and (unwell := [status.label for status in statuses if not status.is_ok]):
            lacking = f"The picture lacks {', '.join(self._left_out)}. " if self._left_out else ""
            text = f"{lacking}See the status of {', '.join(unwell)}."
            own = replace(own, is_ok=False, message=text if own.is_ok else f"{own.message} {text}")
        return [replace(own, label="surround"), *statuses]

    def _canvas(self, now: float) -> Canvas | None:
        settings, stitcher = self._configuration
        placed = self._placed(settings, now)
        return stitcher.canvas(placed.values()) if placed else None

    def _placed(self, settings: Settings, now: float, but: Collection[str] = ()) -> dict[str, Calibration]:
        """The cameras whose calibration and pose are known."""
        placed = {}
        for name in self._cameras.keys() - set(but):
            try:
                placed[name] = self._with_pose(self._cameras[name].model(now), settings)
            except CamcalError:
                continue  # `problems_of` says why
        return placed

    def _with_pose(self, model: CameraModel, settings: Settings) -> Calibration:
        """A file's own pose goes before that of /tf_static."""
        if model.calibration is None:
            raise FrameError(*model.why_unrectified)
        pose = model.calibration.vehicle_from_camera or self._tf.lookup(settings.vehicle_frame, model.frame_ids.raw)
        return replace(model.calibration, vehicle_from_camera=pose)


def _why_missing(offset_s: float | None, tolerance_s: float) -> dict[str, str]:
    if offset_s is None:
        return {"stopped": f"Its images have stopped, or not begun. {_LEFT_OUT} Check its driver and its cable."}
    return {
        "out of step": f"Its nearest stamp is {abs(offset_s):.3f} s from the picture's, and sync_tolerance is "
        f"{tolerance_s:g} s. {_LEFT_OUT} Raise sync_tolerance, or give the cameras one clock."
    }
