"""Reading the keys of a tree whatever their case and punctuation, and noticing the misspelt ones."""

import difflib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_KEYS
from camcal_ros.formats.branch import Branch, is_matrix
from camcal_ros.formats.text import number, numbers, numbers_or_nothing, whole_number
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import camera_matrix

_MAX_TEXT = 1000


def plain(key: str) -> str:
    """Camera_Matrix, cameraMatrix and camera matrix are one key."""
    return re.sub(r"[\W_]", "", key[:200].lower())


def is_near(key: str, wanted: str, likeness: float = 0.8) -> bool:
    if re.sub(r"\D", "", key) != re.sub(r"\D", "", wanted):  # K_01 is no misspelling of K_02
        return False
    return len(wanted) > 2 and (
        sorted(key) == sorted(wanted) or difflib.SequenceMatcher(None, key[:60], wanted).ratio() >= likeness
    )


def matrix_numbers(key: str, value: Any, count: int | None = None) -> tuple[float, ...]:
    """From a list, a list of rows, or a mapping with `data`, whose `rows` and `cols` are then held to."""
    if not isinstance(value, dict):
        return numbers(key, value, count)
    matrix = Fields(value, key, ("rows", "cols", "dt", "data"))
    if count is None and matrix.has("rows") and matrix.has("cols"):
        count = matrix.whole("rows") * matrix.whole("cols")
    return numbers(key, matrix.need("data"), count)


def pose_of(key: str, values: tuple[float, ...]) -> Pose:
    """From a 3x4 or 4x4 matrix, row by row."""
    matrix = np.reshape(values, (-1, 4))
    if len(matrix) == 4 and np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-6:
        raise CamcalError(f"The last row of {key} is {matrix[3].tolist()}, not [0, 0, 0, 1]. Give it row by row.")
    return Pose.checked(key, matrix[:3, :3], matrix[:3, 3])


def _could_be_rectifying(values: tuple[float, ...]) -> bool:
    """Tells an R from another 3x3 matrix, and a P from twelve errors, one for each view of the board."""
    if len(values) == 9:
        return max(map(abs, values)) < 1.01 and values[8] > 0.5
    return len(values) != 12 or values[10] == 1 or min(values) <= 0


