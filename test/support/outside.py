"""Data and judges from outside the project. A test that lacks one skips; in CI a judge must be there."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"


def data(name=""):
    if not DATA.is_dir():
        pytest.skip("needs the sample files in ../shared/data")
    return DATA / name


def need(is_there, what):
    if not is_there:
        (pytest.fail if os.environ.get("CAMCAL_NEEDS_JUDGES") else pytest.skip)(f"needs {what}")


def debian_python(program, given=None):
    """Runs a program on Debian's ROS 1 libraries. It gets `given`, and its `answer` comes back."""
    for package in ("image_geometry", "cv_bridge"):
        need(Path("/usr/lib/python3/dist-packages", package).is_dir(), f"Debian's python3-{package.replace('_', '-')}")
    code = f"import json, sys\ngiven = json.load(sys.stdin)\n{program}\njson.dump(answer, sys.stdout)"
    return _ask(["/usr/bin/python3", "-B", "-c", code], given, {"PYTHONPATH": str(ROOT)})


def foxglove_npm(given):
    need((ROOT / "test/judges/node_modules").is_dir(), "Foxglove's npm packages: npm install --prefix test/judges")
    return _ask(["node", str(ROOT / "test/judges/foxglove.js")], given, {"PATH": os.environ["PATH"]})


def _ask(command, given, environment):
    done = subprocess.run(command, input=json.dumps(given), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
