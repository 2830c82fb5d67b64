"""A camera's lens model and terms. A key that changes what the terms mean is used or refused, never passed over."""

import re

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.dump.entries import Entries, Label
from camcal_ros.formats.dump.names import spellings_of
from camcal_ros.formats.fields import Fields, plain
from camcal_ros.formats.terms import FISHEYE_TERMS, PINHOLE_TERMS, Terms, fisheye_terms, in_order, pinhole_terms

_TERM_ROLES = (*PINHOLE_TERMS, "k0", "k7", "p3", "p4", "b1", "b2")
_UNSUPPORTED = re.compile(
    r"^fov|^atan|ocam|scaramuzza|equirect|spherical|cylindr|division|ftheta|thinprismfisheye|fisheye624|inversebrown|"
    r"modifiedbrown|stereographic|equisolid|orthographic|polynomialcamera|spline|cahv|^ucm$"
)
# The words by which scripts name a model, asked in this order. "pinhole" says nothing: Kalibr's fisheyes are that too.
_MODEL_WORDS = {
    "fisheye62": "fisheye62",
    "radial_poly": "^radialpoly$",
    "eucm": "eucm|extendedunified",
    "ds": "^ds$|doublesphere",
    "omni": "^omni($|dir|radtan)|^mei$|unified",
    "equidistant": "fisheye|equidist|equi$|kannala|^kb[48]?$",
    "rational_polynomial": "rational",
    "plumb_bob": "radtan|radialtangential|plumbbob|brown|^opencv$",
}
# Names that a file may give beside a more exact one: an omni lens is a fisheye, and its terms are radtan's.
_MORE_EXACT_THAN = {
    **dict.fromkeys(("omni", "ds", "eucm"), ("plumb_bob", "equidistant")),
    "rational_polynomial": ("plumb_bob", "pinhole"),
    "plumb_bob": ("pinhole",),
}


def has_lens_key(fields: Fields) -> bool:
    """Whether a mapping says something of its lens that only this reader heeds. Stricter formats then stand back."""
    if fields.has("xi") or (fields.has("alpha") and fields.has("beta")):
        return True
    flags = map(fields.peek, spellings_of("fisheye_model"))
    if any(isinstance(flag, (str, bool)) and _is_on(str(flag)) for flag in flags):
        return True
    if fields.has("distortion_model"):
        return False
    names = [fields.peek(key) for key in spellings_of("distortion_model", "model") if key != "camera_model"]
    return any(isinstance(name, str) and _model_named(name) for name in names)


def lens_of(entries: Entries, label: Label) -> Terms | None:
    """None where the file says nothing of distortion. The model's name is empty where it gives only a list of terms."""
    listed = entries.agreed("distortion_coefficients", label)
    named = {} if listed else _named_terms(entries, label)
    d = listed.numbers() if listed else ()
    model = _stated_model(entries, label, is_distorted=any(d) or any(named.values()))
    if unified := _unified(entries, label, model, d or named):
        return unified
    if named:
        return _of_named(named, model)
    return (model, d) if listed or model else None


def _is_on(flag: str) -> bool:
    return re.fullmatch(r"1(\.0*)?|true|yes|on", flag.strip(), re.IGNORECASE) is not None


def _model_named(name: str) -> str:
    """Our name for it, its own if it is a model that we lack, and nothing if it names no model."""
    if _UNSUPPORTED.search(plain(name)):
        return name
    return next((model for model, words in _MODEL_WORDS.items() if re.search(words, plain(name))), "")


def _models_by_key(entries: Entries, label: Label) -> dict[str, str]:
    """What each key that names a model says. A key such as `model` may as well name the camera's make."""
    found = {}
    if entry := entries.first("distortion_model", label):
        found[entry.leaf.spelt] = _model_named(entry.text()) or entry.text()
    for length in range(len(label), -1, -1):
        if naming := [entry for entry in entries.at("model", label[:length]) if _model_named(entry.peek_text())]:
            found |= {entry.leaf.spelt: _model_named(entry.text()) for entry in naming}
            break
    if (flag := entries.first("fisheye_model", label)) and _is_on(flag.text()):
        found[flag.leaf.spelt] = "equidistant"
    return found


def _stated_model(entries: Entries, label: Label, is_distorted: bool) -> str:
    """What all those keys agree on."""
    keys = {model: key for key, model in _models_by_key(entries, label).items()}
    if not is_distorted:  # RealSense's models differ from OpenCV's only in how their terms act
        keys = {"plumb_bob" if "brown" in plain(model) else model: key for model, key in keys.items()}
    vaguer = {vague for model in keys for vague in _MORE_EXACT_THAN.get(model, ())}
    models = [model for model in keys if model not in vaguer]
    if len(models) > 1:
        one, other = models[:2]
        raise CamcalError(
            f"{keys[one]} says {shown(one)}, but {keys[other]} says {shown(other)}. Remove the wrong key."
        )
    return models[0] if models else ""


def _named_terms(entries: Entries, label: Label) -> dict[str, float]:
    named = {role: entry.number() for role in _TERM_ROLES if (entry := entries.agreed(role, label))}
    if radial := entries.first("radial", label):
        named |= {f"k{index}": value for index, value in enumerate(radial.numbers(), 1)}
    if tangential := entries.first("tangential", label):
        named |= dict(zip(("p1", "p2"), tangential.numbers(2), strict=True))
    return named


def _of_named(named: dict[str, float], model: str) -> Terms:
    if model == "equidistant":
        return fisheye_terms(named)
    if not model and named.keys() == set(FISHEYE_TERMS):
        return "", fisheye_terms(named)[1]
    kind, d = pinhole_terms(named)
    return kind if model in ("", "plumb_bob") else model, d


def _unified(entries: Entries, label: Label, model: str, terms: tuple[float, ...] | dict[str, float]) -> Terms | None:
    """The lenses that have xi, alpha or beta. Alone, alpha is the zoom of getOptimalNewCameraMatrix."""
    xi, alpha, beta = (entries.first(role, label) for role in ("xi", "alpha", "beta"))
    is_distorted = any(terms.values() if isinstance(terms, dict) else terms)
    if alpha and not is_distorted and model != "omni":
        if xi:
            return "ds", (xi.number(), alpha.number())
        if beta and (model == "eucm" or (0 < alpha.seen[0] < 1 and beta.seen[0] > 0)):  # else contrast and brightness
            return "eucm", (alpha.number(), beta.number())
    if not xi or (xi.number() == 0 and model != "omni"):
        if model in ("omni", "ds", "eucm") and isinstance(terms, dict):
            raise CamcalError(f"The model is {model}, but its xi, alpha or beta is missing. Add it.")
        return None
    if model not in ("", "omni", "plumb_bob", "pinhole"):
        raise CamcalError(
            f"There is {xi.leaf.spelt}, which belongs to the omni model with k1, k2, p1 and p2, or to ds with alpha "
            "alone. The file's other terms fit neither. Remove what is not this lens's."
        )
    d = in_order(terms, PINHOLE_TERMS[:4], "An omni lens") if isinstance(terms, dict) else terms
    return "omni", (xi.number(), *d)
