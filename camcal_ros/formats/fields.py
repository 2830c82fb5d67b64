"""Reading the keys of a tree whatever their case and punctuation, and noticing the misspelt ones."""

import difflib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_KEYS
from camcal_ros.formats.text import number, whole_number
from camcal_ros.geometry.pose import Pose


def plain(key: str) -> str:
    """Camera_Matrix, cameraMatrix and camera matrix are one key."""
    return re.sub(r"[\W_]", "", key.lower())


def _is_near(key: str, wanted: str) -> bool:
    if re.sub(r"\D", "", key) != re.sub(r"\D", "", wanted):  # K_01 is no misspelling of K_02
        return False
    return len(wanted) > 2 and (
        sorted(key) == sorted(wanted) or difflib.SequenceMatcher(None, key[:60], wanted).ratio() >= 0.8
    )


class Fields:
    """One mapping. Methods take a key's spellings, the usual one first.

    A key that is absent while a stranger looks much like it is an error, also where the key is optional. `known` are
    the format's other keys, which are no strangers.
    """

    def __init__(self, mapping: Any, what: str = "The file", known: Iterable[str] = ()) -> None:
        if not isinstance(mapping, dict):
            raise CamcalError(
                f"{what} is {shown(mapping)}, where keys with values are expected. Check the indentation."
            )
        if len(mapping) > MAX_KEYS:
            raise CamcalError(f"{what} has over {MAX_KEYS} keys, which is our limit. Keep only the calibration in it.")
        self._what = what
        self._items: dict[str, tuple[str, Any]] = {}
        for key, value in mapping.items():
            if plain(key) in self._items and self._items[plain(key)][1] is not value:
                raise CamcalError(f"{what} has both {shown(self._items[plain(key)][0])} and {shown(key)}. Keep one.")
            self._items[plain(key)] = key, value
        self._strangers = self._items.keys() - set(map(plain, known))

    def has(self, *keys: str) -> bool:
        return any(plain(key) in self._items for key in keys)

    def resembles(self, *keys: str) -> bool:
        """Has one of the keys, perhaps misspelt: enough to tell the format."""
        return self.has(*keys) or self._misspelling(keys) is not None

    def get(self, *keys: str) -> Any:
        for key in map(plain, keys):
            if key in self._items:
                return self._items[key][1]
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
            seen, value = self._items[stranger]
            values = value.get("data") if isinstance(value, dict) else value
            if isinstance(values, list) and len(values) in counts:
                raise self._misspelt(seen, key)

    def text(self, *keys: str) -> str:
        value = self.get(*keys)
        if isinstance(value, list) and all(isinstance(word, str) for word in value):  # XML splits at spaces
            return " ".join(value)
        if value is not None and not isinstance(value, str):
            raise CamcalError(f"{keys[0]} is {shown(value)}. It must be text.")
        return value or ""

    def number(self, *keys: str) -> float:
        return number(keys[0], self.need(*keys))

    def whole(self, *keys: str) -> int:
        """0 where it is absent."""
        return 0 if self.get(*keys) is None else whole_number(keys[0], self.number(*keys))

    def numbers(self, *keys: str, count: int | None = None) -> tuple[float, ...]:
        """A list, a list of rows, or a matrix with `data`."""
        value, key = self.need(*keys), keys[0]
        matrix = Fields(value, key, ("rows", "cols", "dt", "data")) if isinstance(value, dict) else None
        rows = matrix.need("data") if matrix else value
        rows = rows if isinstance(rows, list) else [rows]
        if sum(len(row) if isinstance(row, list) else 1 for row in rows) > 100:
            raise CamcalError(f"{key} has over 100 numbers, which no calibration has. Check the file.")
        found = tuple(number(key, item) for row in rows for item in (row if isinstance(row, list) else [row]))
        if count is None and matrix and matrix.has("rows") and matrix.has("cols"):
            count = matrix.whole("rows") * matrix.whole("cols")
        if count not in (None, len(found)):
            raise CamcalError(
                f"{key} has {len(found)} numbers where {count} are expected. Look for a lost one or a comma."
            )
        return found

    def optional(self, *keys: str, count: int | None = None) -> tuple[float, ...] | None:
        return None if self.get(*keys) is None else self.numbers(*keys, count=count)

    def size(self, *keys: str) -> tuple[int, int]:
        """Width and height under one key; zeros where it is absent."""
        width, height = self.optional(*keys, count=2) or (0, 0)
        return whole_number(keys[0], width), whole_number(keys[0], height)

    def pose(self, key: str, rows: int = 4) -> Pose | None:
        values = self.optional(key, count=4 * rows)
        if values is None:
            return None
        matrix = np.reshape(values, (rows, 4))
        if rows == 4 and np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-6:
            raise CamcalError(f"The last row of {key} is {matrix[3].tolist()}, not [0, 0, 0, 1]. Give it row by row.")
        return Pose.checked(key, matrix[:3, :3], matrix[:3, 3])

    def _misspelt(self, seen: str, meant: str) -> CamcalError:
        return CamcalError(f"{self._what} has the unknown key {shown(seen)} and no {meant}. Did you mean {meant}?")

    def _misspelling(self, keys: Iterable[str]) -> tuple[str, str] | None:
        for key in keys:
            for stranger in sorted(self._strangers):
                if _is_near(stranger, plain(key)):
                    return self._items[stranger][0], key
        return None
