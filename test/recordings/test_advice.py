"""Advice works when followed: each test takes the flags from the message, and sees frames come."""

import json
import re
from dataclasses import replace

import cv2
import pytest
import yaml

from support import bags
from support.robots import (
    BARREL,
    PINCUSHION,
    Lens,
    Robot,
    advice,
    assert_rectified_by,
    image,
    info,
    picture,
    stream,
    twins,
)

CAMERA = [("/cam/camera_info", info("f")), ("/cam/image_raw", image("f"))]
RIGHT = Lens(0.2, shift=(-14, 0))


def filled(flags, **values):
    return [values.get(word, word) for word in flags]


def as_flag(text, setting):
    """Messages that the nodes give too name the setting, whose flag has the same name."""
    assert re.search(rf"\b{setting}\b", text)
    return "--" + setting.replace("_", "-")


def only_image(run):
    ((made, *_),) = run.images.values()
    return made


def kalibr(path, **lenses):
    cameras = {
        name: {
            "camera_model": "pinhole",
            "distortion_model": "radtan",
            "distortion_coeffs": lens.d[:4].tolist(),
            "intrinsics": [140.0, 140.0, 80.0, 60.0],
            "resolution": [160, 120],
        }
        for name, lens in lenses.items()
    }
    path.write_text(yaml.safe_dump(cameras))
    return path


@pytest.mark.parametrize(
    ("others", "about"),
    [
        ([("/cam/a_info", info("f")), ("/cam/b_info", info("f", PINCUSHION))], "several calibrations"),
        ([("/cam/camera_info", info("x")), ("/cam/camera_info", info("y", PINCUSHION))], "several calibrations"),
        ([("/cam/camera_info", info("link")), ("/cam/raw", image("g"))], "nothing tells"),
        ([("/main/camera_info", info("f")), ("/main/image_raw", image("f"))], "no usable calibration"),
    ],
)
def test_naming_the_pair(camcal, tmp_path, others, about):
    robot = Robot(camcal, tmp_path, [*others, CAMERA[1]])
    run = robot.bag(*advice(robot.bag().err, about))
    (made,) = [made for topic, (made,) in run.images.items() if topic.startswith("/cam/")]
    assert_rectified_by(made, BARREL)
    check = robot.check()
    report = json.loads(robot.check("--json", *advice(check.out + check.err, about)).out)
    assert "/cam/image_raw" in [camera["image_topic"] for camera in report["cameras"]]


@pytest.mark.parametrize("about", ["Skipped /cam/image_raw", "Found no calibrated camera"])
def test_giving_a_file(camcal, tmp_path, about):
    robot = Robot(camcal, tmp_path, stream("/cam/image_raw", "f"))
    about = "no usable calibration" if about.startswith("Skipped") else about
    flags = [flag for flag in advice(robot.bag().err, about) if flag != "FILE"]
    assert_rectified_by(only_image(robot.bag(*flags, BARREL.save(tmp_path / "a.yaml"))), BARREL)
    assert "`camcal bag` a file" in robot.check().err


@pytest.mark.parametrize("copy", ["/cam/image_raw/compressed", "/cam/image_mono"])
def test_taking_the_copy(camcal, tmp_path, copy):
    png = replace(twins("", "f")[0][1], format="mono8; png compressed", data=cv2.imencode(".png", picture())[1].ravel())
    raw = "/cam/image_raw", image("f", pixels=~picture())
    robot = Robot(camcal, tmp_path, [CAMERA[0], raw, (copy, png if "compressed" in copy else image("f"))])
    assert_rectified_by(only_image(robot.bag(*advice(robot.bag().err, f"Skipped {copy}"))), BARREL)
    report = json.loads(robot.check("--json", *advice(robot.check().out, f"Skipped {copy}")).out)
    assert [camera["image_topic"] for camera in report["cameras"]] == [copy]


def test_a_copy_that_cannot_be_decoded_is_not_offered(camcal, tmp_path):
    run = Robot(camcal, tmp_path, [CAMERA[0], *stream("/cam/image_raw", "f")]).bag()
    assert re.findall(r"--topic (\S+)\.", run.err) == ["/cam/image_raw/compressed"]


def test_saying_whose_the_file_is(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [*CAMERA, ("/other/image_raw", image("g"))])
    file = "--camera-info-url", PINCUSHION.save(tmp_path / "a.yaml")
    assert_rectified_by(only_image(robot.bag(*file, *advice(robot.bag(*file).err, "as in"))), PINCUSHION)


def test_choosing_a_camera_of_the_file(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [("/cam0/image_raw", image("f")), ("/rear/image_raw", image("g"))])
    file = kalibr(tmp_path / "chain.yaml", cam0=BARREL, cam1=PINCUSHION)
    first = robot.bag("--camera-info-url", file)
    assert_rectified_by(only_image(first), BARREL)
    run = robot.bag(*filled(advice(first.err, "Skipped /rear"), FILE=file, NAME="cam1"))
    assert_rectified_by(run.images["/rear/image_rect"][0], PINCUSHION)


