"""A camera's raw images under an ROI and binning, with the CameraInfo that describes them."""

from collections.abc import Collection
from dataclasses import replace

from camcal_ros.cameras.calibration_outputs import MAX_FIT_ERROR_PX
from camcal_ros.cameras.calibration_source import DOUBTS, CalibrationSource, FileResult
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.image_checks import depth_warning
from camcal_ros.cameras.info_listener import InfoListener
from camcal_ros.cameras.topics import CALIBRATION, INFO_CROPPED, RAW, TRANSPORTS, Messages
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.cameras.transports import Transports
from camcal_ros.common.errors import FrameError
from camcal_ros.common.lru_cache import LastResult
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.crop import Crop
from camcal_ros.geometry.refit import refit
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.crop import cropped
from camcal_ros.imaging.frame import Frame
from camcal_ros.messages.camera_info import ROS_SLOTS, decode_camera_info, encode_camera_info, encode_unchecked_info
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import OutgoingImage
from camcal_ros.settings import Settings

_IMAGES = {RAW + suffix: f"cropped/{RAW}{suffix}" for suffix in TRANSPORTS}
CROP_TOPICS = {**_IMAGES, INFO_CROPPED: "cropped/camera_info", CALIBRATION: f"cropped/{CALIBRATION}"}
_IDLE_PERIOD_S = 1.0


