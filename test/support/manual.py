"""The manual's pages, and the files that their examples take for granted."""

import cv2
import yaml

from camcal_ros.demo import rig
from support.cameras import ros_yaml, texture, with_baseline
from support.outside import ROOT

PAGES = {path.name: path.read_text() for path in (*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")))}


def write_small_files(folder):
    ros_yaml(folder / "camera.yaml")
    for side, tx in (("left", 0), ("right", -38)):
        ros_yaml(folder / f"{side}.yaml", p=with_baseline(tx))
    cv2.imwrite(str(folder / "raw.png"), texture())
    cv2.imwrite(str(folder / "front.png"), texture(0, (576, 768)))
    for place in ("rig", "car/rig"):
        (folder / place).mkdir(parents=True)
        for name, data in rig.calibration_files().items():
            (folder / place / name).write_bytes(data)
    camera = {"camera_model": "ds", "intrinsics": [-0.2, 0.6, 200, 200, 320, 240], "resolution": [640, 480]}
    shift = [[1, 0, 0, -0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    (folder / "camchain.yaml").write_text(yaml.safe_dump({"cam0": camera, "cam1": {**camera, "T_cn_cnm1": shift}}))
