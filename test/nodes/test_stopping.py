"""Ctrl-C, as often as an impatient user or `ros2 launch` sends it. The `ros` fixture fails on any traceback."""

import re
import signal
import time
from pathlib import Path

import pytest


def catches_sigterm(process):
    """Python catches SIGINT from its start, so only SIGTERM shows that our handlers are in place."""
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1]
    return int(caught, 16) >> (signal.SIGTERM - 1) & 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("moment", ["importing", "running"])
def test_signals_until_the_very_end_do_not_cut_the_clean_up_short(ros, moment, number):
    running = ros.start()
    ros.wait(lambda: catches_sigterm(running.process) if moment == "importing" else "Rectifying" in running.log)
    deadline = time.monotonic() + 30
    while running.process.poll() is None and time.monotonic() < deadline:
        running.process.send_signal(number)
        time.sleep(0.002)
    assert running.process.poll() == 0, running.log
