"""The lens models, by the names that drivers and files give them."""

import re

from camcal_ros.common.errors import CamcalError, did_you_mean, shown
from camcal_ros.geometry.lenses.angular import Equidistant, Fisheye62, RadialPoly
from camcal_ros.geometry.lenses.base import Lens
from camcal_ros.geometry.lenses.radial_tangential import PlumbBob, RationalPolynomial
from camcal_ros.geometry.lenses.unified import DoubleSphere, ExtendedUnified, Omni

__all__ = [
    "LENSES",
    "DoubleSphere",
    "Equidistant",
    "ExtendedUnified",
    "Fisheye62",
    "Lens",
    "Omni",
    "PlumbBob",
    "RationalPolynomial",
    "lens_type",
]

# Each model, and its other names.
LENSES: dict[type[Lens], tuple[str, ...]] = {
    PlumbBob: ("radtan", "radial_tangential", "brown_conrady", "rectilinear", "pinhole", "none"),
    RationalPolynomial: ("rational",),
    Equidistant: ("kannala_brandt", "fisheye", "equi", "kb4", "kannala_brandt4"),
    Fisheye62: (),
    RadialPoly: (),
    Omni: ("mei",),
    ExtendedUnified: (),
    DoubleSphere: ("double_sphere",),
}
_BY_NAME = {name: lens for lens, others in LENSES.items() for name in (lens.name, *others)}


def lens_type(name: str) -> type[Lens]:
    key = re.sub(r"[\s-]+", "_", name.strip().lower())
    if key not in _BY_NAME:
        raise CamcalError(
            f"The distortion model {shown(name)} is unknown.{did_you_mean(key, _BY_NAME, 0.75)} "
            f"Set distortion_model to one of: {', '.join(lens.name for lens in LENSES)}."
        )
    return _BY_NAME[key]
