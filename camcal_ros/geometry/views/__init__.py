"""The views, by the values of the `view` setting."""

from collections.abc import Callable

from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.views.base import View, is_turned
from camcal_ros.geometry.views.cylindrical import cylindrical_view
from camcal_ros.geometry.views.ground import ground_view
from camcal_ros.geometry.views.pinhole import calibrated_view, pinhole_view
from camcal_ros.settings import Settings

__all__ = ["VIEWS", "View", "is_turned"]

VIEWS: dict[str, Callable[[Calibration, Settings], View]] = {
    "calibrated": calibrated_view,
    "pinhole": pinhole_view,
    "cylindrical": cylindrical_view,
    "ground": ground_view,
}
