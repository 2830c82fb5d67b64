"""What a user's mistake raises, and how it is worded."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any


class CamcalError(ValueError):
    """Bad input. The text says what was seen, what was expected and what to do."""


class FrameError(CamcalError):
    """One frame cannot be used. Such frames are counted under `reason`."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


class MissingExtraError(CamcalError):
    """An optional dependency is not installed."""


def reason_of(error: CamcalError, otherwise: str) -> str:
    """What a frame that met this error is counted under."""
    return error.reason if isinstance(error, FrameError) else otherwise


def counted(count: int, noun: str) -> str:
    """As in "1 frame" and "2 frames"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence, with a leading space, that names the nearest choice; empty when none is near."""
    near = difflib.get_close_matches(word[:100], list(choices), n=1, cutoff=cutoff)
    return f" Did you mean {near[0]}?" if near else ""


def shown(value: object) -> str:
    """A user's value, short and on one line, for an error text."""
    if isinstance(value, (dict, list)):
        return "a list" if isinstance(value, list) else "a mapping"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def require(module: str, extra: str) -> Any:
    """Imports a module that one of our pip extras brings."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        from camcal_ros.common.extras import install_advice  # here, since it is slow to import

        raise MissingExtraError(
            f"This needs {module.partition('.')[0]}, which cannot be imported ({error}). {install_advice(extra)}"
        ) from error
