"""The mappings of a file's tree, the way through them, and the account of which keys were read."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_FILE_VALUES, MAX_NESTING

KeyPath = tuple[str, ...]


class Branch(dict[str, Any]):
    """A mapping of a file, which remembers which of its keys were read."""

    def __init__(self, pairs: Iterable[tuple[Any, Any]] = ()) -> None:
        super().__init__()
        self.used: set[str] = set()
        self._twice: set[str] = set()
        for key, value in pairs:
            if not isinstance(key, str):
                raise CamcalError(f"A key is {shown(key)}. Keys must be plain names.")
            if key in self and not (isinstance(value, str) and value == self[key]):
                self._twice.add(key)
                # A long settings file may repeat a key that is none of ours. A section or a matrix may well be ours.
                if key == "data" or isinstance(value, dict) or isinstance(self[key], dict):
                    self.take(key)
            self[key] = value

    def take(self, key: str) -> Any:
        if key in self._twice:
            fix = "Indent rows, cols and data under their matrix." if key == "data" else "Keep the right one."
            raise CamcalError(f"The key {shown(key)} stands twice. {fix}")
        self.used.add(key)
        return self[key]


class KeyAccount(NamedTuple):
    """A file's keys, as paths with dots. A section of which nothing was read stands for all its keys."""

    used: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()


def check_limits(depth: int, values: int) -> None:
    if depth > MAX_NESTING or values > MAX_FILE_VALUES:
        raise CamcalError(
            f"The file is nested more than {MAX_NESTING} deep or holds more than {MAX_FILE_VALUES} values, which is "
            "past our limit. Keep only the calibration in it."
        )


def is_matrix(value: Any) -> bool:
    """Whether it is a mapping such as rows, cols and data, which stands for its numbers."""
    return isinstance(value, dict) and isinstance(value.get("data", value.get("DATA")), (list, str))


def is_section(value: Any) -> bool:
    """Whether there are further keys in it."""
    if isinstance(value, list):
        return any(isinstance(item, dict) for item in value[:2]) or (len(value) > 0 and _is_record(value[0]))
    return isinstance(value, dict) and not is_matrix(value)


def _is_record(item: Any) -> bool:
    """C++ serialisers write a map as a list of [key, value]."""
    return isinstance(item, list) and len(item) == 2 and isinstance(item[1], dict)


def branches(root: Any) -> Iterator[tuple[KeyPath, Branch]]:
    """Every mapping with its path, the shallow ones first. What YAML's aliases repeat counts against the limits."""
    level: list[tuple[KeyPath, Any]] = [((), root)] if isinstance(root, dict) or is_section(root) else []
    count = 0
    while level:
        below = []
        for path, node in level:
            count += len(node)
            check_limits(len(path), count)
            if isinstance(node, Branch):
                yield path, node
            below += [((*path, key), value) for key, value in _items(node) if is_section(value)]
        level = below


def _items(node: Any) -> Iterable[tuple[str, Any]]:
    return node.items() if isinstance(node, dict) else ((str(index), item) for index, item in enumerate(node))


def account_of(root: Any) -> KeyAccount:
    found = list(branches(root))
    read = {(*path, key) for path, branch in found for key in branch.used}
    entered = {path[:length] for path in read for length in range(len(path))}
    used: list[str] = []
    passed_over: list[str] = []

    def visit(path: KeyPath, node: Any) -> None:
        for key, value in _items(node):
            here = (*path, key)
            if here in entered:
                visit(here, value)
            elif here in read or isinstance(node, dict) or is_section(value):
                (used if here in read else passed_over).append(".".join(part[:60] for part in here))

    if read:
        visit((), root)
    return KeyAccount(tuple(used), tuple(passed_over))
