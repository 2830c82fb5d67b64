"""Small recordings of whole robots, and what OpenCV makes of their pictures."""

import shlex
import zlib
from dataclasses import dataclass, replace

import cv2
import numpy as np

from support import bags
from support.cameras import difference, opencv_maps, ros_yaml, texture

SIZE, SECOND = (160, 120), 10**9
_CHANNELS = {"rgb8": 3, "bgr8": 3, "bgra8": 4}


@dataclass(frozen=True)
class Lens:
    """A calibration. `turn` is R as a rotation vector, and `shift` is P's Tx and Ty."""

    k1: float = -0.25
    size: tuple[int, int] = SIZE
    shift: tuple[float, float] = (0, 0)
    turn: tuple[float, float, float] = (0, 0, 0)
    zoom: float = 1
    model: str = "plumb_bob"

    @property
    def d(self):
        terms = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4}[self.model]
        return np.array([self.k1, 0.06 * bool(self.k1), *[0] * (terms - 2)], float)

    @property
    def k(self):
        width, height = self.size
        return np.array([[width * 7 / 8, 0, width / 2], [0, width * 7 / 8, height / 2], [0, 0, 1]])

    @property
    def r(self):
        return cv2.Rodrigues(np.array(self.turn, float))[0]

    @property
    def p(self):
        return np.column_stack([self.k @ np.diag([self.zoom, self.zoom, 1]), (*self.shift, 0)])

    def rectify(self, pixels, method=cv2.INTER_LINEAR):
        return cv2.remap(pixels, *opencv_maps(self.model, self.k, self.d, self.r, self.p, self.size), method)

    def save(self, path):
        return ros_yaml(path, self.d, self.k, self.r, self.p, self.model, self.size)


BARREL, PINCUSHION, IDEAL = Lens(), Lens(0.2), Lens(0)


def header(frame, stamp=SECOND, store=bags.ROS2):
    return replace(bags.header(store, stamp), frame_id=frame)


def info(frame, lens=BARREL, stamp=SECOND, store=bags.ROS2):
    roi = store.types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
    fields = *lens.size[::-1], lens.model, lens.d, lens.k.ravel(), lens.r.ravel(), lens.p.ravel(), 0, 0, roi
    return store.types["sensor_msgs/msg/CameraInfo"](header(frame, stamp, store), *fields)


def blank_info(frame, size=SIZE, stamp=SECOND):
    """As an uncalibrated driver sends it."""
    zeros = {"d": np.zeros(0), "k": np.zeros(9), "r": np.zeros(9), "p": np.zeros(12)}
    return replace(info(frame, stamp=stamp), width=size[0], height=size[1], distortion_model="", **zeros)


def picture(encoding="mono8", size=SIZE):
    """Depth has holes of 0 beside 2 m and 3 m."""
    if encoding in _CHANNELS:
        return texture(0, (*size[::-1], _CHANNELS[encoding]))
    grey = texture(0, size[::-1])
    millimetres = np.select([grey > 170, grey > 85], [3000, 2000]).astype(np.uint16)
    light = grey.astype(np.uint16) * 200 + 50
    return {"16UC1": millimetres, "32FC1": millimetres.astype(np.float32) / 1000, "mono16": light}.get(encoding, grey)


def image(frame, encoding="mono8", size=SIZE, stamp=SECOND, pixels=None, store=bags.ROS2):
    pixels = picture(encoding, size) if pixels is None else pixels
    return replace(bags.image(stamp, pixels, encoding, store), header=header(frame, stamp, store))


def compressed(frame, label, data, stamp=SECOND):
    return bags.ROS2.types["sensor_msgs/msg/CompressedImage"](
        header(frame, stamp), label, np.frombuffer(data, np.uint8)
    )


