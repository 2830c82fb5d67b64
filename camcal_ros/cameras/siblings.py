"""Whether the driver's camera_info would mislead a reader of our rectified images."""

import numpy as np

from camcal_ros.cameras.model import CameraModel


def why_info_misleads(model: CameraModel, comes_with_frames: bool) -> str:
    """image_transport's readers take the info beside the image, trust its P, and need its stamp. Empty if it fits."""
    if model.calibration is None or model.rectification is None:
        return ""
    if model.is_from_file and not model.settings.publish_camera_info:
        return "the calibration comes from a file instead"
    driver, ours = model.calibration.folded(), model.rectified
    if ours is None:
        return f"the {model.settings.view} view is no pinhole picture"
    if (driver.width, driver.height) != (ours.width, ours.height):
        return f"it describes {driver.width}x{driver.height} and the image is {ours.width}x{ours.height}"
    if not np.allclose(driver.P, ours.P) or model.rectification.own_frame:
        return "its P is not that of the image"
    return "" if comes_with_frames or model.is_from_file else "it lacks the images' stamps"
