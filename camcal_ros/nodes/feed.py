"""Where a camera's calibration comes from: the camera_info topic, or a file."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.plausibility import warnings_for
from camcal_ros.geometry.unchecked import UncheckedCalibration, checked
from camcal_ros.messages.camera_info import decode_camera_info
from camcal_ros.messages.pairing import InfoHistory
from camcal_ros.nodes.endpoints import Input
from camcal_ros.nodes.health import Health
from camcal_ros.nodes.stalls import STALL_S
from camcal_ros.nodes.topics import why_absent
from camcal_ros.settings import Settings

# What a file gave; None where there is no file and the topic is used.
Loaded = Calibration | CamcalError | None


@dataclass(frozen=True)
class Assessed:
    """A calibration with its warnings, or none with the reason."""

    camera: Calibration | None
    problems: dict[str, str]

    @staticmethod
    def of(loaded: Calibration | CamcalError) -> "Assessed":
        if isinstance(loaded, CamcalError):
            return Assessed(None, {"unusable calibration": f"The calibration cannot be used. {loaded}"})
        return Assessed(loaded, warnings_for(loaded))


class CalibrationFeed:
    def __init__(self, node: Node, name: str, health: Health, on_info: Callable[[int], None]) -> None:
        self._node, self._health, self._on_info = node, health, on_info
        self.input = Input(node, CameraInfo, name, 20, self._receive)
        self._history = InfoHistory[UncheckedCalibration]()
        self._assessed = LruCache[Assessed](8)
        self._settings = Settings()
        self._file: Assessed | None = None
        self._newest: UncheckedCalibration | None = None
        self._info_frame = ""
        self._listening_since = time.monotonic()
        self.stamp_ns = 0

    @property
    def is_file(self) -> bool:
        return self._file is not None

    @property
    def comes_with_frames(self) -> bool:
        return not self.is_file and self._history.comes_with_frames

    @property
    def camera(self) -> Calibration | None:
        """The latest."""
        latest = self._latest()
        return latest.camera if latest else None

    def configure(self, settings: Settings, file: Loaded) -> None:
        if self.is_file:
            self._listening_since = time.monotonic()
        self._settings, self._file = settings, None if file is None else Assessed.of(file)
        if self._file:
            self._health.report(self._file.problems)

    def would_give(self, settings: Settings, file: Loaded) -> Calibration | None:
        """The latest calibration under other settings. Raises if they spoil one that works."""
        if isinstance(file, Calibration):
            return file
        if file is None and self._newest and self._assess(self._newest).camera:
            return checked(self._newest, settings)
        return None

    def tick(self) -> None:
        self.input.update(active=not self.is_file)

    def for_frame(self, stamp_ns: int, arrived_at: float) -> Calibration | None:
        if file := self._file:
            return file.camera
        unchecked = self._history.for_frame(stamp_ns, arrived_at + self._settings.info_wait)
        return self._assess(unchecked).camera if unchecked else None

    def frame_id(self, image_frame: str, namespace: str) -> str:
        """The optical frame. A file's images know better than the file; with no word from either, it is made up."""
        if not self._file:
            return self._settings.frame_id or self._info_frame or image_frame
        camera = self._file.camera
        name = namespace.rpartition("/")[2] or (camera and camera.name) or "camera"
        return self._settings.frame_id or image_frame or (camera and camera.frame_id) or f"{name}_optical_frame"

    def problems(self) -> dict[str, str]:
        if latest := self._latest():
            return latest.problems
        if time.monotonic() - self._listening_since < STALL_S:
            return {}
        topic = self.input.topic
        if self.input.publishers:
            why = f"{topic} has a publisher, but nothing has come. If it sent only once, it must be transient-local."
        else:
            why = why_absent(self._node, topic, self.input.type_name, "camera_info")
        return {"no camera_info": f"No camera_info has arrived. {why} Or set camera_info_url to a calibration file."}

    def _latest(self) -> Assessed | None:
        return self._file or (self._assess(self._newest) if self._newest else None)

    def _assess(self, unchecked: UncheckedCalibration) -> Assessed:
        settings = self._settings

        def assess() -> Assessed:
            try:
                return Assessed.of(checked(unchecked, settings))
            except CamcalError as error:
                return Assessed.of(error)

        return self._assessed.get((unchecked, settings), assess)

    def _receive(self, data: bytes) -> None:
        with self._health.surviving():
            header, unchecked = decode_camera_info(data)
            # The same object again lets the caches compare by identity.
            unchecked = self._newest if self._newest and unchecked == self._newest else unchecked
            self._newest, self._info_frame, self.stamp_ns = unchecked, header.frame_id, header.stamp_ns
            self._history.add(header.stamp_ns, unchecked)
            self._health.count("camera_info")
            self._health.report(self._assess(unchecked).problems)
            self._on_info(header.stamp_ns)
