"""What users' programs may rely on. Add to these lists; taking away from one breaks a promise."""

import dataclasses
import importlib.util
import inspect

import pytest

import camcal_ros
from camcal_ros import interop, launching, nodes, settings
from camcal_ros.cli.main import make_parsers
from camcal_ros.formats.registry import TARGETS
from support.cameras import ros_yaml

SIGNATURES = {
    "load_calibration": "url **settings",
    "load_stereo": "url right_url= **settings",
    "make_calibration": "width height distortion_model K D= R= P=",
    "from_camera_info": "message **settings",
    "encode_foxglove": "calibration encoding stamp_ns= frame_id= max_error_px=",
    "decode_foxglove": "data encoding",
    "attach": "node callback image_topic= **settings",
    "Rectifier": "calibration **settings",
    "Rectifier.rectify": "self image encoding=",
    "Rectifier.rectify_points": "self pixels",
    "Rectifier.unrectify_points": "self pixels",
    "Calibration.project": "self points",
    "Calibration.unproject": "self pixels",
    "Calibration.project_from_vehicle": "self points",
    "Calibration.unproject_to_ground": "self pixels",
    "Calibration.folded": "self",
    "interop.to_pinhole_model": "calibration max_error_px=",
    "interop.to_stereo_model": "left right max_error_px=",
    "interop.from_pinhole_model": "model distortion_model=",
    "interop.from_stereo_model": "model distortion_model=",
    "interop.rectify_message": "rectifier message",
}
ATTRIBUTES = {
    "Calibration": "width height distortion_model K D R P name frame_id vehicle_from_camera",
    "RectifiedImage": "image encoding calibration stamp_ns frame_id",
    "FoxgloveMessage": "data message_encoding schema_name schema_encoding schema fit_error_px",
}

CORRECTIONS = "distortion_model image_width image_height driver_binning "
FILE = CORRECTIONS + "extrinsics_url alpha "
CHOICE = "camera rectify_pair "
SIDES = "left_camera_info_url right_camera_info_url left_camera right_camera sync_tolerance stereo_layout "
PICTURE = "rescale_calibration interpolation debayer encoding threads view view_width view_height view_fov_deg "
PICTURE += "rotate_deg "
IMAGE = PICTURE + "binning_x binning_y roi "
GROUND = "view_yaw_deg ground_extent ground_resolution "
AIM = GROUND + "view_pitch_deg view_roll_deg level_horizon "
RIG = "cameras footprint mask_dir usable_fov_deg even_exposure "
CODECS = "jpeg_quality video_bitrate video_keyframe_s "
TF = "vehicle_frame publish_tf "
NODE = "image_transport use_sim_time "
RECTIFYING_NODE = NODE + TF + FILE + IMAGE + CODECS + "camera_info_url info_wait rect_namespace "
PARAMETERS = {
    "CameraNode": RECTIFYING_NODE + CHOICE + AIM + "frame_id publish_camera_info",
    "StereoNode": RECTIFYING_NODE + SIDES + "left_namespace right_namespace verify_period max_row_error",
    "CalibrationNode": NODE + TF + FILE + CHOICE + "camera_info_url frame_id restamp",
    "CropNode": NODE
    + CHOICE
    + CODECS
    + "camera_info_url roi binning_x binning_y driver_binning encoding info_wait frame_id",
    "SurroundNode": NODE
    + TF
    + CORRECTIONS
    + PICTURE
    + GROUND
    + RIG
    + CODECS
    + "calibration_dir sync_tolerance info_wait frame_id",
}


def in_each_transport(images):
    return [
        image + suffix for image in images.split() for suffix in ("", "/compressed", "/compressedDepth", "/foxglove")
    ]


