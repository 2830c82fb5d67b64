"""The views, by the values of the `view` setting."""

from collections.abc import Callable

from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.options import ViewOptions
from camcal_ros.geometry.views.base import TURNS, View, is_turned
from camcal_ros.geometry.views.cylindrical import cylindrical_view
from camcal_ros.geometry.views.ground import ground_view
from camcal_ros.geometry.views.pinhole import calibrated_view, pinhole_view

__all__ = ["VIEWS", "View", "idle_settings", "is_turned"]

VIEWS: dict[str, Callable[[Calibration, ViewOptions], View]] = {
    "calibrated": calibrated_view,
    "pinhole": pinhole_view,
    "cylindrical": cylindrical_view,
    "ground": ground_view,
}


def idle_settings(camera: Calibration, options: ViewOptions) -> list[str]:
    """Those that are set but do nothing in this view. They are not refused, so that a view can be switched and back."""
    used = {
        "calibrated": (*TURNS, *["alpha"] * camera.has_computed_pair),
        "pinhole": (*TURNS, "view_fov_deg", *["alpha"] * (not options.view_fov_deg)),
        "cylindrical": (*TURNS, "view_fov_deg"),
        "ground": ("ground_extent", "ground_resolution"),
    }
    names = (*TURNS, "alpha", "view_fov_deg", "ground_extent", "ground_resolution")
    return [
        name
        for name in names
        if name not in used[options.view] and getattr(options, name) != getattr(ViewOptions, name)
    ]
