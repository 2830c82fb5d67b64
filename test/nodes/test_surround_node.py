import shutil

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests through tools/env")

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from support import surround
from support.outside import ROOT
from support.ros import LATCHED, Driver, image_message, pixels_of, stamp_of
from support.surround import BLUES, NAMES, marked_floor

PICTURE = "surround/image_rect_color"
COARSE = {"ground_extent": list(surround.EXTENT_M), "ground_resolution": 0.1, "even_exposure": False}


class Car:
    """Four drivers, each stamping 10 ms after the one before."""

    def __init__(self, ros, shrink):
        self.ros, images = ros, marked_floor(shrink)
        self.drivers = {
            name: Driver(ros, image_message(images[name], "bgr8", f"{ros.namespace[1:]}_{name}"), prefix=f"{topic}/")
            for name, topic in NAMES.items()
        }

    def send(self, without=""):
        stamp_ns = self.ros.next_stamp()
        for phase, (name, driver) in enumerate(self.drivers.items()):
            if name != without:
                driver.send(stamp_ns + phase * 10**7)

    def picture(self, heard, painters, without=""):
        """Sends until a new picture has just these cameras in it."""

        def has_them():
            blues = np.bincount(pixels_of(heard[-1])[..., 0].ravel(), minlength=256) if heard else np.zeros(256)
            return {name for name, blue in BLUES.items() if blues[blue] > blues.sum() / 20} == set(painters)

        def send():
            self.send(without)
            self.ros.idle(0.1)

        heard.clear()
        self.ros.wait(has_them, send)
        return heard[-1]


def test_marks_land_within_2_cm_and_live_and_offline_give_the_same_bytes(ros, camcal, tmp_path):
    from support import bags

    rig, images = surround.save_calibrations(tmp_path / "rig"), marked_floor()
    ros.start("surround_node", calibration_dir=rig, even_exposure=False)
    car, heard, infos = Car(ros, 1), ros.listen(Image, PICTURE), ros.listen(CameraInfo, "surround/camera_info")
    live = car.picture(heard, NAMES)
    errors, on_seams = surround.mark_errors_m(pixels_of(live))
    assert errors.max() < 0.02 and on_seams >= 4
    ros.wait(lambda: live.header in [info.header for info in infos])

    assert ros.set("surround_node", even_exposure=True).successful
    ros.idle(0.5)
    heard.clear()
    ros.wait(lambda: heard, lambda: (car.send(), ros.idle(0.5)))
    files = surround.save_images(tmp_path / "images", images)
    assert camcal("surround", rig, *files, "-o", tmp_path / "one.png").status == 0
    recorded = [(f"/{NAMES[name]}/image_raw", bags.image(10**9, pixels, "bgr8")) for name, pixels in images.items()]
    bag = bags.record(tmp_path / "in", recorded)
    assert camcal("bag", bag, "-o", tmp_path / "out", "--surround", "--camera-info-url", rig).status == 0
    (offline,) = bags.read(tmp_path / "out")[f"/{PICTURE}"]
    assert bytes(heard[0].data) == offline.data.tobytes() == cv2.imread(str(tmp_path / "one.png")).tobytes()
    assert bytes(heard[0].data) != bytes(live.data)


def test_a_stopped_camera_goes_blank_is_named_and_comes_back(ros, tmp_path):
    rig = surround.save_calibrations(tmp_path / "rig", 4)
    ros.start("surround_node", calibration_dir=rig, **COARSE)
    car, heard, jpegs = Car(ros, 4), ros.listen(Image, PICTURE), ros.listen(CompressedImage, f"{PICTURE}/compressed")
    whole = car.picture(heard, NAMES)
    partial = car.picture(heard, set(NAMES) - {"FV"}, without="FV")
    assert stamp_of(partial) > stamp_of(whole) and jpegs
    assert not pixels_of(partial)[20, 60].any()  # ahead of the car
    assert [pixels_of(picture)[20, 40, 0] for picture in (whole, partial)] == [BLUES["FV"], BLUES["MVL"]]
    ros.wait(lambda: "lacks front" in ros.status("surround")["message"], lambda: car.send("FV"))
    assert "front camera: Its images have stopped" in ros.status("front")["message"]
    assert bytes(car.picture(heard, NAMES).data) == bytes(whole.data)


def test_a_camera_without_a_pose_is_named_until_tf_static_places_it(ros, tmp_path):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="needs tf2_msgs: camcal setup-messages")
    vehicle, links = f"{ros.namespace[1:]}_base", {}
    for name, file in surround.files().items():
        link = links[name] = TransformStamped(child_frame_id=f"{ros.namespace[1:]}_{name}")
        link.header.frame_id, place, turn = vehicle, link.transform.translation, link.transform.rotation
        place.x, place.y, place.z = file["extrinsic"]["translation"]
        turn.x, turn.y, turn.z, turn.w = file["extrinsic"]["quaternion"]
    rig = surround.save_calibrations(tmp_path / "rig", 4, poses=False)
    ros.start("surround_node", calibration_dir=rig, cameras=list(NAMES.values()), vehicle_frame=vehicle, **COARSE)
    static = ros.node.create_publisher(tf2.TFMessage, "/tf_static", LATCHED)
    static.publish(tf2.TFMessage(transforms=[link for name, link in links.items() if name != "RV"]))
    car, heard, tf = Car(ros, 4), ros.listen(Image, PICTURE), ros.listen(tf2.TFMessage, "/tf_static", LATCHED)
    car.picture(heard, set(NAMES) - {"RV"})
    ros.wait(lambda: f"Publish the link from {vehicle} to" in ros.status("rear")["message"], car.send)
    static.publish(tf2.TFMessage(transforms=list(links.values())))
    frame = car.picture(heard, NAMES).header.frame_id
    ros.wait(lambda: (vehicle, frame) in [(t.header.frame_id, t.child_frame_id) for one in tf for t in one.transforms])
    assert "ground or cylindrical" in ros.set("surround_node", view="pinhole").reason


def test_the_launch_file_starts_the_node_with_its_arguments(ros, tmp_path):
    pytest.importorskip("launch_ros", reason="needs ROS's launch and launch_ros, which are in no registry")
    if not shutil.which("ros2"):
        pytest.skip("needs the ros2 command")
    rig = surround.save_calibrations(tmp_path / "rig", 4)
    arguments = f"namespace:={ros.namespace}", f"calibration_dir:={rig}", "cameras:=front,rear", "even_exposure:=false"
    ros.run(["ros2", "launch", str(ROOT / "launch/surround.launch.py"), *arguments])
    assert Car(ros, 4).picture(ros.listen(Image, PICTURE), ("FV", "RV")).encoding == "bgr8"
