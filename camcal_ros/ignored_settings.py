"""Settings that a user gave and that do nothing, with what does their job."""

from camcal_ros.common.errors import CamcalError
from camcal_ros.settings import DECLARED, NODE_SETTINGS, Settings

# Where a node lacks the first setting and has one of the others, that does the job.
_COUNTERPARTS = {
    "view_roll_deg": ("rotate_deg",),
    "camera": ("left_camera", "right_camera"),
    "left_camera": ("camera",),
    "right_camera": ("camera",),
    "left_camera_info_url": ("camera_info_url",),
    "right_camera_info_url": ("camera_info_url",),
    "camera_info_url": ("calibration_dir",),
    "calibration_dir": ("camera_info_url",),
    "restamp": ("publish_camera_info",),
    "publish_camera_info": ("restamp", "rect_namespace"),
}
_NEED_A_FILE = ("camera", "left_camera", "right_camera", "extrinsics_url")


def of_another_node(name: str, value: object, executable: str) -> str:
    """Empty for a default value, as a parameter file that several nodes share may hold."""
    try:
        if DECLARED[name].parse(value) == DECLARED[name].default:
            return ""
    except CamcalError:
        pass
    owners = " or ".join(node for node, names in NODE_SETTINGS.items() if name in names)
    here = [other for other in _COUNTERPARTS.get(name, ()) if other in NODE_SETTINGS[executable]]
    fix = f"Here, use {' and '.join(here)}." if here else f"Run {owners} for that job, or leave it out."
    return f"{name} is a setting of {owners}, and {executable} ignores it. {fix}"


def without_effect(settings: Settings) -> dict[str, str]:
    """Warnings by kind."""
    found = {
        f"ignored {name}": f"{name} is ignored, as there is no calibration file. Set camera_info_url, or leave it out."
        for name in _NEED_A_FILE
        if getattr(settings, name) and not (settings.has_files or settings.calibration_dir)
    }
    if settings.sync_tolerance and settings.has_both_eyes:
        found["ignored sync_tolerance"] = "sync_tolerance is ignored, as both eyes come in one frame. Leave it out."
    return found
