"""Which cameras a tree holds, and what they are called."""

import re
from dataclasses import replace

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_KEYS
from camcal_ros.formats.dump import pair, strangers
from camcal_ros.formats.dump.camera import camera_at
from camcal_ros.formats.dump.entries import Entries, Entry, Label
from camcal_ros.formats.dump.names import is_camera_matrix, tag_of
from camcal_ros.formats.fields import plain
from camcal_ros.geometry.unchecked import UncheckedCalibration

_SIDES, _NUMBERS = ("left", "right"), ("1", "2")
_AROUND = {"front", "back", "rear"}
# A matrix that a script derived from the camera's own.
_DERIVED = re.compile(r"^(new|opt|rect|undist|init|guess|scaled|resize|inv|std)|(rectified|undistorted)$")


def camera_sources(entries: Entries) -> dict[Label, Entry]:
    """Each camera's label, with the entry that shows that there is a camera."""
    found = {label: entries.at("camera_matrix", label)[0] for label in entries.labels("camera_matrix")}
    found = {label: e for label, e in found.items() if is_camera_matrix(e.seen) or len(e.seen) == 4 or _is_sure(e)}
    top = {label: entry for label, entry in found.items() if len(entry.leaf.path) == 1 and not entry.meaning.is_loose}
    for role, partners in (("fx", ("fy", "cx")), ("focal_length", ("cx", "principal_point")), ("fy", ("cy",))):
        for label in entries.labels(role):
            if any(entries.at(partner, label) for partner in partners):
                found.setdefault(label, entries.at(role, label)[0])
    # Cameras at the top are the file's subject; what lies deeper, or under a free word, is then derived from them.
    found = top or found
    found = {label: entry for label, entry in found.items() if not entry.meaning.is_loose} or found
    found = {label: entry for label, entry in found.items() if not any(map(_DERIVED.search, label))} or found
    if len(found) > 2 and () in top:
        del found[()]
    if len(found) > MAX_KEYS:
        raise CamcalError(f"The file holds over {MAX_KEYS} cameras, which is our limit. Keep only those that you need.")
    return dict(sorted(found.items(), key=lambda item: [(not tag.isdecimal(), _order(tag)) for tag in item[0]]))


def _is_sure(entry: Entry) -> bool:
    """Whether a faulty value is still meant as a camera matrix, so that its fault is worth naming."""
    is_short = len(plain(entry.leaf.path[-1])) < 3
    return not entry.meaning.is_loose and not (is_short and isinstance(entry.leaf.value, str))


def _order(tag: str) -> str:
    return tag.zfill(20) if tag.isdecimal() else tag


def read_cameras(entries: Entries, names_are_listed: bool) -> list[UncheckedCalibration]:
    sources = camera_sources(entries)
    labels = list(sources)
    _join_sides_and_numbers(entries, labels)
    strangers.refuse_misspelt(entries, labels)
    _refuse_orphans(entries, labels)
    cameras = [
        replace(camera_at(entries, label), name=name, side=_side(label, name))
        for label, name in zip(labels, _names(entries, sources, names_are_listed), strict=True)
    ]
    bare = [
        (label, camera)
        for label, camera in zip(labels, cameras, strict=True)
        if not camera.d and not entries.nearest("distortion_coefficients", label)
    ]
    strangers.refuse_unknown_terms(entries, [label for label, _ in bare])
    for _, camera in bare:
        if plain(camera.model) not in ("", "pinhole", "none", "rectilinear"):
            raise CamcalError(f"The model is {shown(camera.model)}, but there is no distortion_coefficients. Add it.")
    strangers.refuse_unread_xi(entries)
    if any(_AROUND.intersection(label) for label in labels):  # left and right then look away from each other
        return [replace(camera, side="") for camera in cameras]
    # R and T go from the first camera to the second. Only sides and numbers say which is the first.
    is_numbered = len(labels) == 2 and all(label and label[-1].isdecimal() for label in labels)
    members = [index for index, camera in enumerate(cameras) if is_numbered or camera.side]
    if len(members) == 2:
        both = pair.placed(entries, [labels[i] for i in members], [cameras[i] for i in members])
        cameras[members[0]], cameras[members[1]] = both
    return cameras


def _join_sides_and_numbers(entries: Entries, labels: list[Label]) -> None:
    """Beside K_left and K_right, scripts keep stereoRectify's R1 and R2, and the other way round."""
    for tags, others in ((_SIDES, _NUMBERS), (_NUMBERS, _SIDES)):
        if [label[-1:] for label in labels] == [(tag,) for tag in tags]:
            for label, other in zip(labels, others, strict=True):
                for place in (label[:-1], ()):
                    entries.merge((*place, other), label)


def _refuse_orphans(entries: Entries, labels: list[Label]) -> None:
    """A pair that has lost one camera matrix is not a single camera."""
    for label in entries.labels("distortion_coefficients"):
        entry = entries.at("distortion_coefficients", label)[0]
        is_tagged = entry.meaning.tag and not entry.meaning.is_loose and len(entry.seen) > 3
        if is_tagged and label not in labels and any(other and other[:-1] == label[:-1] for other in labels):
            raise CamcalError(f"{entry.leaf.spelt} has no camera matrix to go with it. Add that, or remove the terms.")


def _side(label: Label, name: str) -> str:
    return next((side for side in _SIDES if side in label or name == side), "")


def _names(entries: Entries, sources: dict[Label, Entry], names_are_listed: bool) -> list[str]:
    labels = list(sources)
    if len(labels) == 1:
        stated = entries.first("camera_name", labels[0])
        return [stated.text() if stated else ""]
    is_opencvs_pair = [entry.meaning.tag for entry in sources.values()] == ["1", "2"] and not names_are_listed
    if is_opencvs_pair and all(entry.leaf.key[-1] in "12" for entry in sources.values()):
        return list(_SIDES)
    if all(_is_in_list(entry) for entry in sources.values()):
        for role in ("camera_name", "name"):
            given = [found[0] for label in labels if (found := entries.at(role, label))]
            if len({entry.peek_text() for entry in given}) == len(labels):
                return [entry.text() for entry in given]
    shared = set.intersection(*map(set, labels))
    return ["/".join(_spelt(tag, sources[label]) for tag in label if tag not in shared) or "camera" for label in labels]


def _is_in_list(entry: Entry) -> bool:
    return any(section.isdecimal() for section in entry.leaf.path[:-1])


def _spelt(tag: str, entry: Entry) -> str:
    """As the file's section is called, where the tag comes from one."""
    return next((section for section in entry.leaf.path[:-1] if tag_of(section[:60]) == tag), tag)
