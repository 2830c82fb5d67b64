"""What every lens model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.arrays import Array


@dataclass(frozen=True)
class Lens(ABC):
    """Maps rays to sensor coordinates (mx, my), which K then turns into pixels.

    Both directions work on arrays of any one shape and say where the model holds; elsewhere their numbers mean nothing.
    `project` keeps float32 as float32, which is what makes tables quick. Callers silence numpy's warnings.
    """

    d: tuple[float, ...]

    name: ClassVar[str]
    terms: ClassVar[str]
    lengths: ClassVar[tuple[int, ...]]
    fisheye: ClassVar[bool] = True

    @classmethod
    def of(cls, d: tuple[float, ...]) -> "Lens":
        """Checks the length of `d`. Surplus zeros are dropped: drivers pad every model to five terms."""
        while len(d) not in cls.lengths and len(d) > cls.lengths[0] and d[-1] == 0:
            d = d[:-1]
        if len(d) not in cls.lengths:
            raise CamcalError(
                f"{cls.name} takes {' or '.join(map(str, cls.lengths))} distortion terms ({cls.terms}), but there are "
                f"{len(d)}. Correct them, or set distortion_model to the model that they belong to."
            )
        return cls(d)

    @property
    def centre_gain(self) -> float:
        """Sensor radius a radian on the axis: K's focal length times this is the true one."""
        return 1.0

    def formula(self, x: Array, y: Array, z: Array) -> tuple[Array, Array]:
        """`project` for a fit, which tries many lenses: one whose valid range is dear to find leaves that out."""
        return self.project(x, y, z)[:2]

    @abstractmethod
    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        """Rays of any length -> mx, my, valid."""

    @abstractmethod
    def unproject(self, mx: Array, my: Array) -> tuple[Array, Array, Array, Array]:
        """Sensor coordinates -> x, y, z of rays of any length, valid."""
