"""What Foxglove and Lichtblick cannot show, each with the way out. The text is empty where both can."""

from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.video.pictures import fits_video

_SHOWN_RAW = frozenset(
    {"rgb8", "rgba8", "bgr8", "bgra8", "mono8", "mono16", "8UC1", "8UC3", "16UC1", "32FC1"}
    | {"yuv422", "uyvy", "yuv422_yuy2", "yuyv", "bayer_rggb8", "bayer_bggr8", "bayer_gbrg8", "bayer_grbg8"}
)
_MODELS_OF_BOTH = ("", "plumb_bob", "rational_polynomial")
_MODELS_OF_FOXGLOVE = ("kannala_brandt", "fisheye62")


def about_raw_image(topic: str, encoding: Encoding) -> str:
    """For pictures that are sent uncompressed."""
    if encoding.name in _SHOWN_RAW:
        return ""
    way_out = (
        "View a compressed output: IMAGE/compressed of a node, or that of camcal bag --compress png."
        if fits_video(encoding)
        else "They are numbers, not a picture: convert them to 32FC1 or mono16 to look at them."
    )
    return f"{topic} is {encoding.name}, which Foxglove and Lichtblick do not both show. {way_out}"


def about_video(topic: str, encoding: Encoding, size: tuple[int, int]) -> str:
    """For the H.264 that we write."""
    texts = []
    if size[0] % 2 or size[1] % 2:
        texts.append(
            f"{topic} is {size[0]}x{size[1]}, and H.264 holds an odd size only as 4:4:4, which hardware decoders and "
            "some browsers refuse. If a viewer stays blank, choose an even size with roi or the view's size."
        )
    if encoding.bits > 8:
        texts.append(f"{topic} holds only the upper 8 bits of {encoding.name}. PNG keeps them all.")
    return " ".join(texts)


def about_lens(topic: str, model: str) -> str:
    if model in _MODELS_OF_BOTH:
        return ""
    who = "Lichtblick does" if model in _MODELS_OF_FOXGLOVE else "Foxglove and Lichtblick do"
    return (
        f"{topic} is {model}, which {who} not know: an image panel with that calibration stays blank. "
        "Show the raw image with no calibration, or the rectified one with camera_calibration_rect, as our layouts do."
    )


def about_calibration(topic: str, info: UncheckedCalibration) -> str:
    if max(info.binning) > 1 or any(info.roi[:2]):
        return (
            f"{topic} has binning or an ROI, which Lichtblick refuses. "
            "Choose camera_calibration, which has them worked in; camcal bag --calibration-only adds it."
        )
    return about_lens(topic, info.model)
