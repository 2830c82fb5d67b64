import os
import shutil
import subprocess

import pytest

from support.outside import ROOT


def test_a_command_runs_in_the_callers_folder_with_nothing_added(tmp_path):
    if os.environ.get("VIRTUAL_ENV") != str(ROOT / ".venv"):
        pytest.skip("needs to run through tools/env")
    done = subprocess.run(
        [ROOT / "tools/env", "sh", "-c", "pwd -P; exit 7"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (7, f"{tmp_path.resolve()}\n", "")


def test_a_missing_compiler_is_named_before_anything_is_installed(tmp_path):
    (tmp_path / "tools").mkdir()
    script = shutil.copy(ROOT / "tools/env", tmp_path / "tools")
    done = subprocess.run([script, "true"], env={**os.environ, "CXX": "no-such-c++"}, capture_output=True, text=True)
    assert (done.returncode, done.stdout, "no-such-c++ is missing" in done.stderr, (tmp_path / ".venv").exists()) == (
        1,
        "",
        True,
        False,
    )