def twins(topic, frame, encoding="mono8", size=SIZE):
    """What image_transport's plugins publish beside a raw topic. A transport that cannot carry it may send nothing."""
    pixels = picture(encoding, size)
    eight_bit = pixels if pixels.dtype == np.uint8 else cv2.convertScaleAbs(pixels, alpha=255 / pixels.max())
    jpeg = cv2.imencode(".jpg", eight_bit[..., 2::-1] if encoding == "rgb8" else eight_bit)[1].tobytes()
    label = f"{encoding}; jpeg compressed {'bgr8' if encoding in _CHANNELS else 'mono8'}"
    depth = bytes(12) + cv2.imencode(".png", pixels)[1].tobytes() if encoding == "16UC1" else b""
    return [
        (f"{topic}/compressed", compressed(frame, label, jpeg)),
        (f"{topic}/compressedDepth", compressed(frame, f"{encoding}; compressedDepth png" if depth else "", depth)),
        (f"{topic}/zstd", compressed(frame, "zstd", zlib.compress(pixels.tobytes(), 1))),
    ]


def stream(topic, frame, encoding="mono8", size=SIZE):
    """An image topic as `ros2 bag record -a` takes it."""
    return [(topic, image(frame, encoding, size)), *twins(topic, frame, encoding, size)]


def transforms(*links, store=bags.ROS2):
    """A TFMessage of (parent, child, parent_from_child)."""
    types, made = store.types, []
    for parent, child, matrix in links:
        vector = cv2.Rodrigues(np.array(matrix)[:3, :3])[0].ravel()
        angle = np.linalg.norm(vector)
        rotation = types["geometry_msgs/msg/Quaternion"](*vector * np.sinc(angle / 2 / np.pi) / 2, np.cos(angle / 2))
        pose = types["geometry_msgs/msg/Transform"](types["geometry_msgs/msg/Vector3"](*matrix[:3, 3]), rotation)
        made.append(types["geometry_msgs/msg/TransformStamped"](header(parent, 0, store), child, pose))
    return types["tf2_msgs/msg/TFMessage"](made)


class Robot:
    """A recording, and the commands to run on it."""

    def __init__(self, camcal, folder, messages, **options):
        self._camcal, self.folder, self._runs = camcal, folder, 0
        self.path = bags.record(folder / ("in.bag" if options.get("storage") == "ros1" else "in"), messages, **options)
        self._recorded = {topic for topic, _ in messages}

    def bag(self, *words):
        """The run, with `topics` of its output, and those of them that were `added`."""
        self._runs += 1
        out = self.folder / f"out{self._runs}"
        run = self._camcal("bag", self.path, "-o", out, *words)
        run.path, run.topics = out, bags.read_mcap(out) if any(out.glob("*.mcap")) else {}
        run.added = {topic: messages for topic, messages in run.topics.items() if topic not in self._recorded}
        run.images = {topic: each for topic, each in run.added.items() if each[0].__msgtype__.endswith("Image")}
        return run

    def check(self, *words):
        return self._camcal("check", self.path, *words)

    def convert(self, *words):
        return self._camcal("convert", self.path, "--to", "ros-yaml", *words)


def pixels_of(message):
    dtype = {"16UC1": np.uint16, "mono16": np.uint16, "32FC1": np.float32}.get(message.encoding, np.uint8)
    return message.data.view(dtype).reshape(message.height, message.width, -1).squeeze()


def assert_rectified_by(message, lens):
    """For a message that was made of `picture`. Depth must not be blended."""
    made, given = np.nan_to_num(pixels_of(message)), picture(message.encoding, lens.size)
    inside = lens.rectify(np.full(lens.size[::-1], 255, np.uint8)) == 255  # OpenCV blends the rim with the border
    if message.encoding in ("16UC1", "32FC1"):
        assert (made == lens.rectify(given, cv2.INTER_NEAREST))[inside].mean() > 0.99
        assert set(np.unique(made)) <= set(np.unique(given))
    else:
        assert difference(made[inside], lens.rectify(given)[inside]) < given.max() / 500


def advice(text, about=""):
    """The first run of flags, with their values, after `about`: what a user would paste."""
    words = shlex.split(text[text.index("--", text.index(about)) :].splitlines()[0].replace("'s ", " "))
    flags = []
    while words and words[0].startswith("--"):
        flags += words[:2]
        words = [] if flags[-1][-1] in ".,)" else words[2:]
    return [word.rstrip(".,)") for word in flags]
