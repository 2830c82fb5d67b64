"""What a key means. A key is a name from these tables, perhaps with a camera's tag and a unit around it.

Each role goes by its usual name, and its spellings stand in the order in which they are preferred.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from camcal_ros.common.limits import MAX_SEARCHED_KEYS
from camcal_ros.formats.fields import plain
from camcal_ros.formats.terms import PINHOLE_TERMS

Numbers = tuple[float, ...]

METRES_PER = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
_UNITS = "mm|cm|m|in|(?:milli|centi)?met(?:er|re)s?|inch(?:es)?|px|pixels?"
# Words that say nothing of whose a key is.
_NEUTRAL = (
    "cameras?|cams?|calibrations?|calib|cal|stereo|mono|intrinsics?|extrinsics?|parameters|params?|ros|results?|data|"
    "distortions?|dist|coefficients|coeffs|radial|tangential|matrix|projection|lens|model|image|img|size|resolution|"
    "info|metadata|meta|settings|config|header|opencv|storage|rectification"
)
_TAG = r"left|right|l|r|\d{1,12}"


@dataclass(frozen=True)
class Spellings:
    """Names for one role, and the test of whether a value has the role's shape."""

    role: str
    names: str
    fits: Callable[[Numbers], bool]


def _anything(_: Numbers) -> bool:
    return True


def _count(*counts: int) -> Callable[[Numbers], bool]:
    return lambda values: len(values) in counts


def _is_list(values: Numbers) -> bool:
    """Also a list with a fault in it, which is then named."""
    return len(values) != 1


def _is_text(values: Numbers) -> bool:
    return not values


def _pixels(*counts: int) -> Callable[[Numbers], bool]:
    """Under a short name, smaller numbers are a board's corners or a length in millimetres."""
    return lambda values: len(values) in counts and min(values[:2]) >= 32


def is_camera_matrix(values: Numbers) -> bool:
    """Also a transposed one, which is refused as that."""
    if len(values) != 9:
        return False
    return (
        values[0] > 0 and values[8] == 1 and (values[3] == values[6] == values[7] == 0 or values[2] == values[5] == 0)
    )


def _is_intrinsic(values: Numbers) -> bool:
    return len(values) in (4, 5, 6, 9, 16)


_D_NAMES = " ".join(
    f"{start}{end}"
    for start in ("distortion", "dist", "distort", "distor")
    for end in ("_coefficients", "_coeffs", "", "_coeff", "_coefs", "_coef", "_coefficient", "_params", "_parameters")
)
_ONE = _count(1)
SPELLINGS = (
    Spellings("camera_matrix", "camera_matrix mtx intrinsic_matrix camera_mat intrinsics_matrix k_matrix", _anything),
    Spellings("camera_matrix", "K", _is_list),
    Spellings("camera_matrix", "intrinsic intrinsics intrinsic_parameters intrinsic_params", _is_intrinsic),
    Spellings(
        "camera_matrix", "M matrix mat A KK CM cmtx K_mx K_mat C camera cam calibration_matrix arr_0", is_camera_matrix
    ),
    Spellings("distortion_coefficients", f"{_D_NAMES} D distortions distortion_matrix dist_matrix", _is_list),
    Spellings(
        "distortion_coefficients",
        "distortion_vec distortion_vector dist_vec dist_mtx dist_mat coeffs coefficients dvec kc dst dc arr_1",
        _count(4, 5, 8, 12, 14),
    ),
    Spellings("radial", "radial_distortion radial radial_coeffs radial_distortion_coefficients", _count(2, 3, 4, 6)),
    Spellings(
        "tangential", "tangential_distortion tangential tangential_coeffs tangential_distortion_coefficients", _count(2)
    ),
    *(Spellings(term, f"{term} dist_{term}", _ONE) for term in (*PINHOLE_TERMS, "k0", "k7", "p3", "p4", "b1", "b2")),
    Spellings("fx", "fx fu focal_x focal_length_x fl_x", _ONE),
    Spellings("fy", "fy fv focal_y focal_length_y fl_y", _ONE),
    Spellings("cx", "cx ppx cu u0 px principal_point_x principal_x center_x centre_x optical_center_x", _ONE),
    Spellings("cy", "cy ppy cv v0 py principal_point_y principal_y center_y centre_y optical_center_y", _ONE),
    Spellings("focal_length", "focal_length focal_lengths focal f fc", _pixels(1, 2)),
    Spellings("principal_point", "principal_point pp cc optical_center center centre", _count(2)),
    Spellings("skew", "skew", _ONE),
    Spellings("aspect_ratio", "aspect_ratio pixel_aspect_ratio", _ONE),
    Spellings("xi", "xi", _anything),
    Spellings("alpha", "alpha", _ONE),
    Spellings("beta", "beta", _ONE),
    Spellings("distortion_model", "distortion_model dist_model distortion_type dist_type", _anything),
    Spellings(
        "model",
        "camera_model model lens_model calibration_model projection_model model_type model_name camera_type lens_type "
        "projection_type calibration_type type lens projection distortion",
        _is_text,
    ),
    Spellings("fisheye_model", "fisheye_model fisheye is_fisheye use_fisheye use_fisheye_model", _anything),
    Spellings("image_width", "image_width img_width frame_width image_w img_w", _anything),
    Spellings("image_height", "image_height img_height frame_height image_h img_h", _anything),
    Spellings("image_width", "width w cols resolution_x res_x n_width", _pixels(1)),
    Spellings("image_height", "height h rows resolution_y res_y n_height", _pixels(1)),
    Spellings("image_size", "image_size img_size frame_size image_resolution image_dimensions image_size_wh", _is_list),
    Spellings("image_size", "resolution size DIM dims dimensions res im_size size_wh image_dimension", _pixels(2)),
    Spellings("image_shape", "image_shape img_shape frame_shape shape image_size_hw size_hw", _pixels(2, 3)),
    Spellings("rectification_matrix", "rectification_matrix R", _is_list),
    Spellings("projection_matrix", "projection_matrix P new_camera_matrix", _is_list),
    Spellings("rectification", "rectification rect R_rect rect_trans rectify", _count(9)),
    Spellings("projection", "projection proj P_rect proj_mat proj_matrix", _count(12)),
    Spellings("R", "R rotation rotation_matrix", _is_list),
    Spellings("R", "rot rot_mat rot_matrix rotation_vector rvec om", _count(3, 9)),
    Spellings("T", "T translation translation_vector", lambda values: len(values) not in (1, 12, 16)),
    Spellings("T", "trans trans_vec translation_matrix tvec", _count(3)),
    Spellings("window", "binning_x roi_x_offset", _ONE),
    Spellings("baseline", "baseline", _ONE),
    Spellings("unit", "unit units translation_unit translation_units length_unit T_unit", _is_text),
    Spellings("camera_name", "camera_name", _anything),
    Spellings("name", "name label id camera_id serial serial_number", _anything),
    Spellings("frame_id", "frame_id", _is_text),
)


