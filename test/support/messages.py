"""Drives the objects of `cameras/` without ROS."""

import itertools

import numpy as np

from camcal_ros.cameras.calibration_source import CalibrationSource
from camcal_ros.cameras.camera import Camera
from camcal_ros.cameras.health import Health
from camcal_ros.cameras.topics import OUTPUT_TOPICS, output_topics
from camcal_ros.cameras.tracker import CameraSetup
from camcal_ros.geometry.arrays import flat
from camcal_ros.geometry.unchecked import UncheckedCalibration
from camcal_ros.imaging.frame import frame_from_array
from camcal_ros.messages import foxglove
from camcal_ros.messages.header import Header
from camcal_ros.messages.image import decode_image
from camcal_ros.settings import Settings
from support.cameras import D5, K, P


def info(d=D5, k=K, r=None, p=P, model="plumb_bob", size=(640, 480), **window):
    return UncheckedCalibration(*size, model, flat(d), flat(k), flat(np.eye(3) if r is None else r), flat(p), **window)


def pixels(data):
    return decode_image(data)[1].pixels


def frame_of(data):
    return decode_image(data)[0].frame_id


def calibration(data):
    return foxglove.CODECS["ros2"].decode(data)


class Log:
    def __init__(self):
        self.text = ""

    def info(self, text):
        self.text += f"{text}\n"

    warning = info


class Bench:
    """A camera with a driver and a clock. Each message comes a tenth of a second after the last."""

    def __init__(self, topic="/cam/image_raw", file=None, topics=None, label="", **values):
        self.settings, self.log, self._clock = Settings().updated(values), Log(), itertools.count(1, 0.1)
        topics = topics or output_topics("", self.settings.rect_namespace)
        self.health, self.wanted = Health(self.log, label), [topics[name] for name in OUTPUT_TOPICS]
        source = CalibrationSource(self.settings, file)
        self.camera = Camera(CameraSetup(topic, topics, "cam"), self.settings, self.health, source)

    def now(self):
        return next(self._clock)

    def info(self, unchecked, stamp=1, frame_id="optical"):
        return self.camera.on_info(Header(stamp, frame_id), unchecked, self.wanted, self.now())

    def image(self, picture, encoding="", stamp=1, frame_id="optical"):
        header = Header(stamp, frame_id)
        self.camera.on_header(header)
        return self.camera.on_image(header, frame_from_array(picture, encoding), self.wanted, self.now())

    def tick(self, clock_ns=99):
        return self.camera.on_tick(clock_ns, self.wanted, self.now())

    def status(self):
        return self.camera.review(True, self.now())
