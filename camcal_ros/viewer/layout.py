"""A layout file, from a plain description of what to show."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_MAX_CAMERAS_IN_ONE_COLUMN = 4


@dataclass(frozen=True)
class Picture:
    """An image topic. A viewer undistorts by the calibration that it is given, so a raw picture is given none."""

    topic: str
    calibration: str = ""


@dataclass(frozen=True)
class Placed:
    """A picture in the 3D panel, at a distance in front of its camera."""

    picture: Picture
    distance_m: float
    is_visible: bool = True
    has_frustum: bool = True


@dataclass(frozen=True)
class Scene:
    """The 3D panel: what it shows, and the sphere in `frame` that it looks at."""

    frame: str
    pictures: tuple[Placed, ...]
    centre_m: tuple[float, ...]
    radius_m: float
    # Viewers take z for up. In an optical frame it is forward.
    is_optical: bool = False


def layout_file(cameras: Sequence[Sequence[Picture]], scene: Scene | None = None) -> bytes:
    """Each camera's pictures stand side by side. The 3D panel is to the right of them all."""
    panels: dict[str, Any] = {}
    tiles = []
    for pictures in cameras:
        names = [f"Image!{len(panels) + index}" for index in range(len(pictures))]
        panels.update(zip(names, map(_image_panel, pictures), strict=True))
        tiles.append(_split("row", names))
    across = 1 if len(tiles) <= _MAX_CAMERAS_IN_ONE_COLUMN else math.ceil(math.sqrt(len(tiles) / 2))
    tree = _split("column", [_split("row", tiles[at : at + across]) for at in range(0, len(tiles), across)])
    if scene:
        panels["3D!scene"] = _scene_panel(scene)
        tree = {"direction": "row", "first": tree, "second": "3D!scene", "splitPercentage": 60}
    layout = {
        "configById": panels,
        "globalVariables": {},
        "userNodes": {},
        "playbackConfig": {"speed": 1},
        "layout": tree,
    }
    return (json.dumps(layout, indent=2) + "\n").encode()


def _split(direction: str, tiles: Sequence[Any]) -> Any:
    """Equal shares, as the tree of halves that viewers keep."""
    if len(tiles) == 1:
        return tiles[0]
    half = len(tiles) // 2
    return {
        "direction": direction,
        "first": _split(direction, tiles[:half]),
        "second": _split(direction, tiles[half:]),
        "splitPercentage": round(100 * half / len(tiles), 2),
    }


def _image_panel(picture: Picture) -> dict[str, Any]:
    calibration = {"calibrationTopic": picture.calibration} if picture.calibration else {}
    # Foxglove and Lichtblick each have a key of their own for a panel's title.
    titles = dict.fromkeys(("foxglovePanelTitle", "lichtblickPanelTitle"), picture.topic)
    return {"imageMode": {"imageTopic": picture.topic, **calibration}, **titles}


def _scene_panel(scene: Scene) -> dict[str, Any]:
    topics: dict[str, Any] = {}
    for placed in scene.pictures:
        shown = {"visible": placed.is_visible, "distance": round(placed.distance_m, 3), "planarProjectionFactor": 1}
        topics[placed.picture.topic] = {**shown, "cameraInfoTopic": placed.picture.calibration}
        if placed.has_frustum:
            topics[placed.picture.calibration] = {**shown, "width": round(placed.distance_m / 100, 4)}
    grid = {"layerId": "foxglove.Grid", "instanceId": "grid", "label": "Grid", "visible": True, "frameId": scene.frame}
    return {
        **({"followTf": scene.frame} if scene.frame else {}),
        "cameraState": {
            "perspective": True,
            "distance": round(3.5 * scene.radius_m, 2),
            "phi": 155 if scene.is_optical else 45,
            "thetaOffset": 0 if scene.is_optical else 70,
            "targetOffset": [round(value, 2) + 0.0 for value in scene.centre_m],
            "near": 0.02,
        },
        "scene": {"transforms": {"showLabel": False, "axisScale": round(min(scene.radius_m / 4, 0.5), 2)}},
        "layers": {} if scene.is_optical else {"grid": {**grid, "size": 10, "divisions": 10}},
        "topics": topics,
    }