def spellings_of(*roles: str) -> tuple[str, ...]:
    return tuple(name for spellings in SPELLINGS if spellings.role in roles for name in spellings.names.split())


@dataclass(frozen=True)
class Meaning:
    """One way to read a key."""

    spellings: Spellings
    # Lower is preferred.
    rank: int
    tag: str = ""
    unit: str = ""
    # The tag is a free word, as in wrist_camera_matrix, and may as well be no camera's, as in new_camera_matrix.
    is_loose: bool = False


def _by_name() -> dict[str, list[tuple[Spellings, int]]]:
    table: dict[str, list[tuple[Spellings, int]]] = {}
    pairs = [(spellings, plain(name)) for spellings in SPELLINGS for name in spellings.names.split()]
    for rank, (spellings, name) in enumerate(pairs):
        table.setdefault(name, []).append((spellings, rank))
    return table


_BY_NAME = _by_name()
_OWNER = "(?:camera|cam|stereo|calibration|calib)?"
_BEFORE = re.compile(rf"{_OWNER}({_TAG})?{_OWNER}")
_AFTER = re.compile(rf"(?:in)?({_UNITS})??{_OWNER}({_TAG}|left(?:to|2)right)?{_OWNER}(?:(?:in)?({_UNITS}))?")


@lru_cache(maxsize=2 * MAX_SEARCHED_KEYS)
def meanings(key: str) -> tuple[Meaning, ...]:
    """All that a key may mean. The value's shape decides: k1 is a term, and K1 the first camera's matrix."""
    if found := _tagged(plain(key)):
        return found
    words = re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*(?![a-z])|\d+", key)[:8]
    splits = [(words[cut:], words[:cut]) for cut in range(1, len(words))]
    splits += [(tag, name) for name, tag in splits]
    for name, tag in sorted(splits, key=lambda split: -len("".join(split[0]))):
        if known := _BY_NAME.get("".join(name).lower()):
            return tuple(Meaning(spellings, rank, tag_of("".join(tag)), is_loose=True) for spellings, rank in known)
    return ()


def _tagged(key: str) -> tuple[Meaning, ...]:
    found = []
    for start in range(min(len(key), 24)):
        if before := _BEFORE.fullmatch(key, 0, start):
            for end in range(min(len(key), start + 40), start, -1):
                after = _AFTER.fullmatch(key, end) if key[start:end] in _BY_NAME else None
                if after and not (before[1] and after[2]):
                    tag, unit = tag_of(before[1] or after[2] or ""), unit_of(after[1] or after[3] or "")
                    found += [Meaning(spellings, rank, tag, unit) for spellings, rank in _BY_NAME[key[start:end]]]
    return tuple(found)


@lru_cache(maxsize=4096)
def tag_of(key: str) -> str:
    """What in a section's name tells one camera from another: left_camera is left, and intrinsics is nothing."""
    match = re.fullmatch(rf"(?:{_NEUTRAL}){{0,3}}(.*?)(?:{_NEUTRAL}){{0,3}}", plain(key)[:60])
    tag = match[1] if match else ""
    return {"l": "left", "r": "right", "lefttoright": "", "left2right": ""}.get(tag, tag)


def unit_of(word: str) -> str:
    """As METRES_PER has it, or empty."""
    short = re.sub(r"met(er|re)s?$", "m", word).replace("milli", "m").replace("centi", "c")
    short = re.sub(r"inch(es)?", "in", short)
    return short if short in METRES_PER else ""
