"""The serialized messages that one camera gives. The nodes publish them and `camcal bag` stores them."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import Rectification, for_image
from camcal_ros.geometry.refit import Fit, Slot, refit
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.pipeline import IMAGE_TOPICS, RECT, RECT_COLOUR, Pipeline
from camcal_ros.messages import foxglove
from camcal_ros.messages.camera_info import ROS_SLOTS, encode_camera_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import OutgoingImage
from camcal_ros.settings import Settings

INFO, INFO_RECT = "camera_info", "camera_info_rect"
CALIBRATION, CALIBRATION_RECT = FOXGLOVE_TOPICS = ("camera_calibration", "camera_calibration_rect")
OUTPUT_TOPICS = (*IMAGE_TOPICS, INFO_RECT, *FOXGLOVE_TOPICS)

Buffers = defaultdict[str, OutgoingImage]


@dataclass(frozen=True)
class Frames:
    """The TF frames that a camera's outputs name."""

    raw: str
    # That of the rectified images and their Foxglove calibration, where it is not the raw one.
    rectified: str | None = None
    # The one that P's Tx is measured from, where it is not the rectified one.
    reference: str | None = None

    @staticmethod
    def of(raw: str, rectification: Rectification | None) -> "Frames":
        return Frames(raw, f"{raw}_view" if rectification and rectification.own_frame else None)


class Outputs:
    """Thread-safe, given buffers of each thread's own."""

    def __init__(self, settings: Settings, codec: foxglove.Codec = foxglove.CODECS["ros2"], tables: int = 1) -> None:
        self.settings = settings
        self.pipeline = Pipeline(settings, tables)
        self._codec = codec
        self._fits = LruCache[Fit](8)

    def of_frame(
        self,
        header: Header,
        frame: Frame,
        rectification: Rectification | None,
        frames: Frames,
        wanted: Collection[str],
        buffers: Buffers | None = None,
    ) -> dict[str, bytes]:
        """camera_info_rect first, so that a reader has it when the images come."""
        messages = {}
        if INFO_RECT in wanted and rectification and rectification.rectified:
            messages[INFO_RECT] = self.info_rect(header.stamp_ns, rectification.rectified, frames)
        outgoing = Buffers(OutgoingImage) if buffers is None else buffers
        raw = replace(header, frame_id=self.settings.frame_id or header.frame_id)
        rectified = replace(raw, frame_id=frames.rectified or raw.frame_id)
        self.pipeline.run(
            frame,
            rectification,
            wanted,
            lambda topic, *shape: outgoing[topic].begin(rectified if topic in (RECT, RECT_COLOUR) else raw, *shape),
        )
        for topic in IMAGE_TOPICS:
            if topic in wanted and (rectification or topic not in (RECT, RECT_COLOUR)):
                messages[topic] = outgoing[topic].finish()
        return messages

    def info(self, stamp_ns: int, camera: Calibration, frames: Frames) -> bytes:
        return encode_camera_info(Header(stamp_ns, frames.raw), self.fit(camera, ROS_SLOTS).camera)

    def info_rect(self, stamp_ns: int, rectified: Calibration, frames: Frames) -> bytes:
        return encode_camera_info(Header(stamp_ns, frames.reference or frames.rectified or frames.raw), rectified)

    def calibration(
        self, stamp_ns: int, camera: Calibration, frames: Frames, size: tuple[int, int] | None = None
    ) -> bytes:
        """`size` is that of the raw images, where one has been seen."""
        fitted = self.fit(camera, foxglove.SLOTS).camera
        if size and self.settings.rescale_calibration:
            with suppress(CamcalError):  # reported with the frame
                fitted = for_image(fitted, size, rescale=True)
        return self._codec.encode(foxglove.Message.of(fitted.folded(), stamp_ns, frames.raw))

    def calibration_rect(self, stamp_ns: int, rectified: Calibration, frames: Frames) -> bytes:
        if frames.reference:  # the frame is at the camera itself, so the baseline must not count twice
            rectified = replace(
                rectified, p=tuple(0.0 if index % 4 == 3 else value for index, value in enumerate(rectified.p))
            )
        return self._codec.encode(foxglove.Message.of(rectified, stamp_ns, frames.rectified or frames.raw))

    def fit(self, camera: Calibration, slots: tuple[Slot, ...]) -> Fit:
        return self._fits.get((camera, slots), lambda: refit(camera, slots))
