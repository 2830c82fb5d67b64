"""Talking to the user: results on standard output, everything else on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ERASE_LINE = "\r\x1b[K"


def say(text: str) -> None:
    print(_ERASE_LINE * sys.stderr.isatty() + printable(text), file=sys.stderr, flush=True)


def result(text: str) -> None:
    print(printable(text), flush=True)


def printable(text: str) -> str:
    """Names come from users' files; their control characters must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. On a terminal it draws a bar with the time left."""
    started = drawn = time.monotonic()
    on_terminal = sys.stderr.isatty()

    def advance(share: float) -> None:
        nonlocal drawn
        now = time.monotonic()
        if on_terminal and share > 0 and now - drawn > 0.1:
            drawn, share = now, min(share, 1.0)
            minutes, seconds = divmod(round((now - started) * (1 - share) / share), 60)
            bar = f"[{'#' * round(share * 24):24}] {share:4.0%} {minutes}:{seconds:02} left"
            print(f"{_ERASE_LINE}{printable(label)[-36:]} {bar}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if drawn != started:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
