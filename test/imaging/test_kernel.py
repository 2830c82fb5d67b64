import platform
import shutil
import subprocess

import numpy as np
import pytest

from support.outside import ROOT, need

NATIVE = ROOT / "camcal_ros/imaging/native"
SOURCES = [ROOT / "test/judges/kernel_check.c", *(path for path in NATIVE.glob("*.c") if path.name != "module.c")]
SANITIZERS = ["-Og", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-no-pie"]


def run_check(folder, compiler, flags, runner=()):
    """The instructions that ran, and a hash of all that they made."""
    # Without fused multiply-adds, the check draws the same tables on every processor.
    command = [compiler, "-Wall", "-Werror", "-ffp-contract=off", *flags, f"-I{NATIVE}", *SOURCES, "-lm"]
    subprocess.run([*command, "-o", folder / "check"], check=True)
    done = subprocess.run([*runner, folder / "check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    instructions, worst, made = done.stdout.splitlines()
    assert float(worst) <= 2
    return instructions, made


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    need(shutil.which("gcc") and platform.system() == "Linux", "gcc on Linux")
    instructions, made = run_check(tmp_path_factory.mktemp("plain"), "gcc", ["-DKERNEL_PLAIN", *SANITIZERS])
    assert instructions == "plain C"
    return made


@pytest.mark.slow
@pytest.mark.parametrize("flags", [SANITIZERS, ["-O3"]], ids=["sanitized", "as shipped"])
def test_this_processor_gives_the_bytes_of_plain_c_within_two_levels_and_in_bounds(tmp_path, plain, flags):
    assert run_check(tmp_path, "gcc", flags)[1] == plain


@pytest.mark.slow
def test_neon_gives_the_same_bytes_and_stays_in_bounds(tmp_path, plain):
    need(shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64"), "gcc-aarch64-linux-gnu and qemu-user")
    assert run_check(tmp_path, "aarch64-linux-gnu-gcc", ["-O3", "-static"], ["qemu-aarch64"]) == ("NEON", plain)


def test_buffers_that_do_not_match_the_plan_are_refused():
    kernel = pytest.importorskip("camcal_ros.imaging._bilinear", reason="the C kernel is not built")
    table, source = np.full((4, 16), 4, np.float32), np.full((6, 18, 3), 9, np.uint8)
    out, grey, luma = np.zeros((4, 16, 3), np.uint8), np.zeros((4, 16), np.uint8), np.zeros((6, 18), np.uint8)
    plan = kernel.plan(table, table, (18, 6), False)
    good = {"source": (0, source, None), "blocks": (1, 1, 0, 0), "target": (out, grey, False), "band": 0, "bands": 1}
    kernel.apply(plan, *good.values())
    assert (out == 9).all()
    assert (grey == 9).all()
    for wrong in (
        *({"source": (0, pixels, None)} for pixels in (source[:5], source[:, :17], source[..., ::-1], None)),
        *({"source": (number, source, None)} for number in (-1, 1, 5, 7, 9)),
        *({"source": (7, luma, chroma)} for chroma in (None, luma[:2], luma[:, :16])),
        {"source": (0, luma, None), "target": (None, grey, False)},
        {"source": (0, luma.astype("f4"), None), "target": (grey.astype("f4"), None, False)},
        *({"blocks": blocks} for blocks in ((2, 1, 0, 0), (1, 0, 0, 0), (1, 1, -1, 0), (1, 1, 0, 1), (1, 1, 0, -5))),
        {"target": (out[:3], None, False)},
        {"target": (None, grey[:3], False)},
        {"band": 1},
    ):
        with pytest.raises(ValueError, match="does not match"):
            kernel.apply(plan, *(good | wrong).values())
    for other, size in ((table[:3], (18, 6)), (table.astype("f8"), (18, 6)), (table, (15, 6)), (table, (18, 40_000))):
        with pytest.raises(ValueError, match="supported"):
            kernel.plan(table, other, size, False)