class Fields:
    """One mapping. Methods take a key's spellings, the usual one first.

    A key that is absent while a stranger looks much like it is an error, also where the key is optional. `known` are
    the format's other keys, which are no strangers.
    """

    def __init__(self, mapping: Any, what: str = "The file", known: Iterable[str] = (), prefix: str = "") -> None:
        if not isinstance(mapping, dict):
            raise CamcalError(
                f"{what} is {shown(mapping)}, where keys with values are expected. Check the indentation."
            )
        if len(mapping) > MAX_KEYS:
            raise CamcalError(f"{what} has over {MAX_KEYS} keys, which is our limit. Keep only the calibration in it.")
        self._what = what
        self._branch = mapping if isinstance(mapping, Branch) else Branch(mapping.items())
        self._items: dict[str, list[str]] = {}
        for key in mapping:
            if key[: len(prefix)].lower() == prefix.lower():
                self._items.setdefault(plain(key[len(prefix) :]), []).append(key)
        self._strangers = self._items.keys() - set(map(plain, known))

    def below(self, key: str, known: Iterable[str] = ()) -> "Fields":
        """The mapping under `key`, or else the keys that are spelt `key.name`."""
        if isinstance(self.peek(key), dict):
            return Fields(self.peek(key), key, known)
        return Fields(self._branch, key, known, prefix=f"{key}.")

    def has(self, *keys: str) -> bool:
        return any(plain(key) in self._items for key in keys)

    def resembles(self, *keys: str) -> bool:
        """Has one of the keys, perhaps misspelt: enough to tell the format."""
        return self.has(*keys) or self._misspelling(keys) is not None

    def peek(self, key: str) -> Any:
        """For telling the format: the key does not count as read."""
        return self._branch[self._items[plain(key)][0]] if self.has(key) else None

    def get(self, *keys: str) -> Any:
        for key in map(plain, keys):
            if key in self._items:
                first, *others = self._items[key]
                if others and self._branch[others[0]] is not self._branch[first]:
                    raise CamcalError(f"{self._what} has both {shown(first)} and {shown(others[0])}. Keep one.")
                return self._branch.take(first)
        if near := self._misspelling(keys):
            raise self._misspelt(*near)
        return None

    def need(self, *keys: str) -> Any:
        value = self.get(*keys)
        if value is None:
            raise CamcalError(f"{self._what} has no {keys[0]}. Add it, or export the calibration again.")
        return value

    def refuse_stand_in(self, key: str, *counts: int) -> None:
        """Where `key` is absent, a stranger with as many numbers is taken for it: "A" is no near miss of "R"."""
        for stranger in () if self.has(key) else sorted(self._strangers):
            value = self.peek(stranger)
            found = numbers_or_nothing(value)
            is_flat = is_matrix(value) or (isinstance(value, list) and len(value) == len(found))
            if is_flat and len(found) in counts and _could_be_rectifying(found):
                raise self._misspelt(self._items[stranger][0], key)

    def text(self, *keys: str) -> str:
        value = self.get(*keys)
        if isinstance(value, list) and all(isinstance(word, str) for word in value):  # XML splits at spaces
            value = " ".join(word[:_MAX_TEXT] for word in value[:_MAX_TEXT])
        if value is not None and not (isinstance(value, str) and len(value) < _MAX_TEXT):
            raise CamcalError(f"{keys[0]} is {shown(value)}. It must be text of under {_MAX_TEXT} characters.")
        return (value or "").strip()

    def number(self, *keys: str) -> float:
        return number(keys[0], self.need(*keys))

    def named(self, *keys: str) -> dict[str, float]:
        """Those of the keys that are there, with their numbers."""
        return {key: self.number(key) for key in keys if self.has(key)}

    def camera_matrix(self, *keys: str) -> tuple[float, ...]:
        """From fx, fy, cx and cy, or the format's own four names for them."""
        return camera_matrix(*(self.number(key) for key in keys or ("fx", "fy", "cx", "cy")))

    def items(self, key: str) -> list[Any]:
        value = self.need(key)
        if not isinstance(value, list):
            raise CamcalError(f"{key} is {shown(value)}, where a list is expected. Export the calibration again.")
        return value

    def whole(self, *keys: str) -> int:
        """0 where it is absent."""
        return 0 if self.get(*keys) is None else whole_number(keys[0], self.number(*keys))

    def numbers(self, *keys: str, count: int | None = None) -> tuple[float, ...]:
        """A list, a list of rows, or a matrix with `data`."""
        return matrix_numbers(keys[0], self.need(*keys), count)

    def optional(self, *keys: str, count: int | None = None) -> tuple[float, ...] | None:
        return None if self.get(*keys) is None else self.numbers(*keys, count=count)

    def size(self, *keys: str) -> tuple[int, int]:
        """Width and height under one key; zeros where it is absent."""
        width, height = self.optional(*keys, count=2) or (0, 0)
        return whole_number(keys[0], width), whole_number(keys[0], height)

    def pose(self, key: str, rows: int = 4) -> Pose | None:
        values = self.optional(key, count=4 * rows)
        return None if values is None else pose_of(key, values)

    def _misspelt(self, seen: str, meant: str) -> CamcalError:
        return CamcalError(f"{self._what} has the unknown key {shown(seen)} and no {meant}. Did you mean {meant}?")

    def _misspelling(self, keys: Iterable[str]) -> tuple[str, str] | None:
        for key in keys:
            for stranger in sorted(self._strangers):
                if is_near(stranger, plain(key)):
                    return self._items[stranger][0], key
        return None
