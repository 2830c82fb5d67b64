import subprocess
import sys

import pytest

FORKS = """
import os, signal
from camcal_ros.imaging.bands import in_bands

in_bands(lambda band: None, 2)
if os.fork() == 0:
    signal.alarm(10)
    done = []
    in_bands(done.append, 2)
    print(sorted(done), flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_forked_process_gets_threads_of_its_own():
    assert subprocess.run([sys.executable, "-c", FORKS], capture_output=True, text=True).stdout == "[0, 1]\n"
