"""stereo_node: two cameras in one process."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from camcal_ros.cameras.calibration_source import FileResult
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health, Status
from camcal_ros.cameras.pair import LEFT, RIGHT, SIDE_NAMES, SIDES, StereoPair, side_topics
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.common.errors import CamcalError
from camcal_ros.formats.loading import load_pair
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.regions import split_eyes
from camcal_ros.imaging.warp import engine
from camcal_ros.messages.header import Header
from camcal_ros.nodes.ros.inputs import ImageInput, InfoInput, ReceivedImage
from camcal_ros.nodes.ros.node_log import NodeLog
from camcal_ros.nodes.ros.publishers import Publishers
from camcal_ros.nodes.ros.readers import misled_readers
from camcal_ros.nodes.ros.row_watch import RowWatch
from camcal_ros.nodes.ros.settings_node import SettingsNode
from camcal_ros.nodes.ros.static_tf import StaticTf
from camcal_ros.nodes.ros.worker import Worker
from camcal_ros.settings import Settings


class StereoNode(SettingsNode):
    """Rectifies `left/image_raw` and `right/image_raw`. `options` are those of `rclpy.node.Node`."""

    def __init__(self, node_name: str = "stereo_node", **options: Any) -> None:
        super().__init__(node_name, "stereo_node", Settings(), **options)
        self._healths = [Health(NodeLog(self), name) for name in SIDE_NAMES]
        with self._destroyed_on_error():
            self._connect(self._settings)
        self._pair = StereoPair[ReceivedImage](*self._cameras)
        self._tf, self._has_tf = StaticTf(self, self._healths), False
        # Each side has a thread. Pairs have their own, so that overload drops whole pairs and never half of one.
        self._side_workers = [Worker(partial(self._rectify_alone, side), [self._healths[side]]) for side in SIDES]
        self._pair_worker = Worker(self._rectify_pair, self._healths)
        self._rows = RowWatch(self._cameras, self._healths[RIGHT])
        self._right_thread = ThreadPoolExecutor(1, "camcal_right")
        topics = " and ".join(sorted({images.topic for images in self._images}))
        self.get_logger().info(f"Rectifying {topics} while an output is read. The warp runs on {engine()}.")
        self._start(self._healths[LEFT], cameras=2)

    def destroy_node(self) -> None:
        for worker in (*self._side_workers, self._pair_worker):
            worker.stop()
        self._rows.stop()
        self._right_thread.shutdown()
        super().destroy_node()

    def _defaults(self, defaults: Settings) -> Settings:
        """Turned pictures are of no use without their frames."""
        return defaults.updated({"publish_tf": self._given.get("rotate_deg") not in (None, 0, "0")})

    def _connect(self, settings: Settings) -> None:
        if settings.left_namespace == settings.right_namespace:
            raise CamcalError("left_namespace and right_namespace are the same. Give each camera its own.")
        namespaces, transport = (settings.left_namespace, settings.right_namespace), settings.image_transport
        is_joined = settings.has_both_eyes
        if is_joined:
            self._images = [ImageInput(self, "image_raw", transport, self._healths[LEFT], self._on_both_eyes)] * 2
        else:
            self._images = [
                ImageInput(self, f"{name}/image_raw", transport, self._healths[side], partial(self._on_image, side))
                for side, name in enumerate(namespaces)
            ]
        topics = [side_topics(name, settings.rect_namespace, name) for name in namespaces]
        self._cameras: list[Camera] = []
        self._infos: list[InfoInput] = []
        for side, name in enumerate(namespaces):
            image_topic, on_info = self._images[side].topic, partial(self._on_info, side)
            setup = CameraSetup(image_topic, topics[side], name.rpartition("/")[2])
            self._cameras.append(Camera(setup, settings, self._healths[side]))
            beside = None if is_joined else image_topic
            self._infos.append(InfoInput(self, f"{name}/camera_info", beside, self._cameras[side], on_info))
        inputs = [images.topic for images in self._images] + [infos.topic for infos in self._infos]
        self._outputs = Publishers(self, topics, inputs)

    def _on_info(self, side: int, header: Header, info: UncheckedCalibration) -> None:
        self._outputs.publish(self._pair.on_info(side, header, info, self._wanted(side), time.monotonic()))

    def _on_image(self, side: int, image: ReceivedImage) -> None:
        self._cameras[side].on_header(image.header, is_of_new_driver=image.is_of_new_driver)
        if not self._settings.sync_tolerance:
            self._side_workers[side].put(image)
        elif pair := self._pair.match(side, image.header, image, self._settings.sync_tolerance, image.arrived_at):
            self._pair_worker.put(pair)
        self._rows.offer(side, image)

    def _on_both_eyes(self, image: ReceivedImage) -> None:
        for side in SIDES:
            self._cameras[side].on_header(image.header, is_of_new_driver=image.is_of_new_driver)
            self._rows.offer(side, image)
        self._pair_worker.put((image, image))

    def _rectify_alone(self, side: int, image: ReceivedImage) -> float:
        return self._rectify(side, image, image.header.stamp_ns)

    def _rectify_pair(self, pair: tuple[ReceivedImage, ReceivedImage]) -> float:
        settings, (left, right) = self._settings, pair
        with self._healths[LEFT].dropping(time.monotonic()):
            eyes = split_eyes(left.decode(settings.encoding), settings.stereo_layout) if left is right else (None, None)
            other = self._right_thread.submit(self._rectify, RIGHT, right, left.header.stamp_ns, eyes[RIGHT])
            return max(self._rectify(LEFT, left, left.header.stamp_ns, eyes[LEFT]), other.result())
        return 0.0

    def _rectify(self, side: int, image: ReceivedImage, stamp_ns: int, eye: Frame | None = None) -> float:
        """On a worker's thread. `eye` is this side's half of an image that holds both."""
        health = self._healths[side]
        waited_s = self._infos[side].wait_for(image.header, image.arrived_at, self._settings.info_wait)
        with health.dropping(time.monotonic()):
            frame = eye or image.decode(self._settings.encoding)
            messages = self._pair.on_image(side, image.header, frame, stamp_ns, self._wanted(side), time.monotonic())
            self._outputs.publish(messages)
            health.took(time.monotonic() - image.arrived_at)
        return waited_s

    def _wanted(self, side: int) -> set[str]:
        return set() if self._images[side].is_taking_first_look() else self._outputs.wanted()

    def _tick(self, now: float) -> None:
        read = self._outputs.read()
        for side, camera in enumerate(self._cameras):
            self._infos[side].update()
            is_needed = self._pair.reads_images(side, read, now) or self._rows.needs_frames(now)
            self._images[side].update(is_needed, wants_a_look=True)
            camera.on_tf(self._tf.tree)
            self._outputs.publish(self._pair.on_tick(side, self._clock_ns, self._wanted(side), now))
        # A static transform cannot be taken back, so it waits until the frames' names are certain.
        is_shown = all(images.is_absent for images in self._images) and self._outputs.has_calibration_readers()
        self._has_tf = self._has_tf or all(camera.knows_its_frame for camera in self._cameras) or is_shown
        if self._settings.publish_tf and self._has_tf:
            self._healths[LEFT].report(self._tf.publish(self._pair.transforms(now)), now)

    def _review(self, now: float) -> list[Status]:
        statuses, rows = [], self._rows.review(now)
        for side, camera in enumerate(self._cameras):
            infos, in_step = self._infos[side], camera.infos_come_with_frames
            problems = infos.problems()
            if side == LEFT or self._images[RIGHT] is not self._images[LEFT]:
                problems = self._images[side].problems(camera.frames_announced, in_step) | problems
            problems |= misled_readers(self, self._outputs, self._pair.model(side, now), infos.name, in_step)
            self._healths[side].report(problems, now)
            is_read = self._pair.reads_images(side, self._outputs.read(), now)
            statuses.append(camera.review(is_read, now, rows))
        return statuses

    def _read_files(self, settings: Settings) -> Sequence[FileResult]:
        return load_pair(settings) if settings.has_files else (None, None)

    def _check(self, settings: Settings, files: Sequence[FileResult]) -> None:
        for camera, file in zip(self._cameras, files, strict=True):
            camera.check(settings, file, time.monotonic())

    def _configure(self, files: Sequence[FileResult]) -> None:
        for camera, file in zip(self._cameras, files, strict=True):
            camera.configure(self._settings, file)
        self._rows.configure(self._settings)
