"""What the nodes share: settings as parameters, and calibration files that follow them."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from camcal_ros import ignored_settings
from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.health import Health, Status
from camcal_ros.common.errors import CamcalError, did_you_mean
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.nodes.ros.diagnostics import Heartbeat
from camcal_ros.settings import DECLARED, NODE_SETTINGS, SOURCE_SETTINGS, Settings


class SettingsNode(Node, ABC):
    """A bad setting raises CamcalError at start-up, and is refused later. A bad file is reported and tried again."""

    def __init__(self, node_name: str, executable: str, defaults: Settings, **options: Any) -> None:
        super().__init__(node_name, **options)
        self._setting_names = names = NODE_SETTINGS[executable]
        # rclpy ignores an override that names no parameter, and has no public way to list them.
        self._given = {name: one.value for name, one in getattr(self, "_parameter_overrides", {}).items()}
        with self._destroyed_on_error():
            defaults = self._defaults(defaults)
            self._settings = defaults.updated({name: self._declare(name, getattr(defaults, name)) for name in names})
        self._ignored: dict[str, str] = {}
        for name, value in self._given.items():
            if name in DECLARED and name not in names:
                if text := ignored_settings.of_another_node(name, value, executable):
                    self._ignored[f"ignored {name}"] = text
            elif not self.has_parameter(name) and not name.startswith("qos_overrides"):
                self.get_logger().warning(f"There is no parameter {name}; it is ignored.{did_you_mean(name, names)}")

    @abstractmethod
    def _check(self, settings: Settings, files: Sequence[FileResult]) -> None:
        """Raises CamcalError if the settings do not fit the cameras."""

    @abstractmethod
    def _configure(self, files: Sequence[FileResult]) -> None:
        """Gives the cameras `self._settings`, and each its file."""

    @abstractmethod
    def _tick(self, now: float) -> None:
        """Ten times a second: follows the graph, and publishes what is due."""

    @abstractmethod
    def _review(self, now: float) -> list[Status]:
        """Once a second: the entries of /diagnostics."""

    def _defaults(self, defaults: Settings) -> Settings:
        """For a node whose defaults depend on what the user has given."""
        return defaults

    def _read_files(self, settings: Settings) -> Sequence[FileResult]:
        """For each camera, its calibration, or None where it comes from the topic."""
        url = settings.camera_info_url
        return [CalibrationFile.open(url, settings, self._camera_name or "camera").chosen() if url else None]

    @property
    def _camera_name(self) -> str:
        """What ${NAME} in a URL stands for."""
        return self.get_namespace().rpartition("/")[2]

    @property
    def _clock_ns(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _start(self, health: Health, cameras: int = 1) -> None:
        """The last thing that a subclass's constructor does. `health` takes the problems of the node as a whole."""
        self._first_health = health
        self._files: Sequence[FileResult] = [None] * cameras
        self._load()
        self._report_ignored(time.monotonic())
        self.add_on_set_parameters_callback(self._on_set)
        Heartbeat(self, health, self._tick, self._retry_and_review)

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

    def _retry_and_review(self, now: float) -> list[Status]:
        if any(isinstance(file, CamcalError) for file in self._files):
            self._load()
        self._report_ignored(now)
        return self._review(now)

    def _report_ignored(self, now: float) -> None:
        self._first_health.report({**self._ignored, **ignored_settings.without_effect(self._settings)}, now)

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
