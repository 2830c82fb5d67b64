"""Whose each key of a tree is. A label is what is left of a key's path without the words that every camera shares."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_SEARCHED_KEYS
from camcal_ros.formats.branch import Branch, KeyPath, branches, is_matrix, is_section
from camcal_ros.formats.dump.names import Meaning, Numbers, meanings, tag_of
from camcal_ros.formats.fields import matrix_numbers, plain
from camcal_ros.formats.text import numbers_or_nothing

Label = tuple[str, ...]

# Under these roles, a list of such lists holds one for each camera.
_STACKED = {"camera_matrix": (9,), "distortion_coefficients": (4, 5, 8, 12, 14), "image_size": (2,)}
_MAX_STACK = 200
_NOTHING = ("", "null", "none", "~")


@dataclass(frozen=True)
class Leaf:
    """A key with no further keys below it."""

    branch: Branch
    key: str
    path: KeyPath
    value: Any

    @property
    def spelt(self) -> str:
        return ".".join(part[:60] for part in self.path)


@dataclass(frozen=True)
class Entry:
    """A leaf in one of its meanings. Reading it marks the key as used."""

    leaf: Leaf
    meaning: Meaning
    label: Label
    # The value's numbers, if it is nothing else, to look at without using the key.
    seen: Numbers

    def numbers(self, count: int | None = None) -> Numbers:
        self.leaf.branch.take(self.leaf.key)
        return matrix_numbers(self.leaf.spelt, self.leaf.value, count)

    def number(self) -> float:
        return self.numbers(1)[0]

    def text(self) -> str:
        self.leaf.branch.take(self.leaf.key)
        return self.peek_text()

    def peek_text(self) -> str:
        words = self.leaf.value if isinstance(self.leaf.value, list) else [self.leaf.value]  # XML splits at spaces
        return " ".join(str(word)[:200] for word in words[:20] if isinstance(word, (str, bool)))


class Entries:
    """All of a tree's keys, by role and label."""

    def __init__(self, root: Any) -> None:
        self._by_role: dict[str, dict[Label, list[Entry]]] = {}
        # The leaves that have no meaning, or only a loose one.
        self.strangers: list[tuple[Label, Leaf]] = []
        self._searched = 0
        for leaf in _leaves(root):
            self._searched += 1
            if self._searched <= MAX_SEARCHED_KEYS:
                self._add(leaf)
            elif len(leaf.path) > 1 and self._has_camera_at_top():
                break  # the rest is what the camera was computed from
            else:
                raise CamcalError(
                    f"The file has over {MAX_SEARCHED_KEYS} keys, which is our limit. Keep only the calibration in it."
                )

    def _has_camera_at_top(self) -> bool:
        return any(len(self.at("camera_matrix", label)[0].leaf.path) == 1 for label in self.labels("camera_matrix"))

    def _add(self, leaf: Leaf) -> None:
        if leaf.value is None or (isinstance(leaf.value, str) and leaf.value[:9].lower() in _NOTHING):
            return
        *sections, key = leaf.path
        label = _label(sections)
        # distortion.type means more than type, and camera_matrix.left more than left.
        joined = [m for m in meanings(f"{sections[-1][:60]}_{key}") if not m.is_loose] if sections else []
        found = self._fitting(leaf, joined, _label(sections[:-1])) or self._fitting(leaf, list(meanings(key)), label)
        for entry in found:
            self._by_role.setdefault(entry.meaning.spellings.role, {}).setdefault(entry.label, []).append(entry)
        if all(entry.meaning.is_loose for entry in found):
            self.strangers.append((label, leaf))

    def _fitting(self, leaf: Leaf, candidates: list[Meaning], label: Label) -> list[Entry]:
        found = []
        seen = numbers_or_nothing(leaf.value) if candidates else ()
        for meaning in candidates:
            own = (*label, meaning.tag) if meaning.tag else label
            if meaning.spellings.role in _STACKED and isinstance(leaf.value, list) and not seen:
                self._searched += min(len(leaf.value), _MAX_STACK)
            if parts := _unstacked(leaf.value, _STACKED.get(meaning.spellings.role, ())):
                for index, part in enumerate(parts):
                    one = Leaf(leaf.branch, leaf.key, (*leaf.path, str(index)), part)
                    found.append(Entry(one, meaning, (*own, str(index)), numbers_or_nothing(part)))
            else:
                found.append(Entry(leaf, meaning, own, seen))
        return [entry for entry in found if entry.meaning.spellings.fits(entry.seen)]

    def labels(self, role: str) -> list[Label]:
        return list(self._by_role.get(role, {}))

    def at(self, role: str, label: Label) -> list[Entry]:
        """Those with just this label, the preferred one first."""
        found = self._by_role.get(role, {}).get(label, [])
        return sorted(found, key=lambda entry: (len(entry.leaf.path), entry.meaning.rank))

    def nearest(self, role: str, label: Label) -> list[Entry]:
        """A camera's own, or else those of the nearest section around it."""
        for length in range(len(label), -1, -1):
            if found := self.at(role, label[:length]):
                return found
        return []

    def first(self, role: str, label: Label) -> Entry | None:
        return next(iter(self.nearest(role, label)), None)

    def merge(self, other: Label, label: Label) -> None:
        """Takes `other` for a second name of the camera `label`."""
        for by_label in self._by_role.values():
            if other in by_label:
                by_label.setdefault(label, []).extend(by_label.pop(other))

    def pass_over(self, role: str, label: Label) -> None:
        """For keys that were read, and then found not to apply."""
        for entry in self.at(role, label):
            entry.leaf.branch.used.discard(entry.leaf.key)

    def agreed(self, role: str, label: Label) -> Entry | None:
        """As `first`, where a second key with other numbers would leave the lens in doubt."""
        found = self.nearest(role, label)
        if not found:
            return None
        # A lone word, as in distortion: true, gives way to numbers.
        first, *others = [entry for entry in found if entry.seen or isinstance(entry.leaf.value, (list, dict))] or found
        for other in others:
            if len(first.seen) == len(other.seen) and _differ(first.seen, other.seen):
                raise CamcalError(
                    f"Both {shown(first.leaf.spelt)} and {shown(other.leaf.spelt)} give the {role}, and they differ. "
                    "Remove the one that does not describe the raw image."
                )
        return first


