"""camcal_ros beside its peers: tools/env python tools/benchmark.py [PART...] [--json]

docs/performance.md says what each part measures, and how.
"""

import argparse
import json
import os
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2

from bench import bags, nodes, rectify, soak, streams, surround, video, warp
from camcal_ros.imaging.warp import engine

Row = dict[str, Any]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help="nodes, warp, table (these by default), rectify, outputs, jpeg, roi, soak, memory, bag, surround, video",
    )
    nodes.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[], list[Row]]] = {
        "nodes": lambda: nodes.measure(arguments.case, arguments.frames, arguments.peer, arguments.checkout),
        "warp": warp.measure_warp,
        "table": warp.measure_table,
        "rectify": rectify.measure,
        "outputs": streams.measure_outputs,
        "jpeg": streams.measure_jpeg,
        "roi": streams.measure_moving_roi,
        "soak": soak.measure_minute,
        "memory": soak.measure_growth,
        "bag": bags.measure,
        "surround": surround.measure,
        "video": video.measure,
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; choose of {', '.join(parts)}")
    figures: dict[str, Any] = {"machine": _machine()}
    if not arguments.json:
        print(figures["machine"])
    for name in arguments.parts or ("nodes", "warp", "table"):
        figures[name] = parts[name]()
        if not arguments.json:
            print(f"\n{name}\n\n{_table(figures[name])}", flush=True)
    if arguments.json:
        print(json.dumps(figures, indent=2))
    return 0


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    return f"{processor}; Python {platform.python_version()}; OpenCV {cv2.__version__}; warp on {engine()}"


def _table(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [
        [f"{value:.2f}" if isinstance(value := row.get(key, ""), float) else str(value) for key in columns]
        for row in rows
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in (columns, ["---"] * len(columns), *cells))


if __name__ == "__main__":
    sys.exit(main())
