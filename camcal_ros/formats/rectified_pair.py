"""The pair that SLAM settings describe by one rectified camera and a baseline."""

from dataclasses import replace

from camcal_ros.geometry.unchecked import UncheckedCalibration


def projection(k: tuple[float, ...], tx: float = 0.0) -> tuple[float, ...]:
    return *k[:3], tx, *k[3:6], 0.0, *k[6:], 0.0


def with_baseline(camera: UncheckedCalibration, fx_times_baseline: float) -> list[UncheckedCalibration]:
    """A camera that still has distortion is not rectified, whatever else its file says, and stays alone."""
    if fx_times_baseline <= 0 or any(camera.d) or camera.model != "plumb_bob":
        return [camera]
    left = replace(camera, p=projection(camera.k), name="left", side="left")
    p = projection(camera.k, -fx_times_baseline)
    return [left, replace(camera, p=p, name="right", side="right", is_implied=True, vehicle_from_camera=None)]
