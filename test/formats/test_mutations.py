"""No file, however damaged or hostile, raises anything but our error, or takes much time or memory."""

import contextlib
import gzip
import io
import os
import random
import re
import struct
import tarfile
import time
import tracemalloc
import zipfile

import pytest

from camcal_ros import CamcalError
from camcal_ros.formats.loading import CalibrationFile
from camcal_ros.formats.options import FileOptions
from camcal_ros.formats.registry import SOURCES, TARGETS
from camcal_ros.formats.saving import convert
from support import calibration_files as files
from support.cameras import WOODSCAPE, K, sample

# A longer search is one variable away.
ROUNDS = int(os.environ.get("CAMCAL_MUTATIONS", "25"))
# Far above what is measured, so that a busy machine passes. A search that runs away, or a bomb, is far above these.
MAX_CPU_S, MAX_BYTES = 10, 300 * 2**20

SAMPLES = {
    **{name: text.encode() for name, text in files.TEXTS.items()},
    **files.BINARIES,
    **{name: convert([sample("plumb_bob")], name, 9)[0] for name in TARGETS if not re.search("buf", name)},
    "woodscape": files.as_json(WOODSCAPE).encode(),
    "kitti": f"S_00: 640 480\nK_00: {' '.join(map(str, K.flat))}\nD_00: 0.1 0 0 0 0\n".encode(),
}
WORDS = [b"", b"[", b"]", b"{}", b"[]", b":", b"\n", b"-1", b"0", b"1e400", b"1e300", b"1e-300", b"null", b"true"]
WORDS += [b"[[]]", b'{"a": 1}', b'"x"', b"x", b"9" * 30, b"nan", b"*a", "²".encode()]


def read_all(path):
    file = CalibrationFile.open(str(path), FileOptions())
    for index, camera in enumerate(file.unchecked[:3]):
        sized = (
            file if camera.width else CalibrationFile.open(str(path), FileOptions(image_width=640, image_height=480))
        )
        sized.camera(index)
    if len(file.unchecked) == 2:
        file.pair()
    return file.format


def with_changed_words(data, rng):
    words = re.split(rb"([^\w.+-])", data)
    places = [index for index, word in enumerate(words) if word.strip()]
    for _ in range(rng.randint(1, 2)):
        words[rng.choice(places)] = rng.choice([rng.choice(WORDS), words[rng.choice(places)]])
    return b"".join(words)


def with_changed_lines(data, rng):
    lines = data.split(b"\n")
    at = rng.randrange(len(lines))
    lines[at : at + rng.randint(0, 4)] = rng.sample(lines, rng.randint(0, 1))
    return b"\n".join(lines)


def with_changed_bytes(data, rng):
    at = rng.randrange(len(data))
    patch = rng.choice([rng.randbytes(rng.randint(1, 4)), b"\xff" * 8, bytes(8), struct.pack("<d", float("inf"))])
    return rng.choice([data[:at] + patch + data[at + len(patch) :], data[:at] + patch + data[at:], data[:at]])


def with_changed_member(data, rng):
    """Under sound checksums, so that the damage reaches what reads the member."""
    change = rng.choice([with_changed_words, with_changed_bytes])
    if data.startswith(b"\x1f\x8b"):
        return gzip.compress(change(gzip.decompress(data), rng), 1)
    if not data.startswith(b"PK"):
        return change(data, rng)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(list(members))
    return zipped(members | {name: change(members[name], rng)})


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def test_the_samples_cover_every_reader(saved):
    assert {read_all(saved(data)) for data in SAMPLES.values()} == set(SOURCES)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_no_damage_raises_anything_but_our_error(saved, name):
    rng, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        change = rng.choice([with_changed_words, with_changed_lines, with_changed_bytes, with_changed_member])
        path, start = saved(change(SAMPLES[name], rng)), time.process_time()
        try:
            read_all(path)
        except CamcalError:
            refused += 1
        assert time.process_time() - start < MAX_CPU_S
    assert refused


def tar_header(name, size, kind=tarfile.REGTYPE):
    info = tarfile.TarInfo(name)
    info.size, info.type = size, kind
    return info.tobuf(tarfile.GNU_FORMAT)


def npy(shape):
    header = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}}}\n".encode()
    return b"\x93NUMPY\x01\0" + struct.pack("<H", len(header)) + header + bytes(72)


MIB = 2**20
BOMBS = {
    "a vast member": lambda: gzip.compress(tar_header("a.png", 2**40)),
    "a vast name": lambda: gzip.compress(tar_header("a", 2**29, tarfile.GNUTYPE_LONGNAME)),
    "a vast calibration": lambda: gzip.compress(tar_header("ost.yaml", 40 * MIB) + bytes(41 * MIB), 1),
    "a member of negative size": lambda: gzip.compress(tar_header("a", -512) * 2),
    "countless members": lambda: gzip.compress(tar_header("a", 0) * 20_000, 1),
    "a vast text": lambda: gzip.compress(bytes(MIB)) * 2000,
    "a vast shape": lambda: zipped({"K.npy": npy((10**6, 10**6))}),
    "a vast array": lambda: zipped({"K.npy": npy((3, 3)) + bytes(40 * MIB)}),
    "countless arrays": lambda: zipped({f"{index}.npy": b"" for index in range(1500)}),
    "countless cameras": lambda: struct.pack("<Q", 2**23) + files.BINARIES["cameras.bin"][8:],
    "aliased sections": lambda: (
        "a0: &a0 {fx: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{b: *a{n}, c: *a{n}, d: *a{n}}}\n" for n in range(25))
    ),
    "countless tagged keys": lambda: "".join(f"c{n}: {{fx: 1, fy: 1, cx: 1, cy: 1}}\n" for n in range(999)) + "k7: 1",
    "countless keys": lambda: files.as_json([{f"k{n}_{m}": 1 for m in range(900)} for n in range(12)]),
    "an aliased text": lambda: f"a: &a {'1 ' * 1900}\n" + "".join(f"k{n}: *a\n" for n in range(900)),
    "aliased stacks": lambda: f"a: &a {[K.tolist()] * 200}\n" + "".join(f"K{n}: *a\n" for n in range(900)),
    "a long key": lambda: f'{{"{"camera" * 600_000}": 1}}',
    "a long line": lambda: "P0: " + "1 " * 200_000,
    "long gaps": lambda: "fx" + " " * 200_000 + "= 1\n" + "\n" * 100_000 + "[" * 1000,
}


@pytest.mark.parametrize("name", BOMBS)
@pytest.mark.slow
def test_a_bomb_is_refused_within_the_limits(saved, name):
    path, start = saved(BOMBS[name]()), time.process_time()
    with pytest.raises(CamcalError):
        read_all(path)
    assert time.process_time() - start < MAX_CPU_S


@pytest.mark.slow
@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_takes_little_memory(saved, name):
    path = saved(BOMBS[name]())
    tracemalloc.start()
    try:
        with contextlib.suppress(CamcalError):
            read_all(path)
        assert tracemalloc.get_traced_memory()[1] < MAX_BYTES
    finally:
        tracemalloc.stop()
