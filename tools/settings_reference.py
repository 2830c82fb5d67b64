"""Writes docs/settings.md and config/camera.yaml from the settings' declarations.

Run it after changing a setting: tools/env python tools/settings_reference.py
"""

import json
import textwrap
from pathlib import Path

from camcal_ros.cli.flags import flag_of
from camcal_ros.cli.main import make_parsers
from camcal_ros.setting_groups import GROUPS, grouped
from camcal_ros.settings import CAMERA_NODE_SETTINGS, DECLARED, NODE_SETTINGS, SURROUND_DEFAULTS

ROOT = Path(__file__).resolve().parents[1]

INTRODUCTION = """# Settings

A setting has one name everywhere. It is a ROS parameter (`-p binning_x:=2`), a launch argument (`binning_x:=2`),
a flag (`--binning-x 2`) and a Python keyword (`binning_x=2`). [config/camera.yaml](../config/camera.yaml) is a
parameter file to start from.

You can change a setting of a running node with `ros2 param set`, unless its description says otherwise. A bad value is
refused with the reason, and the old value stays. A bad value at start-up ends the node with one error. A node warns
when it is given a setting that only another node has.

`tools/settings_reference.py` writes this page from the declarations in the code.
"""

YAML_INTRODUCTION = """# camera_node's parameters, at their defaults. Copy this file, change it, and pass it on:
#   ros2 launch camcal_ros mono.launch.py params_file:=my_camera.yaml
/**:
  ros__parameters:"""


def settings_page() -> str:
    flags = {command: parser._option_string_actions for command, parser in make_parsers()[1].items()}
    lines = [INTRODUCTION]
    for title, group in GROUPS.items():
        lines += [
            f"## {title}\n",
            "| setting | default | meaning | nodes | `camcal` commands |",
            "|---|---|---|---|---|",
        ]
        for name in group:
            nodes = [node.removesuffix("_node") for node, names in NODE_SETTINGS.items() if name in names]
            commands = [command for command in flags if flag_of(name) in flags[command]]
            default = f"`{json.dumps(DECLARED[name].default)}`"
            if name in SURROUND_DEFAULTS:
                default += f", for a surround view `{json.dumps(SURROUND_DEFAULTS[name])}`"
            meaning = DECLARED[name].description + ("" if DECLARED[name].live else " It is fixed once the node runs.")
            lines.append(f"| `{name}` | {default} | {meaning} | {', '.join(nodes)} | {', '.join(commands)} |")
        lines.append("")
    return "\n".join(lines)


def parameter_file() -> str:
    lines = [YAML_INTRODUCTION]
    for title, group in grouped(CAMERA_NODE_SETTINGS).items():
        lines.append(f"\n    # --- {title} ---")
        for name in group:
            lines += textwrap.wrap(DECLARED[name].description, 118, initial_indent="    # ", subsequent_indent="    # ")
            lines.append(f"    {name}: {json.dumps(DECLARED[name].default)}")
    return "\n".join(lines) + "\n"


FILES = {"docs/settings.md": settings_page, "config/camera.yaml": parameter_file}

if __name__ == "__main__":
    for path, text in FILES.items():
        (ROOT / path).write_text(text())
