"""Against Debian's image_geometry and cv_bridge, which run under the system's Python."""

import numpy as np
import pytest

from support.cameras import D5, KB, K, P, opencv_project, opencv_rectify, ros_yaml, rotation, texture
from support.outside import debian_python

RIGHT_P = np.add(P, [[0, 0, 0, -38.0], [0] * 4, [0] * 4])


@pytest.mark.slow
def test_models_project_as_opencv_does_and_come_back_unchanged(tmp_path):
    r, point = rotation(0.01, 0.02, 0), (0.3, -0.2, 2.0)
    files = [str(ros_yaml(tmp_path / name, r=r, p=p)) for name, p in (("l", P), ("r", RIGHT_P))]
    program = """
import camcal_ros
from camcal_ros import interop
pair = camcal_ros.load_stereo(*given["files"])
halves = [camcal_ros.Rectifier(camera, binning_x=2, binning_y=2).calibration for camera in pair]
binned = interop.to_stereo_model(*halves)
back = interop.from_stereo_model(interop.to_stereo_model(*pair))
answer = {
    "pixel": list(interop.to_pinhole_model(pair[0]).rectifyPoint(given["raw"])),
    "depth": binned.getZ(9.5),
    "same": [(a.lens, a.k, a.r, a.p) == (b.lens, b.k, b.r, b.p) for a, b in zip(pair, back)],
}"""
    answer, seen = (
        debian_python(program, {"files": files, "raw": opencv_project("", K, D5, point)[0].tolist()}),
        P[:, :3] @ r @ point,
    )
    assert np.allclose(answer["pixel"], seen[:2] / seen[2], atol=1e-3)
    assert (answer["depth"], answer["same"]) == (pytest.approx(190 * 0.1 / 9.5), [True, True])


@pytest.mark.slow
def test_a_fisheye_is_refitted_or_refused_but_never_misread(tmp_path):
    program = """
import camcal_ros
from camcal_ros import interop
narrow, wide = map(camcal_ros.load_calibration, given["files"])
answer = [list(interop.to_pinhole_model(narrow).rectifyPoint(given["raw"]))]
try:
    interop.to_pinhole_model(wide)
except camcal_ros.CamcalError as error:
    answer.append(str(error))"""
    files = [str(ros_yaml(tmp_path / str(zoom), KB, K * (zoom, zoom, 1), model="equidistant")) for zoom in (2, 0.4)]
    raw = opencv_project("equidistant", K * (2, 2, 1), KB, (0.3, 0.2, 1))[0].tolist()
    pixel, error = debian_python(program, {"files": files, "raw": raw})
    assert np.allclose(pixel, P[:2, :3] @ (0.3, 0.2, 1), atol=0.3)
    assert "rectified calibration" in error


@pytest.mark.slow
def test_an_image_message_goes_through_cv_bridge(tmp_path):
    np.save(tmp_path / "in.npy", texture(0, (480, 640, 3)))
    program = """
import camcal_ros, cv_bridge, numpy
from camcal_ros import interop
message = cv_bridge.CvBridge().cv2_to_imgmsg(numpy.load(given + "/in.npy"), "rgb8")
message.header.frame_id = "eye"
out = interop.rectify_message(camcal_ros.Rectifier(camcal_ros.load_calibration(given + "/cam")), message)
numpy.save(given + "/out.npy", cv_bridge.CvBridge().imgmsg_to_cv2(out, "bgr8"))
answer = [out.encoding, out.header.frame_id]"""
    ros_yaml(tmp_path / "cam")
    assert debian_python(program, str(tmp_path)) == ["rgb8", "eye"]
    assert (
        np.abs(
            np.load(tmp_path / "out.npy")[..., ::-1] - opencv_rectify(texture(0, (480, 640, 3))).astype(float)
        ).mean()
        < 0.5
    )


@pytest.mark.parametrize(
    ("encoding", "dtype"), [("bayer_rggb8", "u1"), ("bayer_rggb16", "u2"), ("16UC1", "u2"), ("32FC1", "f4")]
)
def test_what_the_node_publishes_reads_correctly_in_both_libraries(ros, tmp_path, encoding, dtype):
    from sensor_msgs.msg import CameraInfo, Image

    from support.ros import Driver, image_message, info_message

    ros.start(binning_x=2, binning_y=2, roi=[40, 20, 500, 400])
    driver = Driver(ros, image_message(np.full((480, 640), 100, dtype), encoding), info_message(p=RIGHT_P))
    names = "image_mono", "image_color", "image_rect", "image_rect_color"
    info, *images = driver.answers(
        ros.listen(CameraInfo, "camera_info_rect"), *(ros.listen(Image, name) for name in names)
    )
    for name, image in zip(names, images, strict=True):
        (tmp_path / name).write_bytes(image.data)
    given = {
        "info": {
            "width": info.width,
            "height": info.height,
            **{key: list(getattr(info, key.lower())) for key in "DKRP"},
        },
        "images": {
            str(tmp_path / name): {
                key: getattr(image, key) for key in ("width", "height", "step", "encoding", "is_bigendian")
            }
            for name, image in zip(names, images, strict=True)
        },
    }
    program = """
import cv_bridge, image_geometry
from sensor_msgs.msg import CameraInfo, Image
model = image_geometry.PinholeCameraModel()
model.fromCameraInfo(CameraInfo(**given["info"]))
images = [Image(data=open(path, "rb").read(), **fields) for path, fields in given["images"].items()]
facts = [[*a.shape[:2], float(a.min()), float(a.max())] for a in map(cv_bridge.CvBridge().imgmsg_to_cv2, images)]
answer = [model.project3dToPixel((0.3, -0.2, 2.0)), facts]"""
    pixel, arrays = debian_python(program, given)
    assert np.allclose(pixel, ((RIGHT_P @ (0.3, -0.2, 2.0, 1))[:2] / 2 - (40, 20) - 0.5) / 2)
    assert arrays == [[480, 640, 100, 100]] * 2 + [[200, 250, 100, 100]] * 2
