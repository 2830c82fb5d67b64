"""CameraInfo's binning and ROI, which several formats carry."""

from camcal_ros.formats.fields import Fields

WINDOW_KEYS = ("binning_x", "binning_y", "roi")


def read_window(fields: Fields) -> tuple[tuple[int, int], tuple[int, int, int, int]]:
    keys = ("x_offset", "y_offset", "width", "height")
    # As a list, it is what getOptimalNewCameraMatrix found valid, and no driver's window.
    roi = Fields({} if isinstance(fields.peek("roi"), list) else fields.get("roi") or {}, "roi", keys)
    x, y, width, height = map(roi.whole, keys)
    return (fields.whole("binning_x"), fields.whole("binning_y")), (x, y, width, height)
