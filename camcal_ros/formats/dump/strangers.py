"""Keys that we do not know, but that may hold what a camera lacks. Passing over one would give a wrong picture."""

import re
from collections.abc import Sequence

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_KEYS
from camcal_ros.formats.dump.entries import Entries, Label, Leaf
from camcal_ros.formats.dump.names import SPELLINGS
from camcal_ros.formats.fields import is_near, plain
from camcal_ros.formats.terms import TERM_COUNTS
from camcal_ros.formats.text import numbers_or_nothing

_LIKE_TERMS = re.compile(r"(?<!un)dist(?!ance)|coef|radial|tangential|poly|^(cam)?[dk]\d$")
_OFTEN_MISSPELT = (
    *("camera_matrix", "distortion_coefficients", "distortion_model", "rectification_matrix", "projection_matrix"),
    *("image_width", "image_height", "image_size", "fisheye_model", "R", "T"),
)


def _misspelt(leaf: Leaf, meant: str) -> CamcalError:
    return CamcalError(f"The file has the unknown key {shown(leaf.spelt)} and no {meant}. Did you mean {meant}?")


def _unread(entries: Entries) -> list[tuple[Label, Leaf]]:
    return [(label, leaf) for label, leaf in entries.strangers if leaf.key not in leaf.branch.used]


def _ownerless(entries: Entries, *roles: str) -> list[Leaf]:
    """The unread keys of these roles that hold more than zeros, and have no camera beside them."""
    found = [entries.at(role, label)[0] for role in roles for label in entries.labels(role)]
    return [
        entry.leaf
        for entry in found
        if entry.leaf.key not in entry.leaf.branch.used
        and any(entry.seen)
        and not any(entries.at(role, entry.label) for role in ("camera_matrix", "fx", "focal_length"))
    ]


def refuse_unread_xi(entries: Entries) -> None:
    if stray := _ownerless(entries, "xi"):
        raise CamcalError(
            f"{shown(stray[0].spelt)} would make a lens omnidirectional, but is no camera's. "
            "Put it beside its camera matrix as xi, or remove it."
        )


def refuse_misspelt(entries: Entries, cameras: Sequence[Label]) -> None:
    """Where a camera lacks a role, a key that is one letter off its name and has its shape is an error."""
    places = {label[:length] for label in cameras for length in range(len(label) + 1)} or {()}
    lacking = [role for role in _OFTEN_MISSPELT if not (cameras and all(entries.nearest(role, c) for c in cameras))]
    if cameras:
        lacking = [role for role in lacking if role != "camera_matrix"]
    names = [
        (name, plain(name), spellings)
        for spellings in SPELLINGS
        if spellings.role in lacking
        for name in spellings.names.split()[:3]
        if len(name) > 4
    ]
    for leaf in [leaf for label, leaf in _unread(entries) if label in places][:MAX_KEYS]:
        key = re.sub(r"^(left|right)|(left|right|\d+)$", "", plain(leaf.path[-1]))
        for name, wanted, spellings in names:
            is_slip = abs(len(key) - len(wanted)) < 2 and key != wanted and is_near(key, wanted, 0.88)
            if is_slip and spellings.fits(numbers_or_nothing(leaf.value)):
                raise _misspelt(leaf, name)


def refuse_unknown_terms(entries: Entries, cameras: Sequence[Label]) -> None:
    """`cameras` have no terms. That is believed only if no unknown key has the name or the shape of terms."""
    if not cameras:
        return
    if stray := _ownerless(entries, "distortion_coefficients", "k1", "radial"):
        raise _misspelt(stray[0], "distortion_coefficients")
    places = {label[:length] for label in cameras for length in range(len(label) + 1)}
    for label, leaf in _unread(entries):
        values = numbers_or_nothing(leaf.value)
        is_named_so = any(_LIKE_TERMS.search(plain(part)) for part in leaf.path[-2:])
        is_shaped_so = len(values) in TERM_COUNTS and abs(values[0]) < 50 and any(value % 1 for value in values)
        if (is_named_so and any(values)) or (is_shaped_so and label in places):
            raise _misspelt(leaf, "distortion_coefficients")
