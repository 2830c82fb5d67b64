"""What the three nodes share: settings as parameters, and calibration files that follow them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.nodes.feed import Loaded
from camcal_ros.nodes.health import Health
from camcal_ros.nodes.heartbeat import Heartbeat
from camcal_ros.nodes.static_tf import StaticTf, Transform
from camcal_ros.settings import DECLARED, SOURCE_SETTINGS, Settings


class SettingsNode(Node, ABC):
    """A bad setting raises CamcalError at start-up, and is refused later. A bad file is reported and tried again."""

    def __init__(self, node_name: str, names: tuple[str, ...], defaults: Settings, **options: Any) -> None:
        super().__init__(node_name, **options)
        self._setting_names = names
        self._static_tf = StaticTf(self)
        with self._destroyed_on_error():
            self._settings = defaults.updated({name: self._declare(name, getattr(defaults, name)) for name in names})
        # rclpy ignores an override that names no parameter, and has no public way to list them.
        for name in getattr(self, "_parameter_overrides", {}):
            if name not in DECLARED and not self.has_parameter(name) and not name.startswith("qos_overrides"):
                self.get_logger().warning(f"There is no parameter {name}; it is ignored.{did_you_mean(name, names)}")

    @property
    def _camera_name(self) -> str:
        """What ${NAME} in a URL stands for."""
        return self.get_namespace().rpartition("/")[2] or "camera"

    def _read_files(self, settings: Settings) -> Sequence[Calibration | None]:
        """For each camera, its calibration, or None where it comes from the topic."""
        url = settings.camera_info_url
        return [CalibrationFile.open(url, settings, self._camera_name).chosen() if url else None]

    @abstractmethod
    def _check(self, settings: Settings, files: Sequence[Loaded]) -> None:
        """Raises if the settings do not fit the cameras."""

    @abstractmethod
    def _configure(self, files: Sequence[Loaded]) -> None: ...

    @abstractmethod
    def _tick(self) -> None: ...

    @abstractmethod
    def _transforms(self) -> list[Transform]: ...

    @abstractmethod
    def _review(self) -> list[DiagnosticStatus]: ...

    def _start(self, health: Health, cameras: int = 1) -> None:
        """The last thing that a subclass's constructor does."""
        self._files: Sequence[Loaded] = [None] * cameras
        self._load()
        self.add_on_set_parameters_callback(self._on_set)
        Heartbeat(self, health, self._beat, self._retry_and_review)

    @contextmanager
    def _destroyed_on_error(self) -> Iterator[None]:
        try:
            yield
        except CamcalError:
            Node.destroy_node(self)
            raise

    def _declare(self, name: str, default: Any) -> Any:
        # Dynamic typing, because YAML makes 90 an integer and a camera named 2 a number.
        about = ParameterDescriptor(
            description=DECLARED[name].description, read_only=not DECLARED[name].live, dynamic_typing=True
        )
        if not self.has_parameter(name):
            self.declare_parameter(name, list(default) if isinstance(default, tuple) else default, about)
        return self.get_parameter(name).value

    def _load(self) -> None:
        try:
            self._files = self._read_files(self._settings)
        except CamcalError as error:
            self._files = [error] * len(self._files)
        self._configure(self._files)

    def _beat(self) -> None:
        self._tick()
        if self._settings.publish_tf:
            self._static_tf.update(self._transforms())

    def _retry_and_review(self) -> list[DiagnosticStatus]:
        if isinstance(self._files[0], CamcalError):
            self._load()
        return self._review()

    def _on_set(self, parameters: list[Any]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters if parameter.name in self._setting_names}
        if not values:
            return SetParametersResult(successful=True)
        try:
            settings = self._settings.updated(values)
            files = self._read_files(settings) if values.keys() & set(SOURCE_SETTINGS) else self._files
            self._check(settings, files)
        except CamcalError as error:
            self.get_logger().warning(f"Refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._settings, self._files = settings, files
        self._configure(files)
        return SetParametersResult(successful=True)
