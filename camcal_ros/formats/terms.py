"""Distortion terms that a file gives by name, put into OpenCV's order."""

from collections.abc import Iterable, Mapping

from camcal_ros.common.errors import CamcalError, did_you_mean, shown

PINHOLE_TERMS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "tau_x", "tau_y")
TERM_COUNTS = (4, 5, 8, 12, 14)
FISHEYE_TERMS = ("k1", "k2", "k3", "k4")

# A lens model's name and its terms.
Terms = tuple[str, tuple[float, ...]]


def pinhole_terms(named: Mapping[str, float]) -> Terms:
    """Terms that are left out are zero, as every tool reads them."""
    for one, other in (("k2", "k1"), ("p1", "p2"), ("p2", "p1")):
        if named.get(one) and other not in named:
            raise CamcalError(f"There is {one} but no {other}. Add it, as 0 if the lens has none.")
    if named.get("k4") and not named.keys() >= {"k5", "k6"}:
        raise CamcalError(
            "There is k4 without k5 and k6. As a fourth radial term, it fits no lens of ours. "
            "If it is OpenCV's rational term, add k5 and k6 as 0."
        )
    terms = in_order(named, PINHOLE_TERMS, "A pinhole lens")
    length = next(count for count in (5, 8, 12, 14) if not any(terms[count:]))
    return "plumb_bob" if length == 5 else "rational_polynomial", terms[:length]


def fisheye_terms(named: Mapping[str, float]) -> Terms:
    terms = in_order(named, FISHEYE_TERMS, "A fisheye lens")
    if missing := [term for term in FISHEYE_TERMS if term not in named]:
        raise CamcalError(f"The fisheye lens has no {missing[0]}. Add it, as 0 if the lens has none.")
    return "equidistant", terms


def in_order(named: Mapping[str, float], order: tuple[str, ...], lens: str) -> tuple[float, ...]:
    for name, value in named.items():
        if value and name not in order:
            raise CamcalError(
                f"{lens} has the terms {', '.join(order)}, but the file gives {name} = {value:g}. "
                "Correct the model's name, or calibrate with a model of OpenCV's."
            )
    return tuple(named.get(name, 0.0) for name in order)


def unsupported(tool: str, model: str, supported: Iterable[str]) -> CamcalError:
    choices = list(supported)
    return CamcalError(
        f"{tool}'s model {shown(model)} is not supported.{did_you_mean(model, choices, 0.85)} "
        f"Calibrate with one of {', '.join(choices)}."
    )
