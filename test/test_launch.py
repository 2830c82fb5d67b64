import json
import os
import shutil
from pathlib import Path

import pytest
import yaml

from camcal_ros import CamcalError
from camcal_ros.launching import RIG_SETTINGS, given_parameters, ignored_arguments, rig_cameras, unread_params_file
from camcal_ros.settings import CAMERA_NODE_SETTINGS, STEREO_NODE_SETTINGS, Settings
from support.cameras import texture, woodscape
from support.outside import ROOT

RIG = {"FV": "front", "RV": "rear", "MVL": "mirror_left", "MVR": "mirror_right"}


def test_only_the_arguments_that_were_given_become_parameters():
    arguments = {
        "binning_x": "2",
        "binning_y": "",
        "roi": "[1, 2, 3, 4]",
        "interpolation": "cubic",
        "camera": "02",
        "use_sim_time": "True",
        "other": "1",
    }
    assert given_parameters(arguments, CAMERA_NODE_SETTINGS) == {
        "camera": "02",
        "binning_x": 2,
        "roi": [1, 2, 3, 4],
        "interpolation": 2,
        "use_sim_time": True,
    }
    with pytest.raises(CamcalError, match="binning_x is 'two'"):
        given_parameters({"binning_x": "two"}, CAMERA_NODE_SETTINGS)


def test_a_rig_folder_gives_namespaces_and_refuses_a_camera_twice(tmp_path):
    for name in (*RIG, "2nd roof"):
        woodscape(tmp_path / f"{name}.json", name)
    (tmp_path / "README.md").write_text("ours")
    assert set(rig_cameras(str(tmp_path))) == {*RIG.values(), "camera_2nd_roof"}
    woodscape(tmp_path / "other.json", "RV")
    with pytest.raises(CamcalError, match="both hold the camera rear"):
        rig_cameras(str(tmp_path))


@pytest.mark.parametrize(
    ("names", "arguments", "said"),
    [
        (STEREO_NODE_SETTINGS, {"view_roll_deg": "180"}, "stereo_node ignores it. Here, use rotate_deg."),
        (CAMERA_NODE_SETTINGS, {"sync_tolerance": "0.01"}, "sync_tolerance is a setting of stereo_node"),
        (CAMERA_NODE_SETTINGS, {"restamp": "true"}, "restamp is a setting of calibration_node"),
        (CAMERA_NODE_SETTINGS, {"calibration_dir": "rig"}, "use rig.launch.py"),
        (RIG_SETTINGS, {"camera_info_url": "a.yaml"}, "camera_info_url, since each camera of a rig has its own"),
        (RIG_SETTINGS, {"left_camera": "a"}, "left_camera is a setting of stereo_node"),
    ],
)
def test_an_argument_of_another_node_is_named(names, arguments, said):
    harmless = {"namespace": "cam", "binning_x": "2", "world": "of_the_parent", "right_namespace": "right"}
    (sentence,) = ignored_arguments({**harmless, **arguments}, names)
    assert said in sentence


@pytest.mark.parametrize(
    ("section", "is_read"),
    [
        *((f"{name}:", True) for name in ("/**", "/a/b/camera_node", "a/b/camera_node", "/**/camera_node", "/a/*/*")),
        *((f"{name}:", False) for name in ("camera_node", "/*/camera_node", "/**/stereo_node", "/b/**", "a(")),
        ("a:\n b:\n  camera_node:", True),
    ],
)
def test_a_params_file_with_no_section_for_the_node_is_named(tmp_path, section, is_read):
    (tmp_path / "p.yaml").write_text(f"{section}\n     ros__parameters: {{binning_x: 2}}")
    assert ("/a/b/camera_node" in unread_params_file(str(tmp_path / "p.yaml"), ["/a/b/camera_node"])) != is_read


