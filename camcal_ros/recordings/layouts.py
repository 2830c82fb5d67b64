"""A viewer's layout for the pictures that a recording really holds."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from camcal_ros.cameras.topics import RAW, is_rectified, parent, without_transport
from camcal_ros.cameras.viewer_advice import about_calibration, about_raw_image
from camcal_ros.common.errors import CamcalError
from camcal_ros.common.files import write_atomically
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.pipeline import COLOUR, MONO, RECT, RECT_COLOUR
from camcal_ros.messages.header import same_frame
from camcal_ros.messages.video import FFMPEG_PACKET
from camcal_ros.recordings.source import open_recording
from camcal_ros.recordings.survey import ImageTrack, Survey, survey
from camcal_ros.viewer.layout import Picture, layout_file
from camcal_ros.viewer.scene import CalibratedPicture, scene_of

# Topics that show the same picture, the best first.
_ALIKE = (RAW, COLOUR, MONO), (RECT_COLOUR, RECT)
_RAW_TYPES = "sensor_msgs/msg/Image", "foxglove_msgs/msg/RawImage"


def save_layout(recording_path: Path, path: Path, vehicle_frame: str) -> list[str]:
    """Returns a note on each picture that no viewer can show."""
    with open_recording(recording_path) as recording:
        found = survey(recording)
    chosen = _one_of_each(track for track in found.images.values() if track.first)
    notes = [*found.unread.values(), *filter(None, map(_why_unshown, chosen))]
    tracks = [track for track in chosen if not _why_unshown(track)]
    if not tracks:
        raise CamcalError(" ".join([f"No layout is saved: {recording_path} has no picture to show.", *notes]))
    cameras, calibrated = [], []
    for group in _by_camera(tracks):
        pictures = [(track, _calibrated(track, found)) for track in group]
        cameras.append(
            [one.picture if one and is_rectified(track.topic) else Picture(track.topic) for track, one in pictures]
        )
        calibrated += [one for _, one in pictures if one][-1:]
    write_atomically(path, layout_file(cameras, scene_of(calibrated, found.tf, vehicle_frame)))
    return notes


def viewer_notes(found: Survey) -> list[str]:
    """On each image and calibration topic that a viewer cannot use."""
    images = [_why_unshown(track) for track in found.images.values()]
    calibrations = [about_calibration(topic, track.editions[0].info) for topic, track in found.calibrations.items()]
    return [text for text in images + calibrations if text]


def _why_unshown(track: ImageTrack) -> str:
    if track.type_name == FFMPEG_PACKET:
        return (
            f"{track.topic} is FFMPEGPacket, which Lichtblick does not play. "
            "camcal bag --compress h264 --outputs image_color adds the same pictures as CompressedVideo."
        )
    if track.topic.endswith("/compressedDepth"):
        return f"{track.topic} is compressedDepth, which Lichtblick does not show. Leave --compress out for depth."
    return about_raw_image(track.topic, track.encoding) if track.encoding and track.type_name in _RAW_TYPES else ""


def _one_of_each(tracks: Iterable[ImageTrack]) -> list[ImageTrack]:
    """Of the topics that show the same picture, the best that can be shown."""
    ranked = []
    for track in tracks:
        place, _, name = without_transport(track.topic).rpartition("/")
        alike = next((names for names in _ALIKE if name in names), (name,))
        ranked.append(((place, alike[0]), (bool(_why_unshown(track)), alike.index(name), track.topic), track))
    best: dict[tuple[str, str], ImageTrack] = {}
    for picture, _, track in sorted(ranked, key=lambda entry: entry[:2]):
        best.setdefault(picture, track)
    return list(best.values())


def _by_camera(tracks: list[ImageTrack]) -> list[list[ImageTrack]]:
    """Each raw picture with the rectified one that was made of it, and then the rectified ones that stand alone."""
    cameras = [[track] for track in tracks if not is_rectified(track.topic)]
    alone = []
    for track in (track for track in tracks if is_rectified(track.topic)):
        free = [camera for camera in cameras if len(camera) == 1]
        nearest = max(free, key=lambda camera: _kinship(camera[0], track), default=None)
        if nearest and _kinship(nearest[0], track):
            nearest.append(track)
        else:
            alone.append([track])
    return cameras + alone


def _kinship(raw: ImageTrack, rectified: ImageTrack) -> int:
    """0 for none. --prefix and rect_namespace add to the namespace; views and pairs add to the frame's name."""
    own, other = (set(parent(without_transport(track.topic)).split("/")) for track in (raw, rectified))
    return (
        4 * (own == other)
        + 2 * ({""} < own <= other)
        + bool(raw.frame_id and rectified.frame_id.startswith(raw.frame_id))
    )


def _calibrated(track: ImageTrack, found: Survey) -> CalibratedPicture | None:
    """With the calibration beside it that describes it and that viewers take, Foxglove's type first."""
    place = parent(without_transport(track.topic))
    beside = [topic for topic in found.calibrations if parent(topic) == place]
    for topic in sorted(beside, key=lambda topic: (is_rectified(topic) != is_rectified(track.topic), topic)):
        info = found.calibrations[topic].editions[0].info
        may_belong = is_rectified(track.topic) or not is_rectified(topic)
        if may_belong and _describes(info, track) and not about_calibration(topic, info):
            return CalibratedPicture(Picture(track.topic, topic), info)
    return None


def _describes(info: UncheckedCalibration, track: ImageTrack) -> bool:
    p = np.reshape(info.p or (0.0,) * 12, (3, 4))[:, :3].ravel()
    is_usable = all(0 < value < 1e9 for value in (info.k[0], info.k[4], p[0], p[4])) and np.isfinite(info.k).all()
    if not is_usable or (info.width, info.height) != track.size or not same_frame(info.frame_id, track.frame_id):
        return False
    return not is_rectified(track.topic) or (not any(info.d) and np.allclose(info.k, p))
