"""What users' programs may rely on. Add to these lists; taking away from one breaks a promise."""

import dataclasses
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

FILE = "distortion_model image_width image_height extrinsics_url alpha driver_binning "
CHOICE = "camera rectify_pair "
IMAGE = "binning_x binning_y roi rescale_calibration interpolation debayer encoding threads "
IMAGE += "view view_width view_height view_fov_deg "
AIM = "view_yaw_deg view_pitch_deg view_roll_deg level_horizon ground_extent ground_resolution "
NODE = "camera_info_url image_transport vehicle_frame publish_tf use_sim_time "
PARAMETERS = {
    "CameraNode": NODE + FILE + CHOICE + IMAGE + AIM + "info_wait frame_id publish_camera_info",
    "StereoNode": NODE + FILE + IMAGE + "info_wait left_camera_info_url right_camera_info_url left_camera right_camera "
    "left_namespace right_namespace sync_tolerance",
    "CalibrationNode": NODE + FILE + CHOICE + "frame_id restamp",
}
OUTPUTS = (
    "image_mono image_color image_rect image_rect_color camera_info_rect camera_calibration camera_calibration_rect"
)
TOPICS = {
    "CameraNode": OUTPUTS.split(),
    "StereoNode": [f"{side}/{name}" for side in ("left", "right") for name in OUTPUTS.split()],
    "CalibrationNode": ["camera_info", "camera_calibration"],
}
FLAGS = {
    "demo": "output keep_running rig force",
    "rectify": FILE + CHOICE + IMAGE + AIM + "output force",
    "convert": FILE + CHOICE + "to output max_error force",
    "check": FILE + CHOICE + "json plot force",
    "bag": FILE
    + CHOICE
    + IMAGE
    + AIM
    + "camera_info_url frame_id output topic outputs calibration_only prefix compress "
    "foxglove_encoding single_file zstd scheduler force",
    "setup-messages": "",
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
    arguments = ["--ros-args", "-p", f"camera_info_url:={ros_yaml(tmp_path / 'a')}"]
    node = getattr(nodes, name)(context=ros.context, namespace=ros.namespace, cli_args=arguments)
    parameters = {
        name for name in node.get_parameters_by_prefix("") if not name.startswith(("qos_overrides", "start_type"))
    }
    topics = {publisher.topic_name.removeprefix(f"{ros.namespace}/") for publisher in node.publishers}
    assert node.get_name() == f"{name.removesuffix('Node').lower()}_node"
    node.destroy_node()
    assert parameters == set(PARAMETERS[name].split())
    assert topics - {"/parameter_events"} == {*TOPICS[name], "/diagnostics"}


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
