import platform
import shutil
import subprocess

import numpy as np
import pytest

from support.outside import ROOT, need

NATIVE = ROOT / "camcal_ros/imaging/native"


def run_check(tmp_path, compiler, flags, runner=()):
    sources = [ROOT / "test/judges/bilinear_check.c", NATIVE / "bilinear.c"]
    subprocess.run(
        [compiler, "-O2", "-Wall", "-Werror", *flags, f"-I{NATIVE}", *sources, "-lm", "-o", tmp_path / "check"],
        check=True,
    )
    done = subprocess.run([*runner, tmp_path / "check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    instructions, _, worst = done.stdout.rpartition(" ")
    assert float(worst) <= 2
    return instructions


def test_it_is_within_two_grey_levels_and_in_bounds_under_the_sanitizers(tmp_path):
    need(shutil.which("gcc") and platform.system() == "Linux", "gcc on Linux")
    assert run_check(tmp_path, "gcc", ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-no-pie"])


def test_neon_gives_the_same_bytes_and_stays_in_bounds(tmp_path):
    need(shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64"), "gcc-aarch64-linux-gnu and qemu-user")
    assert run_check(tmp_path, "aarch64-linux-gnu-gcc", ["-static"], ["qemu-aarch64"]) == "NEON"


def test_buffers_that_do_not_match_the_plan_are_refused():
    kernel = pytest.importorskip("camcal_ros.imaging._bilinear", reason="the C kernel is not built")
    table, source, out = np.ones((4, 5), np.float32), np.full((6, 7, 3), 9, np.uint8), np.zeros((4, 5, 3), np.uint8)
    plan = kernel.plan(table, table, 7, 6, 3, 21)
    kernel.apply(plan, source, out, 0, 1)
    assert (out == 9).all()
    for arguments in (
        (source[:5], out, 0, 1),
        (source[::-1], out, 0, 1),
        (source[..., ::-1], out, 0, 1),
        (source, out[:3], 0, 1),
        (source, out, 1, 1),
    ):
        with pytest.raises(ValueError, match="does not match"):
            kernel.apply(plan, *arguments)
    for arguments in (
        (table[:3], 7, 6, 3, 21),
        (table, 1, 6, 3, 21),
        (table, 7, 6, 2, 21),
        (table, 7, 6, 3, 20),
        (table, 7, 30_000, 3, 2**30),
    ):
        with pytest.raises(ValueError, match="supported"):
            kernel.plan(table, *arguments)