class Cropper(InfoListener):
    """What crop_node is. It needs no calibration, and passes on whatever the driver states."""

    def __init__(self, image_topic: str, settings: Settings, health: Health) -> None:
        super().__init__(health, CalibrationSource(settings))
        self._image_topic, self._settings = image_topic, settings
        self._of_file: UncheckedCalibration | None = None
        self._fit_problems: dict[str, str] = {}
        self._last_file = LastResult[tuple[UncheckedCalibration | None, dict[str, str]]]()
        self._outgoing, self._transports = OutgoingImage(), Transports()
        # The cropped stream is a camera too, and gets its Foxglove calibration as any other does.
        self._cropped = Camera(CameraSetup(topics={CALIBRATION: CROP_TOPICS[CALIBRATION]}), Settings(), health)
        self._last = Header(0, "")
        self._image_frame: str | None = None
        self._size: tuple[int, int] | None = None
        self._described: tuple[Settings, float] | None = None

    def check(self, settings: Settings, file: FileResult, now: float) -> None:
        """Raises CamcalError if the ROI or the binning does not fit the images."""
        info = self._file_as_info(file)[0] if file else self._info_for(self._last, self._size, now)
        if size := _size_of(info) or self._size:
            Crop.of(info, size, settings)

    def configure(self, settings: Settings, file: FileResult) -> None:
        self._calibrations.configure(settings, file)
        self._settings, (self._of_file, self._fit_problems) = settings, self._file_as_info(file)

    def reads_images(self, wanted: Collection[str]) -> bool:
        return any(topic in wanted for topic in _IMAGES.values())

    def on_header(self, header: Header, is_of_new_driver: bool = False) -> None:
        self.health.count("input")
        self._image_frame = header.frame_id
        if is_of_new_driver:
            self._calibrations.note_new_driver()

    def on_image(self, header: Header, frame: Frame, wanted: Collection[str], now: float) -> Messages:
        self._last, self._size = header, frame.size
        found, match = self._calibrations.look_up(header, frame.size, now)
        self._calibrations.note_served(header, match)
        if not (match or self._of_file) and found.problems:  # a bad file, or the infos of other cameras
            raise FrameError("no calibration", " ".join(found.problems.values()))
        crop = Crop.of(self._of_file or (match.info if match else None), frame.size, self._settings)
        header = self._named(header, crop)
        names = {name for name, topic in _IMAGES.items() if topic in wanted}
        if not names:
            return {}
        image = self._outgoing.write(header, cropped(frame, crop))
        images, unfit = self._transports.encode({RAW: image}, names, self._settings)
        blended = depth_warning(self._image_topic, frame, self._settings) if crop.binning != (1, 1) else {}
        doubts = {kind: text for kind, text in found.problems.items() if kind in DOUBTS}
        self.health.report_frame(unfit | blended | doubts, now)
        self.health.count("output")
        return self._describe(header, crop, wanted, now) | {_IMAGES[name]: data for name, data in images.items()}

    def on_info(self, header: Header, info: UncheckedCalibration, wanted: Collection[str], now: float) -> Messages:
        self.health.report(self._calibrations.add(header, info, now), now)
        if self.reads_images(wanted):
            return {}
        self._last = Header(header.stamp_ns, header.frame_id if self._image_frame is None else self._image_frame)
        return self._describe_without_frames(wanted, now)

    def on_tick(self, clock_ns: int, wanted: Collection[str], now: float) -> Messages:
        self.health.report(self._calibrations.file_problems | self._fit_problems, now)
        settings, described_at = self._described or (None, -1e9)
        if self.reads_images(wanted) or (settings is self._settings and now - described_at < _IDLE_PERIOD_S):
            return {}
        if self.is_from_file:
            self._last = replace(self._last, stamp_ns=clock_ns)
        return self._describe_without_frames(wanted, now)

    def _describe_without_frames(self, wanted: Collection[str], now: float) -> Messages:
        info = self._of_file or self._info_for(self._last, self._size, now)
        size = _size_of(info) or self._size
        if info is None or size is None or not wanted or self._calibrations.is_in_doubt(self._last.frame_id, now):
            return {}
        crop = Crop.of(info, size, self._settings)
        return self._describe(self._named(self._last, crop), crop, wanted, now)

    def _describe(self, header: Header, crop: Crop, wanted: Collection[str], now: float) -> Messages:
        self._described = self._settings, now
        topic = CROP_TOPICS[INFO_CROPPED]
        messages: Messages = {}
        if topic in wanted:
            has_baseline = crop.info.p and (crop.info.p[3] or crop.info.p[7])  # measured from the info's own frame
            frame_id = self._settings.frame_id or (has_baseline and crop.info.frame_id) or header.frame_id
            messages[topic] = encode_unchecked_info(replace(header, frame_id=frame_id), crop.info)
        if crop.info.k[0] and CROP_TOPICS[CALIBRATION] in wanted:
            self._cropped.take_info(header, crop.info, now)
            messages |= self._cropped.restamped(header.stamp_ns, wanted, now)
        return messages

    def _file_as_info(self, file: FileResult) -> tuple[UncheckedCalibration | None, dict[str, str]]:
        """A refit takes longer than a frame, and the roi may change with every one."""
        return self._last_file.get(file, lambda: _as_info(file))

    def _info_for(self, header: Header, size: tuple[int, int] | None, now: float) -> UncheckedCalibration | None:
        match = self._calibrations.look_up(header, size, now)[1]
        return match.info if match else None

    def _named(self, header: Header, crop: Crop) -> Header:
        return replace(header, frame_id=self._settings.frame_id or header.frame_id or crop.info.frame_id)


def _as_info(file: FileResult) -> tuple[UncheckedCalibration | None, dict[str, str]]:
    """A file's camera as a driver would state it, and a warning if that is not quite the same camera."""
    if not isinstance(file, Calibration):
        return None, {}
    fit = refit(file, ROS_SLOTS)
    info = decode_camera_info(encode_camera_info(Header(0, ""), fit.camera))[1]
    if (fit.worst_error_px or 0) <= MAX_FIT_ERROR_PX:
        return info, {}
    text = f"For cropped/camera_info, {fit.report} To rectify with the exact lens, give camera_node the file and roi."
    return info, {"inexact camera_info": text}


def _size_of(info: UncheckedCalibration | None) -> tuple[int, int] | None:
    """Of the images that a calibrated driver's info describes."""
    if info is None or not info.k[0]:
        return None
    width, height = info.roi[2:] if any(info.roi) else (info.width, info.height)
    return width // max(info.binning[0], 1), height // max(info.binning[1], 1)
