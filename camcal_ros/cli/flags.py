"""Settings as flags, and the flags that commands share."""

import argparse
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from camcal_ros.common.errors import CamcalError
from camcal_ros.common.setting import Declaration
from camcal_ros.formats.text import is_number
from camcal_ros.imaging.encodings import encoding_named
from camcal_ros.setting_groups import grouped
from camcal_ros.settings import DECLARED, Settings


class UsageError(Exception):
    """Flags that cannot go together."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_settings(
    parser: argparse.ArgumentParser, names: Sequence[str], defaults: Mapping[str, Any] | None = None
) -> None:
    for title, value_names in grouped(names).items():
        add = parser.add_argument_group(title).add_argument
        for name, value_name in value_names.items():
            declared = DECLARED[name]
            default = (defaults or {}).get(name, declared.default)
            if isinstance(default, bool):
                text = f"{declared.description} It is {'on' if default else 'off'} by default."
                add(flag_of(name), action=argparse.BooleanOptionalAction, help=text)
            else:
                said = f" The default is {default}." if default and not isinstance(default, tuple) else ""
                add(flag_of(name), type=partial(_parse, declared), metavar=value_name, help=declared.description + said)


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace output that exists")


def settings_from(arguments: argparse.Namespace, defaults: Mapping[str, Any] | None = None) -> Settings:
    given = {name: value for name, value in vars(arguments).items() if name in DECLARED and value is not None}
    settings = Settings().updated({**(defaults or {}), **given})
    if settings.encoding:
        encoding_named(settings.encoding)
    return settings


def join_lists(words: Sequence[str]) -> list[str]:
    """Lets four numbers be given apart, or start with a minus, either of which argparse would misread."""
    flags = {flag_of(name) for name, declared in DECLARED.items() if isinstance(declared.default, tuple)}
    joined, rest = [], list(words)
    while rest:
        word = rest.pop(0)
        if word in flags and rest:
            count = 0
            while count < min(len(rest), 4) and is_number(rest[count]):
                count += 1
            word, rest = f"{word}={','.join(rest[: count or 1])}", rest[count or 1 :]
        joined.append(word)
    return joined


def _parse(declared: Declaration, text: str) -> Any:
    try:
        return declared.parse(text)
    except CamcalError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
