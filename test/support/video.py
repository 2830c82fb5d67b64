"""Video made and judged by the ffmpeg command."""

import json
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest

from support.cameras import D5, K, P
from support.outside import need

pytest.importorskip("av", reason="needs the video extra")

START_NS, PERIOD_NS = 1_700_000_000 * 10**9 + 123, 33_333_333
X264 = "-c:v libx264 -preset veryfast -crf 16 -x264-params scenecut=0:keyint={gop}:bframes={b}:b-adapt=0{more}"
X265 = "-c:v libx265 -preset ultrafast -crf 16 -x265-params log-level=none:pools=none:frame-threads=1:scenecut=0"
X265 += ":repeat-headers=1:keyint={gop}:bframes={b}:b-adapt=0{more}"


def _run(program, words, given=b""):
    need(shutil.which(program), "Debian's ffmpeg")
    done = subprocess.run([program, "-v", "error", *words.split()], input=given, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def stamp_of(number):
    return START_NS + number * PERIOD_NS


def encoded(images, codec="h264", gop=10, b=0, more="", flags="-pix_fmt yuv420p"):
    """(number of the image, packet), in the order of decoding."""
    height, width = images[0].shape[:2]
    source = f"-f rawvideo -pix_fmt {'bgr24' if images[0].ndim == 3 else 'gray'} -s {width}x{height} -r 25 -i -"
    encoder = (X264 if codec == "h264" else X265).format(gop=gop, b=b, more=more)
    with tempfile.TemporaryDirectory() as folder:
        stream, listing = Path(folder, "stream"), Path(folder, "listing")
        outputs = f"-map 0 -threads 1 -f tee [f=rawvideo]{stream}|[f=framecrc]{listing}"
        _run("ffmpeg", f"{source} {encoder} {flags} {outputs}", np.array(images).tobytes())
        rows = [line.split(",") for line in listing.read_text().splitlines() if not line.startswith("#")]
        with stream.open("rb") as file:
            return [(int(row[2]) - int(rows[0][2]), file.read(int(row[4]))) for row in rows]


def probed(packets):
    """ffprobe's account of each frame."""
    return json.loads(_run("ffprobe", "-f h264 -show_frames -of json -", b"".join(packets)))["frames"]


def decoded(packets, size, codec="h264"):
    """(frames, height, width, BGR)."""
    words = f"-f {codec} -i - -vsync passthrough -sws_flags accurate_rnd+full_chroma_int -f rawvideo -pix_fmt bgr24 -"
    return np.frombuffer(_run("ffmpeg", words, b"".join(packets)), np.uint8).reshape(-1, size[1], size[0], 3)


@cache
def moving_scene(count, size=(96, 64)):
    """Each image differs clearly from all the others."""
    coarse = np.random.default_rng(1).integers(30, 225, (size[1] // 16 + 1, (size[0] + 3 * count) // 16 + 1, 3), "u1")
    strip = cv2.resize(coarse, None, fx=16, fy=16, interpolation=cv2.INTER_LINEAR)
    return [strip[: size[1], 3 * number : 3 * number + size[0]].copy() for number in range(count)]


def spots(points, size):
    """Bright blurred spots on a dark ground, in BGR."""
    columns, rows = np.arange(size[0]), np.arange(size[1])
    light = sum(np.outer(np.exp(-((rows - y) ** 2) / 18), np.exp(-((columns - x) ** 2) / 18)) for x, y in points)
    return np.rint(20 + light[..., None] * (180, 200, 220)).astype(np.uint8)


def spot_error_px(image, expected):
    """The furthest that a spot's centre is from where it should be."""
    grey, errors = (image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)).astype(float), []
    for x, y in expected:
        left, top = round(x) - 12, round(y) - 12
        moments = cv2.moments(np.maximum(grey[top : top + 25, left : left + 25] - 60, 0))
        errors.append(np.hypot(left + moments["m10"] / moments["m00"] - x, top + moments["m01"] / moments["m00"] - y))
    return max(errors)


def rectified_points(number):
    """Where the spots of this frame belong in the rectified picture. They move by 1.7 px a frame."""
    return np.array([(x + 1.7 * number, y) for x in (60.3, 300.6, 530.1) for y in (60.2, 240.5, 420.8)])


@cache
def camera_frames(count):
    """The spots through the lens of support.cameras, by OpenCV."""
    frames = []
    for number in range(count):
        rays = np.column_stack([rectified_points(number), np.ones(9)]) @ np.linalg.inv(P[:, :3]).T
        frames.append(spots(cv2.projectPoints(rays, np.zeros(3), np.zeros(3), K, np.array(D5))[0][:, 0], (640, 480)))
    return frames


@cache
def camera_packets(codec="h264", b=0):
    """18 frames, with a keyframe every 6."""
    return encoded(camera_frames(18), codec, 6, b)
