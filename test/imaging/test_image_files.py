import random
import struct

import cv2
import numpy as np
import pytest

from camcal_ros import CamcalError
from camcal_ros.imaging import codecs
from support.cameras import texture

PIXELS = texture(0, (67, 91, 3))
# name: suffix, pixels, OpenCV's parameters
FILES = {
    **{
        name: (f".{name}", PIXELS, [])
        for name in ("jpg", "png", "tiff", "bmp", "ppm", "pam", "jp2", "ras", "gif", "avif")
    },
    **{name: (f".{name}", PIXELS.astype("f4"), []) for name in ("pfm", "hdr", "exr")},
    "lossless webp": (".webp", PIXELS, []),
    "lossy webp": (".webp", PIXELS, [cv2.IMWRITE_WEBP_QUALITY, 80]),
    "webp with alpha": (".webp", texture(0, (67, 91, 4)), [cv2.IMWRITE_WEBP_QUALITY, 80]),
    "pbm": (".pbm", PIXELS[..., 0], []),
    "text pgm": (".pgm", PIXELS[..., 0], [cv2.IMWRITE_PXM_BINARY, 0]),
    "progressive jpg": (".jpg", PIXELS, [cv2.IMWRITE_JPEG_PROGRESSIVE, 1]),
}


def written(name):
    try:
        return cv2.imencode(*FILES[name])[1].tobytes()
    except cv2.error:
        pytest.skip(f"this OpenCV writes no {name}")


def box(name, content):
    return struct.pack(">I4s", len(content) + 8, name) + content


def tiff(order, is_big, tags):
    start = (
        struct.pack(f"{order}HHHQQ", 43, 8, 0, 16, len(tags))
        if is_big
        else struct.pack(f"{order}HIH", 42, 8, len(tags))
    )
    entries = (struct.pack(order + ("HHQH6x" if is_big else "HHIH2x"), tag, 3, 1, value) for tag, value in tags)
    return (b"II" if order == "<" else b"MM") + start + b"".join(entries)


W, H = 30_000, 20_000
CODESTREAM = b"\xff\x4f\xff\x51" + struct.pack(">HH4I", 41, 0, W + 5, H + 7, 5, 7)
TOO_LARGE = [
    *(tiff(order, is_big, [(256, W), (257, H)]) for order in "<>" for is_big in (False, True)),
    tiff("<", False, [(256, W), (256, 9), (257, H)]),
    tiff("<", False, [(256, 9), (257, 9), (322, W), (323, H)]),
    b"BM" + bytes(12) + struct.pack("<Iii", 40, W, -H),
    b"BM" + bytes(12) + struct.pack("<IHH", 12, W, H),
    b"RIFF\0\0\0\0WEBPVP8X" + bytes(8) + (W - 1).to_bytes(3, "little") + (H - 1).to_bytes(3, "little"),
    b"P5\n# 1 1\n30000 # 2\r20000\n255\n",
    b"Pf\n30000 20000\n-1\n",
    b"P7\n# WIDTH 1\nHEIGHT 20000\nWIDTH 30000\nENDHDR\n",
    CODESTREAM,
    box(b"jP  ", b"\r\n\x87\n") + box(b"jp2h", box(b"ihdr", struct.pack(">II", 9, 9))) + box(b"jp2c", CODESTREAM),
    b"\x59\xa6\x6a\x95" + struct.pack(">II", W, H),
    b"\x76\x2f\x31\x01\2\0\0\0a\0int\0\4\0\0\0abcddataWindow\0box2i\0" + struct.pack("<5ix", 16, -1, 0, W - 2, H - 1),
    b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 20000 +X 30000\n",
    b"GIF89a" + struct.pack("<HH", W, H),
    box(b"ftyp", b"avif")
    + box(b"meta", bytes(4) + box(b"iprp", box(b"ipco", box(b"ispe", struct.pack(">4xII", W, H))))),
]


@pytest.mark.parametrize("name", FILES)
def test_the_size_of_what_opencv_writes_is_read_from_the_header(name, tmp_path):
    assert codecs.checked_size(written(name), other_formats=True) == (91, 67)
    (tmp_path / "image").write_bytes(written(name))
    assert codecs.decode_file(tmp_path / "image").shape[:2] == (67, 91)


@pytest.mark.parametrize("data", TOO_LARGE, ids=lambda data: data[:4].hex())
def test_a_header_alone_is_enough_to_refuse_a_file_that_is_too_large(data, tmp_path):
    (tmp_path / "image").write_bytes(data)
    with pytest.raises(CamcalError, match="30000x20000, past the limit"):
        codecs.decode_file(tmp_path / "image")


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"\xff\x0a" + bytes(99), "none of JPEG, PNG"),
        (tiff("<", False, [(256, 9)]), "TIFF is cut short"),
        (b"\0\0\0\x10ftypheic" + bytes(99), "AVIF is cut short"),
        (box(b"ftyp", b"avif") + box(b"meta", bytes(4)), "AVIF is cut short"),
        (box(b"jP  ", b"\r\n\x87\n") + box(b"jp2c", b""), "JPEG 2000 is cut short"),
        (b"", "no bytes"),
    ],
)
def test_what_cannot_be_measured_is_refused(data, text, tmp_path):
    (tmp_path / "image").write_bytes(data)
    with pytest.raises(CamcalError, match=text):
        codecs.decode_file(tmp_path / "image")


def test_no_damage_to_a_header_raises_anything_but_our_error():
    rng, refused = random.Random(0), 0
    for whole in TOO_LARGE * 200:
        data = np.frombuffer(whole, "u1")[: rng.choice([None, rng.randrange(1, len(whole))])].copy()
        data[rng.randrange(len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
        try:
            codecs.checked_size(data.tobytes(), other_formats=True)
        except CamcalError:
            refused += 1
    assert refused > 3000
