"""Finds nodes that read our rectified image together with a camera_info that does not describe it."""

from collections.abc import Collection

from rclpy.node import Node

from camcal_ros.cameras.model import CameraModel
from camcal_ros.cameras.siblings import why_info_misleads
from camcal_ros.cameras.topics import IMAGE_OUTPUTS, INFO_RECT, RECTIFIED_IMAGES, without_transport
from camcal_ros.nodes.ros.graph import info_name, readers_of
from camcal_ros.nodes.ros.publishers import Publishers


def misled_readers(
    node: Node, publishers: Publishers, model: CameraModel, info: str, comes_with_frames: bool
) -> dict[str, str]:
    """`info` is the name of the driver's camera_info. One that reads ours too, as a recorder does, is not misled."""
    images = _rectified_images(model, publishers.read())
    if not images or model.settings.rect_namespace or not (why := why_info_misleads(model, comes_with_frames)):
        return {}
    infos = {info, *(info_name(node, "camera_info", without_transport(image)) for image in images)}
    readers = readers_of(node, map(publishers.ros_name, images)) & readers_of(node, infos)
    readers -= readers_of(node, [model.topics[INFO_RECT]])
    if not readers:
        return {}
    return {
        "misled reader": f"{', '.join(sorted(readers))} reads {images[0]} with the driver's camera_info, which does "
        f"not fit it: {why}. Set rect_namespace:=rect, and read rect/{images[0]} with the camera_info beside that."
    }


def _rectified_images(model: CameraModel, read: Collection[str]) -> list[str]:
    names = sorted(model.names(read) & IMAGE_OUTPUTS.keys())
    return [model.topics[name] for name in names if without_transport(name) in RECTIFIED_IMAGES]