def _leaves(root: Any) -> Iterator[Leaf]:
    for path, branch in branches(root):
        for key, value in branch.items():
            # ROS parameters and ORB-SLAM spell a path as one key.
            leaf = Leaf(branch, key, (*path, *re.split(r"[./]", key[:200], maxsplit=8)), _simplified(value))
            if not is_section(leaf.value) or _is_stack_of_matrices(leaf.value):
                yield leaf


def _differ(a: Numbers, b: Numbers) -> bool:
    """By more than rounding."""
    return any(abs(x - y) > 1e-3 * max(abs(x), 1) for x, y in zip(a, b, strict=True))


def _label(sections: list[str]) -> Label:
    return tuple(tag for tag in (tag_of(section[:60]) for section in sections) if tag)


def _simplified(value: Any) -> Any:
    """{x, y, z} and 640x480 are lists."""
    if isinstance(value, dict) and len(value) in (2, 3):
        by_axis = {plain(key): item for key, item in value.items()}
        if sorted(by_axis) in (["x", "y"], ["x", "y", "z"]):
            return [by_axis[axis] for axis in sorted(by_axis)]
    size = re.fullmatch(r"(\d{1,6}) ?[xX] ?(\d{1,6})", value) if isinstance(value, str) else None
    return list(size.groups()) if size else value


def _is_stack_of_matrices(value: Any) -> bool:
    return isinstance(value, list) and is_matrix(value[0])


def _unstacked(value: Any, counts: tuple[int, ...]) -> list[Any]:
    if not (counts and isinstance(value, list) and 1 < len(value) <= _MAX_STACK):
        return []
    is_stack = all(isinstance(part, (list, dict)) and len(numbers_or_nothing(part)) in counts for part in value)
    return value if is_stack else []
