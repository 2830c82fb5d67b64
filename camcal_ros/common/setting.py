"""How a setting is declared. Each layer declares its own in its `options.py`, and `settings.py` joins them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_SIDE_PX


@dataclass(frozen=True)
class Kind:
    """The values that a setting takes. `parse` reads text and typed values, and raises ValueError on the rest."""

    expected: str
    parse: Callable[[Any], Any]


def number(low: float, high: float, whole: bool = False) -> Kind:
    def parse(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, (str, Real)):
            raise ValueError
        parsed = float(value)
        if not low <= parsed <= high or (whole and parsed != math.floor(parsed)):
            raise ValueError
        return int(parsed) if whole else parsed

    return Kind(f"a {'whole ' * whole}number from {low:g} to {high:g}", parse)


def word(*words: str) -> Kind:
    lowered = [name.lower() for name in words]
    return Kind(f"one of {', '.join(words)}", lambda value: words[lowered.index(str(value).strip().lower())])


def numbered_word(*words: str) -> Kind:
    def parse(value: Any) -> Any:
        name = str(value).strip().lower()
        return words.index(name) if name in words else number(0, len(words) - 1, whole=True).parse(value)

    return Kind("one of " + ", ".join(f"{index} {name}" for index, name in enumerate(words)), parse)


def four_numbers(expected: str, item: Kind, sound: Callable[..., bool]) -> Kind:
    def parse(value: Any) -> tuple[Any, ...]:
        parts = re.split(r"[,\s]+", value.strip("[]() ")) if isinstance(value, str) else value
        numbers = tuple(item.parse(part) for part in parts)
        if len(numbers) != 4 or (any(numbers) and not sound(*numbers)):
            raise ValueError
        return numbers

    return Kind(expected, parse)


def _parse_text(value: Any) -> str:
    if isinstance(value, bool) or not (isinstance(value, (str, int)) or hasattr(value, "__fspath__")):
        raise ValueError
    return str(value)


def _parse_namespace(value: Any) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*/?", value, re.ASCII):
        raise ValueError
    return str(value).rstrip("/")


TEXT = Kind("text", _parse_text)
NAMESPACE = Kind("a ROS namespace", _parse_namespace)
OPTIONAL_NAMESPACE = Kind("a ROS namespace, or empty", lambda value: value if value == "" else _parse_namespace(value))
SWITCH = Kind("true or false", lambda value: bool(["false", "true", "0", "1"].index(str(value).lower()) % 2))
SIDE = number(0, MAX_SIDE_PX, whole=True)
EXTENT = four_numbers(
    "x_min, x_max, y_min, y_max in metres, each minimum below its maximum",
    number(-1e4, 1e4),
    lambda x_min, x_max, y_min, y_max: x_min < x_max and y_min < y_max,
)


def setting(default: Any, kind: Kind, group: str, text: str, live: bool = True) -> Any:
    """A dataclass field. `group` decides which nodes and commands take it; `live` ones can change while running."""
    return field(default=default, metadata={"kind": kind, "group": group, "help": text, "live": live})


@dataclass(frozen=True)
class Declaration:
    """One setting, as parameters, launch arguments, flags and the manual present it."""

    name: str
    default: Any
    kind: Kind
    group: str
    help: str
    live: bool

    def parse(self, value: Any) -> Any:
        try:
            return self.kind.parse(value)
        except (ValueError, TypeError, OverflowError):
            seen = shown(tuple(value) if isinstance(value, list) else value)
            raise CamcalError(f"{self.name} is {seen}, but must be {self.kind.expected}.") from None

    @property
    def description(self) -> str:
        return self.help if self.kind in (TEXT, SWITCH) else f"{self.help} It takes {self.kind.expected}."
