"""Why images are not coming."""

import time
from collections import deque

from rclpy.node import Node

from camcal_ros.nodes.endpoints import Input
from camcal_ros.nodes.health import Health
from camcal_ros.nodes.ros.dds_profile import profile_path, profile_variable
from camcal_ros.nodes.topics import why_absent

STALL_S = 3.0


class ImageWatch:
    """`problems` is to be called once a second."""

    def __init__(self, node: Node, images: Input, infos: Input, health: Health) -> None:
        self._node, self._images, self._infos, self._health = node, images, infos, health
        self._started = self._quiet_since = time.monotonic()
        self._gaps = deque([0.0] * 2, maxlen=2)
        self._infos_at_last_frame = 0
        self._counts: deque[tuple[int, int]] = deque(maxlen=4)

    def frame_arrived(self) -> None:
        now = time.monotonic()
        self._gaps.append(now - self._quiet_since)
        self._quiet_since, self._infos_at_last_frame = now, self._infos.received

    def not_listening(self) -> None:
        self._quiet_since, self._infos_at_last_frame = time.monotonic(), self._infos.received
        self._counts.clear()

    def problems(self, infos_come_with_frames: bool) -> dict[str, str]:
        now, images = time.monotonic(), self._images
        # A camera that has twice taken its time is slow, not stalled.
        stalled = now - self._quiet_since > max(STALL_S, 2 * min(self._gaps))
        if not images.publishers and (stalled or (not images.is_active and now - self._started > STALL_S)):
            return {"no images": f"No images. {why_absent(self._node, images.topic, images.type_name, 'image_raw')}"}
        if stalled and self._infos.received > self._infos_at_last_frame + 1:
            return {
                "images lost in transport": f"camera_info arrives, but no image on {images.topic}. {_use_profile()}"
            }
        if stalled:
            return {
                "no images": f"{images.topic} has a publisher, but no images come. Check that it is streaming. "
                + _use_profile()
            }
        return self._partial_loss() if infos_come_with_frames and images.is_active else {}

    def _partial_loss(self) -> dict[str, str]:
        """A driver that sends an info with every frame tells us how many frames there were."""
        self._counts.append((self._infos.received, self._images.received))
        infos, frames = (self._counts[-1][column] - self._counts[0][column] for column in (0, 1))
        if len(self._counts) < 4 or not 0 < frames < 0.8 * infos - 2:
            return {}
        last_infos, last_frames = (self._counts[-1][column] - self._counts[-2][column] for column in (0, 1))
        self._health.drop("lost in transport", max(last_infos - last_frames, 0))
        text = f"Only {frames} images came on {self._images.topic} for {infos} camera_info messages. {_use_profile()}"
        return {"images lost in transport": text}


def _use_profile() -> str:
    return (
        "Large images get lost in transport unless the driver has the shared-memory profile: start it with "
        f"{profile_variable()}={profile_path()}. Across a network, use image_transport:=compressed."
    )