OUTPUTS = in_each_transport("image_mono image_color image_rect image_rect_color")
OUTPUTS += ["camera_info_rect", "camera_calibration", "camera_calibration_rect"]
SIBLINGS = ["camera_info", "camera_calibration"]
TOPICS = {
    "CameraNode": OUTPUTS,
    "StereoNode": [f"{side}/{name}" for side in ("left", "right") for name in OUTPUTS],
    "CalibrationNode": SIBLINGS,
    "CropNode": [f"cropped/{name}" for name in in_each_transport("image_raw") + SIBLINGS],
    "SurroundNode": [
        f"surround/{name}" for name in in_each_transport("image_rect_color") + SIBLINGS if "Depth" not in name
    ],
}
RECORDING = "topic info_topic "
BAG_OPTIONS = "outputs calibration_only prefix compress foxglove_encoding layout single_file storage zstd scheduler "
BAG_SETTINGS = FILE + CHOICE + SIDES + IMAGE + AIM + RIG + CODECS + TF + "camera_info_url frame_id rect_namespace "
VERIFY_OPTIONS = "right board square charuco max_row_error max_reprojection_error max_scale_error samples "
REPORT = RECORDING + "rescale_calibration encoding json plot force "
FLAGS = {
    "demo": "output keep_running rig force",
    "rectify": FILE + CHOICE + IMAGE + AIM + "output force",
    "surround": CORRECTIONS + PICTURE + GROUND + RIG + "output force",
    "convert": FILE + CHOICE + "to output max_error force",
    "check": FILE + CHOICE + REPORT + "layout",
    "verify": FILE + CHOICE + SIDES + REPORT + VERIFY_OPTIONS + "camera_info_url",
    "bag": RECORDING + BAG_OPTIONS + BAG_SETTINGS + "surround output force",
    "setup-messages": "only",
}


def test_the_python_names():
    functions = [name for name in SIGNATURES if "." not in name]
    assert set(camcal_ros.__all__) == {*functions, *ATTRIBUTES, "CamcalError"}
    assert {f"interop.{name}" for name in interop.__all__} == {
        name for name in SIGNATURES if name.startswith("interop")
    }
    assert set(nodes.__all__) == set(PARAMETERS)
    assert issubclass(camcal_ros.CamcalError, ValueError)
    for name, attributes in ATTRIBUTES.items():
        kind = getattr(camcal_ros, name)
        assert set(attributes.split()) <= {*dir(kind), *(field.name for field in dataclasses.fields(kind))}


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signatures(name):
    found = camcal_ros
    for part in name.split("."):
        found = getattr(found, part)
    words = [
        "**" * (one.kind == one.VAR_KEYWORD) + one.name + "=" * (one.default is not one.empty)
        for one in inspect.signature(found).parameters.values()
    ]
    assert words == SIGNATURES[name].split()


@pytest.mark.parametrize("name", PARAMETERS)
def test_the_parameters_and_topics(ros, tmp_path, name):
    source = "cameras:='a,b'" if name == "SurroundNode" else f"camera_info_url:={ros_yaml(tmp_path / 'a')}"
    arguments = ["--ros-args", "-p", source]
    node = getattr(nodes, name)(context=ros.context, namespace=ros.namespace, cli_args=arguments)
    parameters = {
        name for name in node.get_parameters_by_prefix("") if not name.startswith(("qos_overrides", "start_type"))
    }
    topics = {publisher.topic_name.removeprefix(f"{ros.namespace}/") for publisher in node.publishers}
    assert node.get_name() == f"{name.removesuffix('Node').lower()}_node"
    node.destroy_node()
    assert parameters == set(PARAMETERS[name].split())
    has_video = all(map(importlib.util.find_spec, ("av", "foxglove_msgs")))
    expected = {topic for topic in TOPICS[name] if has_video or not topic.endswith("/foxglove")}
    assert topics - {"/parameter_events"} == {*expected, "/diagnostics"}


def test_the_launch_arguments():
    common, camera = {"namespace", "params_file", "use_sim_time"}, set(PARAMETERS["CameraNode"].split())
    assert set(launching.described_arguments(settings.CAMERA_NODE_SETTINGS)) == camera | common
    assert set(launching.described_arguments(settings.STEREO_NODE_SETTINGS)) == {
        *PARAMETERS["StereoNode"].split(),
        *common,
    }
    rig = set(launching.described_arguments(launching.RIG_SETTINGS, **launching.RIG_ARGUMENTS))
    assert rig == (camera - {"camera_info_url", "camera", "frame_id"}) | common | {"calibration_dir"}


def test_the_commands_flags_and_formats():
    flags = {
        command: {
            flag[2:].replace("-", "_")
            for flag in parser._option_string_actions
            if flag[:2] == "--" and flag[:5] != "--no-"
        }
        for command, parser in make_parsers()[1].items()
    }
    assert flags == {command: {*names.split(), "help"} for command, names in FLAGS.items()}
    foxglove = [f"foxglove-{name}" for name in ("json", "protobuf", "flatbuffer", "ros1", "ros2", "omgidl")]
    assert list(TARGETS) == ["ros-yaml", "ros-ini", "opencv", "kalibr", "colmap", *foxglove]
