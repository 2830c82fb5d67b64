"""surround_node: one picture from a vehicle's cameras."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.surround import SurroundRig, camera_settings
from camcal_ros.cameras.surround_matcher import FrameSet, SurroundMatcher
from camcal_ros.cameras.surround_outputs import SurroundOutputs, surround_topics
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.surround import RigFiles
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.inputs import ImageInput, InfoInput, ReceivedImage
from camcal_ros.nodes.ros.node_log import NodeLog
from camcal_ros.nodes.ros.publishers import Publishers
from camcal_ros.nodes.ros.settings_node import SettingsNode
from camcal_ros.nodes.ros.static_tf import StaticTf
from camcal_ros.nodes.ros.worker import Worker
from camcal_ros.settings import SURROUND_DEFAULTS, Settings

_SUBSCRIBING_S = 1.5


class SurroundNode(SettingsNode):
    """Joins each camera's `NAME/image_raw` into `surround/image_rect_color`. `options` are `rclpy.node.Node`'s."""

    def __init__(self, node_name: str = "surround_node", **options: Any) -> None:
        super().__init__(node_name, "surround_node", Settings().updated(SURROUND_DEFAULTS), **options)
        settings, topics = self._settings, surround_topics()
        self._health = Health(NodeLog(self))
        self._cameras: dict[str, Camera] = {}
        self._healths: dict[str, Health] = {}
        self._images: dict[str, ImageInput] = {}
        self._infos: dict[str, InfoInput] = {}
        with self._destroyed_on_error():
            self._rig_files = RigFiles.open(settings.calibration_dir, settings.camera_names, settings)
            for name in self._rig_files.cameras:
                self._connect(name)
            self._rig = SurroundRig(self._cameras, SurroundOutputs(topics, self._health), settings)
            self._check(settings, ())
            inputs = [one.topic for one in self._images.values()] + [one.topic for one in self._infos.values()]
            self._outputs = Publishers(self, [topics], inputs)
        self._matcher = SurroundMatcher[ReceivedImage](self._cameras)
        self._tf = StaticTf(self, self._healths.values())
        self._worker = Worker(self._join, [self._health])
        self.get_logger().info(f"Joining {', '.join(inputs[: len(self._images)])} while the picture is read.")
        self._start(self._health, cameras=len(self._cameras))

    def destroy_node(self) -> None:
        self._worker.stop()
        super().destroy_node()

    def _connect(self, name: str) -> None:
        settings, health = self._settings, Health(NodeLog(self), name)
        images = ImageInput(self, f"{name}/image_raw", settings.image_transport, health, partial(self._on_image, name))
        camera = Camera(CameraSetup(images.topic, {}, name.rpartition("/")[2]), camera_settings(settings), health)
        self._infos[name] = InfoInput(self, f"{name}/camera_info", images.topic, camera, partial(self._on_info, name))
        self._images[name], self._cameras[name], self._healths[name] = images, camera, health

    def _on_info(self, name: str, header: Header, info: UncheckedCalibration) -> None:
        self._cameras[name].take_info(header, info, time.monotonic())

    def _on_image(self, name: str, image: ReceivedImage) -> None:
        self._cameras[name].on_header(image.header, is_of_new_driver=image.is_of_new_driver)
        self._matcher.add(name, image.header.stamp_ns, image, image.arrived_at)
        self._hand_over(image.arrived_at)

    def _hand_over(self, now: float) -> None:
        for found in self._matcher.due(self._settings.sync_tolerance, now):
            self._health.count("input")
            self._worker.put(found)

    def _join(self, found: FrameSet[ReceivedImage]) -> float:
        """On the worker's thread."""
        waited_s = sum(
            self._infos[name].wait_for(image.header, image.arrived_at, self._settings.info_wait)
            for name, image in found.frames.items()
        )
        with self._health.dropping(time.monotonic()):
            messages = self._rig.on_frames(found, self._outputs.wanted(), time.monotonic())
            self._outputs.publish(messages)
            self._health.took(time.monotonic() - min(image.arrived_at for image in found.frames.values()))
        return waited_s

    def _tick(self, now: float) -> None:
        is_read = self._rig.reads_images(self._outputs.read())
        for name, camera in self._cameras.items():
            self._infos[name].update()
            self._images[name].update(is_read, wants_a_look=camera.depends_on_images)
        if not is_read:
            self._start_anew(now)
        self._rig.on_tf(self._tf.tree)
        self._hand_over(now)
        self._outputs.publish(self._rig.on_tick(self._clock_ns, self._outputs.wanted(), now))
        if self._settings.publish_tf:
            self._health.report(self._tf.publish(self._rig.transforms(now)), now)

    def _start_anew(self, now: float) -> None:
        """The next reader's first picture waits for every camera, and none is blamed before it is subscribed to."""
        self._matcher = SurroundMatcher[ReceivedImage](self._cameras)
        for health in self._healths.values():
            health.excuse(["stopped", "no calibration"], now + _SUBSCRIBING_S)

    def _review(self, now: float) -> list[Status]:
        for name, camera in self._cameras.items():
            images, infos, health = self._images[name], self._infos[name], self._healths[name]
            health.report(images.problems(camera.frames_announced, camera.infos_come_with_frames), now)
            health.report(infos.problems("calibration_dir to a folder of calibration files"), now)
        return self._rig.review(self._rig.reads_images(self._outputs.read()), now)

    def _read_files(self, settings: Settings) -> Sequence[FileResult]:
        files = RigFiles.open(settings.calibration_dir, settings.camera_names, settings)
        return [_file_result(files, name) for name in self._cameras]

    def _check(self, settings: Settings, files: Sequence[FileResult]) -> None:
        self._rig.check(settings, time.monotonic())
        self._masks = self._rig_files.masks(settings.mask_dir)

    def _configure(self, files: Sequence[FileResult]) -> None:
        self._rig.configure(self._settings, dict(zip(self._cameras, files, strict=True)), self._masks)


def _file_result(files: RigFiles, name: str) -> FileResult:
    """One camera's bad file does not stop the others."""
    try:
        return files.calibration(name)
    except CamcalError as error:
        return error
