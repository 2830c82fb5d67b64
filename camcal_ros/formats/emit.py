"""Pieces of YAML that several writers share."""

import re
from collections.abc import Iterable

import yaml

from camcal_ros.formats.text import spelt


def quoted(text: str) -> str:
    """A user's name as one YAML scalar, whatever it holds."""
    if re.fullmatch(r"[A-Za-z/_][\w/]*", text, re.ASCII) and yaml.safe_load(text) == text:
        return text
    return yaml.safe_dump(text, default_style='"', width=2**30).strip()


def flow(values: Iterable[float]) -> str:
    return f"[{', '.join(map(spelt, values))}]"


def matrix(key: str, rows: int, values: tuple[float, ...], opencv: bool = False) -> str:
    tag, kind = (" !!opencv-matrix", "  dt: d\n") if opencv else ("", "")
    return f"{key}:{tag}\n  rows: {rows}\n  cols: {len(values) // rows}\n{kind}  data: {flow(values)}\n"