def test_the_parameter_file_holds_the_defaults():
    values = yaml.safe_load((ROOT / "config/camera.yaml").read_text())["/**"]["ros__parameters"]
    assert set(values) == set(CAMERA_NODE_SETTINGS)
    assert Settings().updated(values) == Settings()


@pytest.fixture
def launch(ros):
    pytest.importorskip("launch_ros", reason="needs ROS's launch and launch_ros, which are in no registry")
    if not shutil.which("ros2"):
        pytest.skip("needs the ros2 command")
    return lambda file, *arguments, **options: ros.run(
        ["ros2", "launch", str(ROOT / "launch" / file), *arguments], **options
    )


def camera(ros, prefix="", **options):
    from support.ros import Driver, image_message, info_message

    return Driver(ros, image_message(texture()), info_message(), prefix, **options)


def images(ros, topic):
    from sensor_msgs.msg import Image

    return ros.listen(Image, topic)


def test_mono_takes_arguments_over_the_params_file_and_the_file_over_defaults(ros, launch, tmp_path):
    values = {"binning_x": 4, "binning_y": 4}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump({f"{ros.namespace}/camera_node": {"ros__parameters": values}}))
    running = launch(
        "mono.launch.py",
        f"namespace:={ros.namespace}",
        f"params_file:={tmp_path}/p.yaml",
        "binning_x:=2",
        "frame_id:=no",
        "binnig_y:=1",
    )
    image = camera(ros).answers(images(ros, "image_rect"))
    assert (image.width, image.height, image.header.frame_id) == (320, 120, "no")
    assert "ignores the argument binnig_y. Did you mean binning_y" in running.log


def test_the_shipped_parameter_file_starts_a_node(ros, launch):
    launch(
        "mono.launch.py", f"namespace:={ros.namespace}", f"params_file:={ROOT}/config/camera.yaml", "roi:=[0,0,64,48]"
    )
    assert camera(ros).answers(images(ros, "image_rect")).width == 64


def test_stereo_takes_its_namespaces_and_says_what_it_ignores(ros, launch, tmp_path):
    (tmp_path / "p.yaml").write_text("stereo_node: {ros__parameters: {binning_y: 4}}")
    arguments = ["left_namespace:=a", "right_namespace:=b", "binning_y:=2", "view_roll_deg:=180"]
    running = launch("stereo.launch.py", f"namespace:={ros.namespace}", f"params_file:={tmp_path}/p.yaml", *arguments)
    assert [camera(ros, f"{side}/").answers(images(ros, f"{side}/image_rect")).height for side in "ab"] == [240, 240]
    assert "stereo_node ignores it. Here, use rotate_deg." in running.log
    assert f"is for {ros.namespace}/stereo_node, so it is ignored" in running.log


def test_crop_takes_its_window_and_says_what_it_ignores(ros, launch):
    running = launch("crop.launch.py", f"namespace:={ros.namespace}", "roi:=[8,4,64,48]", "binning_x:=2", "alpha:=1")
    image = camera(ros).answers(images(ros, "cropped/image_raw"))
    assert (image.width, image.height) == (32, 48)
    assert "crop_node ignores it" in running.log


def test_the_rig_brings_up_four_cameras_with_their_transforms(ros, launch, tmp_path):
    from foxglove_msgs.msg import CameraCalibration
    from tf2_msgs.msg import TFMessage

    from support.ros import LATCHED, RELIABLE

    for name in RIG:
        woodscape(tmp_path / f"{name}.json", name)
    launch("rig.launch.py", f"namespace:={ros.namespace}", f"calibration_dir:={tmp_path}")
    transforms = ros.listen(TFMessage, "/tf_static", type(RELIABLE)(depth=10, durability=LATCHED.durability))
    heard = [ros.listen(CameraCalibration, f"{name}/camera_calibration", LATCHED) for name in RIG.values()]
    ros.wait(lambda: all(heard) and len(transforms) == 4)
    frames = {f"{name}_optical_frame" for name in RIG.values()}
    assert (
        {messages[0].frame_id for messages in heard}
        == {message.transforms[0].child_frame_id for message in transforms}
        == frames
    )
    assert camera(ros, "rear/").answers(images(ros, "rear/image_rect")).width == 640


