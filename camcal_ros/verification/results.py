"""What `camcal verify` reports."""

from dataclasses import dataclass, field
from typing import Any, Literal

from camcal_ros.geometry.arrays import Array
from camcal_ros.verification.history import History
from camcal_ros.verification.verdict import Finding


@dataclass(frozen=True, eq=False)
class Overlay:
    """Errors (N, 2) at points (N, 2) of an image of `size`, of which `jpeg` may be a smaller copy."""

    jpeg: bytes
    size: tuple[int, int]
    points: Array
    errors: Array
    # A coarse mask of where no board has been.
    uncovered: Array | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """One check of one camera or pair. `error` and `limit` are in `unit`, and `figures` go into JSON as they are."""

    subject: str
    check: Literal["rows", "columns", "board", "scale", "setup"]
    finding: Finding
    history: History
    error: float | None = None
    limit: float | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    overlay: Overlay | None = None

    @property
    def unit(self) -> str:
        return "%" if self.check == "scale" else "px"