def test_saying_which_pair_the_files_are_for(camcal, tmp_path):
    topics = [f"/{arm}_arm/eye_{side}/image_raw" for arm in ("right", "spare") for side in ("left", "right")]
    robot = Robot(camcal, tmp_path, [(topic, image(topic)) for topic in topics])
    files = "--left-camera-info-url", BARREL.save(tmp_path / "l.yaml")
    files += "--right-camera-info-url", RIGHT.save(tmp_path / "r.yaml")
    run = robot.bag(*files, *advice(robot.bag(*files).err, "as in"))
    assert len(run.images) == 2
    assert_rectified_by(run.images["/right_arm/eye_left/image_rect"][0], BARREL)
    assert_rectified_by(run.images["/right_arm/eye_right/image_rect"][0], RIGHT)


def test_saying_which_topic_holds_both_eyes(camcal, tmp_path):
    both = image("f", pixels=cv2.hconcat([picture(), picture()]))
    infos = [("/cam/left/camera_info", info("l")), ("/cam/right/camera_info", info("r", RIGHT))]
    robot = Robot(camcal, tmp_path, [*infos, ("/cam/both", both), ("/cam/preview", image("f"))])
    layout = "--stereo-layout", "side_by_side"
    run = robot.bag(*layout, *advice(robot.bag(*layout).err, "as in"))
    assert_rectified_by(run.images["/cam/right/image_rect"][0], RIGHT)


def test_giving_a_stereo_file_for_both_eyes(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [("/cam/image_raw", image("f", pixels=cv2.hconcat([picture(), picture()])))])
    file, layout = kalibr(tmp_path / "chain.yaml", cam0=BARREL, cam1=PINCUSHION), ("--stereo-layout", "side_by_side")
    chain = yaml.safe_load(file.read_text())
    chain["cam1"]["T_cn_cnm1"] = [[1, 0, 0, -0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    file.write_text(yaml.safe_dump(chain))
    run = robot.bag(*layout, *filled(advice(robot.bag(*layout).err, "Skipped"), FILE=file))
    assert (run.status, sorted(run.images)) == (0, ["/cam/left/image_rect", "/cam/right/image_rect"])


def test_a_prefix_for_names_that_are_taken(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [*CAMERA, ("/cam/image_rect", image("f"))])
    assert_rectified_by(only_image(robot.bag(*advice(robot.bag().err, "already"))), BARREL)


def test_a_relative_rect_namespace_for_two_cameras(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [*CAMERA, *((f"/other{topic}", message) for topic, message in CAMERA)])
    run = robot.bag(*advice(robot.bag("--rect-namespace", "/rect").err, "Two cameras"))
    assert sorted(run.images) == ["/cam/rect/image_rect", "/other/cam/rect/image_rect"]


def test_rescaling_the_calibration(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [("/cam/camera_info", info("f", Lens(size=(320, 240)))), CAMERA[1]])
    run = robot.bag(as_flag(robot.bag().out, "rescale_calibration"))
    assert (run.status, only_image(run).width) == (0, 160)
    assert robot.check(as_flag(robot.check().out, "rescale_calibration")).status == 0


def test_naming_the_encoding(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [CAMERA[0], ("/cam/image_raw", replace(image("f"), encoding="grey"))])
    assert_rectified_by(only_image(robot.bag(as_flag(robot.bag().out, "encoding"), "mono8")), BARREL)
    assert robot.check(as_flag(robot.check().out, "encoding"), "mono8").status == 0


def test_naming_the_lens_model(camcal, tmp_path):
    lens = Lens(model="equidistant")
    robot = Robot(camcal, tmp_path, [("/cam/camera_info", replace(info("f", lens), distortion_model="")), CAMERA[1]])
    assert_rectified_by(only_image(robot.bag(as_flag(robot.bag().err, "distortion_model"), lens.model)), lens)
    assert robot.check(as_flag(robot.check().err, "distortion_model"), lens.model).status == 0


def test_writing_into_a_folder_and_replacing_a_bag(camcal, tmp_path):
    bag, mine = bags.record(tmp_path / "in", CAMERA), tmp_path / "mine"
    (mine / "notes").mkdir(parents=True)
    assert camcal("bag", bag, "-o", camcal("bag", bag, "-o", mine).err.split()[-1]).status == 0
    (flag,) = re.findall(r"--[a-z]+", camcal("bag", bag, "-o", mine / "in").err)
    assert camcal("bag", bag, "-o", mine / "in", flag, "--prefix", "new").status == 0
    assert_rectified_by(bags.read(mine / "in")["/new/cam/image_rect"][0], BARREL)


def test_a_single_file_for_foxgloves_encodings_and_the_encoding_that_ros_plays(camcal, tmp_path):
    words = "bag", bags.record(tmp_path / "in", CAMERA), "-o", tmp_path / "out", "--foxglove-encoding", "json"
    single = re.findall(r"--single-file", camcal(*words).err)
    run = camcal(*words, *single)
    assert (run.status, "`ros2 bag play` will refuse the whole of" in run.err) == (0, True)
    run = camcal(*words, *single, "--force", *advice(run.err, "will refuse"))
    assert (run.status, "will refuse" in run.err) == (0, False)
    assert_rectified_by(bags.read(tmp_path / "out.mcap")["/cam/image_rect"][0], BARREL)


def test_leaving_out_the_outputs_that_are_taken(camcal, tmp_path):
    robot = Robot(camcal, tmp_path, [*CAMERA, ("/cam/camera_info_rect", info("f", Lens(0)))])
    (flag,) = re.findall(r"camera_info_rect already.* leave those out with (--\w+)", robot.bag().err)
    assert_rectified_by(only_image(robot.bag(flag, "image_rect")), BARREL)