def parameters(ros, node, *names):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    answer = ros.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names))
    return [parameter_value_to_python(value) for value in answer.values]


@pytest.mark.parametrize("sections", [["/**"], ["/**", "{}/front/camera_node", "/**/camera_node"]])
def test_in_a_rig_an_argument_wins_and_each_camera_keeps_its_file(ros, launch, tmp_path, sections):
    (tmp_path / "rig").mkdir()
    for name in ("FV", "RV"):
        woodscape(tmp_path / f"rig/{name}.json", name)
    values = {"camera_info_url": "", "camera": "", "binning_x": 4, "binning_y": 4, "publish_camera_info": False}
    tree = {section.format(ros.namespace): {"ros__parameters": values} for section in sections}
    (tmp_path / "p.yaml").write_text(json.dumps(tree))
    arguments = [f"calibration_dir:={tmp_path}/rig", f"params_file:={tmp_path}/p.yaml", "binning_x:=2"]
    running = launch("rig.launch.py", f"namespace:={ros.namespace}", *arguments)
    for name in ("FV", "RV"):
        found = parameters(ros, f"{RIG[name]}/camera_node", *values, "rectify_pair")
        assert found == [f"{tmp_path}/rig/{name}.json", name, 2, 4, False, False]
    assert "ignored" not in running.log


@pytest.mark.parametrize(("file", "node"), [("mono.launch.py", "camera_node"), ("stereo.launch.py", "stereo_node")])
def test_an_argument_wins_over_a_parents_parameters_and_every_section(ros, launch, tmp_path, file, node):
    values = {"ros__parameters": {"binning_x": 4, "binning_y": 4}}
    (tmp_path / "p.yaml").write_text(json.dumps({f"{ros.namespace}/{node}": values, f"/**/{node}": values}))
    (tmp_path / "parent.launch.yaml").write_text(f"""
launch:
- push_ros_namespace: {{namespace: {ros.namespace}}}
- set_parameter: {{name: binning_x, value: "3"}}
- include: {{file: {ROOT}/launch/{file}}}
""")
    launch(tmp_path / "parent.launch.yaml", f"params_file:={tmp_path}/p.yaml", "binning_x:=2", "vehicle_frame:=08")
    assert parameters(ros, node, "binning_x", "binning_y", "vehicle_frame") == [2, 4, "08"]


@pytest.mark.parametrize(("file", "side"), [("mono.launch.py", ""), ("stereo.launch.py", "left/")])
def test_an_included_file_takes_remappings_and_leaves_its_parent_as_it_was(ros, launch, tmp_path, file, side):
    (tmp_path / "parent.launch.py").write_text(f"""
import os
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import PushRosNamespace, SetRemap

before = dict(os.environ)
def report(context):
    print("unchanged:", before == dict(os.environ), "view" in context.launch_configurations, flush=True)
def generate_launch_description():
    remaps = [SetRemap("{side}image_raw", "usb/frames"), SetRemap("{side}image_rect", "straight")]
    include = IncludeLaunchDescription("{ROOT}/launch/{file}")
    return LaunchDescription([PushRosNamespace("{ros.namespace}"), *remaps, include, OpaqueFunction(function=report)])
""")
    no_profile = {name: "" for name in os.environ if name.endswith("_PROFILES_FILE")}
    running = launch(tmp_path / "parent.launch.py", environment={**no_profile, "ROS_LOCALHOST_ONLY": "1"})
    assert camera(ros, "usb/", topic="frames").answers(images(ros, "straight")).width == 640
    assert "unchanged: True False" in running.log
    node = running.log.split("process started with pid [")[1].split("]")[0]
    assert b"fastdds_shm_loopback.xml" in Path(f"/proc/{node}/environ").read_bytes()
