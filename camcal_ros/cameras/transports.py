"""Finished images in the transports that their readers ask for."""

from collections.abc import Collection, Mapping

from camcal_ros.cameras.topics import VIDEO, Messages
from camcal_ros.cameras.video_outputs import VideoFrame
from camcal_ros.common.errors import FrameError
from camcal_ros.imaging.video.pictures import check_fits_video
from camcal_ros.messages.compressed import encode_compressed
from camcal_ros.messages.image import decode_image
from camcal_ros.settings import Settings


class Transports:
    """Turns each serialized Image into its raw and compressed messages, and its frame of video."""

    def __init__(self, codec: str = "jpeg") -> None:
        self._codec = codec

    def encode(
        self, images: Mapping[str, bytes], names: Collection[str], settings: Settings
    ) -> tuple[Messages, dict[str, str]]:
        """The messages among `names`, and the problems of those that cannot be made."""
        messages: Messages = {image: data for image, data in images.items() if image in names}
        problems = {}
        for name in sorted(set(names) - set(messages)):
            image, _, transport = name.partition("/")
            if image in images:
                try:
                    header, frame = decode_image(images[image])
                    if name.endswith(VIDEO):
                        check_fits_video(frame.encoding)
                        messages[name] = VideoFrame(header, frame, settings)
                    else:
                        messages[name] = encode_compressed(header, frame, self._codec, settings.jpeg_quality, transport)
                except FrameError as error:
                    problems[f"no {name}"] = f"{name} has a reader, but gets nothing. {error}"
        return messages, problems
