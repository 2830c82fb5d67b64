"""The settings by purpose, common ones first, as `--help`, the manual and the parameter file present them."""

from collections.abc import Collection

_RECTANGLE = "X_MIN,X_MAX,Y_MIN,Y_MAX"

# Each setting with the name of its value. A switch has none.
GROUPS = {
    "Calibration": {
        "camera_info_url": "FILE",
        "camera": "NAME",
        "rescale_calibration": "",
        "distortion_model": "MODEL",
        "image_width": "PIXELS",
        "image_height": "PIXELS",
        "driver_binning": "MODE",
    },
    "Cropping, binning and turning": {
        "roi": "X,Y,WIDTH,HEIGHT",
        "binning_x": "COLUMNS",
        "binning_y": "ROWS",
        "rotate_deg": "DEGREES",
    },
    "Topics": {
        "rect_namespace": "NAMESPACE",
        "image_transport": "TRANSPORT",
        "publish_camera_info": "",
        "restamp": "",
        "info_wait": "SECONDS",
    },
    "Stereo": {
        "left_camera_info_url": "FILE",
        "right_camera_info_url": "FILE",
        "sync_tolerance": "SECONDS",
        "stereo_layout": "LAYOUT",
        "left_namespace": "NAMESPACE",
        "right_namespace": "NAMESPACE",
        "left_camera": "NAME",
        "right_camera": "NAME",
        "extrinsics_url": "FILE",
        "rectify_pair": "",
        "verify_period": "SECONDS",
        "max_row_error": "PIXELS",
    },
    "Views": {
        "view": "VIEW",
        "view_fov_deg": "DEGREES",
        "alpha": "ZOOM",
        "view_width": "PIXELS",
        "view_height": "PIXELS",
        "level_horizon": "",
        "view_yaw_deg": "DEGREES",
        "view_pitch_deg": "DEGREES",
        "view_roll_deg": "DEGREES",
        "ground_extent": _RECTANGLE,
        "ground_resolution": "METRES",
    },
    "Surround view": {
        "calibration_dir": "FOLDER",
        "cameras": "NAME,NAME,...",
        "footprint": _RECTANGLE,
        "mask_dir": "FOLDER",
        "usable_fov_deg": "DEGREES",
        "even_exposure": "",
    },
    "TF frames": {"frame_id": "FRAME", "vehicle_frame": "FRAME", "publish_tf": ""},
    "Pixels": {"encoding": "ENCODING", "interpolation": "METHOD", "debayer": "METHOD", "threads": "COUNT"},
    "Compression": {"jpeg_quality": "PERCENT", "video_bitrate": "BITS_A_SECOND", "video_keyframe_s": "SECONDS"},
}


def grouped(names: Collection[str]) -> dict[str, dict[str, str]]:
    """`GROUPS` with only these settings."""
    groups = {title: {name: value for name, value in group.items() if name in names} for title, group in GROUPS.items()}
    return {title: group for title, group in groups.items() if group}
