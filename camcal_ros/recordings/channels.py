"""Which topics `camcal bag` adds for a camera."""

from collections.abc import Collection, Mapping

from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.topics import CALIBRATION, CALIBRATION_RECT, FOXGLOVE_TOPICS, INFO_RECT, OUTPUT_TYPES, VIDEO
from camcal_ros.imaging.encodings import ENCODINGS
from camcal_ros.imaging.pipeline import IMAGE_TOPICS, RECT, RECT_COLOUR
from camcal_ros.imaging.video.pictures import fits_video
from camcal_ros.messages import foxglove
from camcal_ros.messages.compressed import transport_for
from camcal_ros.recordings.cameras import BagCamera
from camcal_ros.recordings.definitions import ros2_channel
from camcal_ros.recordings.job import Job
from camcal_ros.recordings.records import Channel, reliable_qos


def channels_for(camera: BagCamera, model: CameraModel, job: Job, recorded: Collection[str]) -> dict[str, Channel]:
    """By topic. `recorded` are the topics that the recording has."""
    names = job.outputs or _default_outputs(camera, model, recorded)
    is_pinhole = model.rectified is not None or model.rectification is None
    names = [name for name in names if is_pinhole or name not in (INFO_RECT, CALIBRATION_RECT)]
    names = [name + _transport(camera, job) if name in IMAGE_TOPICS else name for name in names]
    return {model.topics[name]: _channel(name, model.topics, job) for name in names}


def keeps_its_pixels(camera: BagCamera, model: CameraModel) -> bool:
    """Whether the images are rectified already, and the settings ask for no other picture."""
    if not (camera.is_rectified and model.calibration and model.rectified):
        return False
    given, made = model.calibration.folded(), model.rectified
    is_same = (given.width, given.height, given.k) == (made.width, made.height, made.k)
    return is_same and not (model.rectification and model.rectification.own_frame)


def _default_outputs(camera: BagCamera, model: CameraModel, recorded: Collection[str]) -> list[str]:
    if keeps_its_pixels(camera, model):
        # Where the driver's info has the lens's terms, camera_calibration is the name of the raw picture's.
        describes_images = not any(camera.first_calibration.lens.d)
        names = [INFO_RECT, *[CALIBRATION] * describes_images, CALIBRATION_RECT]
        return [name for name in names if model.topics[name] not in recorded]
    encoding = camera.images.encoding or ENCODINGS["bgr8"]
    names = [RECT_COLOUR if encoding.is_colour else RECT, INFO_RECT, *FOXGLOVE_TOPICS]
    # The recording may have that very message.
    return [name for name in names if name != CALIBRATION or model.topics[name] != camera.source.topic]


def _transport(camera: BagCamera, job: Job) -> str:
    encoding = camera.images.encoding
    if job.compress == "h264" and (encoding is None or fits_video(encoding)):
        return VIDEO
    transport = job.compress and encoding and transport_for(encoding.as_colour)
    return f"/{transport}" if transport else ""


def _channel(name: str, topics: Mapping[str, str], job: Job) -> Channel:
    if name not in FOXGLOVE_TOPICS:
        return ros2_channel(topics[name], OUTPUT_TYPES[name])
    codec = foxglove.codec_named(job.foxglove_encoding)
    schema = codec.schema_name, codec.schema_encoding, codec.schema()
    return Channel(topics[name], *schema, codec.message_encoding, reliable_qos(latched=True))
