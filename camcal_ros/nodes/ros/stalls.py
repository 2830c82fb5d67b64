"""Why images are not coming."""

import time
from collections import deque

from camcal_ros.cameras.health import Health
from camcal_ros.nodes.ros.dds_advice import large_image_advice
from camcal_ros.nodes.ros.subscription import Subscription

STALL_S = 3.0


class StallWatch:
    """Tells a missing driver from a silent one, and both from a transport that loses large messages."""

    def __init__(self, images: Subscription, health: Health) -> None:
        self._images, self._health = images, health
        self._started = self._quiet_since = time.monotonic()
        self._gaps = deque([0.0] * 2, maxlen=2)
        # The infos and the images that had come at each of the last reviews.
        self._counts: deque[tuple[int, int]] = deque(maxlen=4)

    def frame_arrived(self) -> None:
        now = time.monotonic()
        self._gaps.append(now - self._quiet_since)
        self._quiet_since = now

    def not_listening(self) -> None:
        self._quiet_since = time.monotonic()
        self._counts.clear()

    def problems(self, is_listening: bool, infos_received: int, infos_come_with_frames: bool) -> dict[str, str]:
        """To be called once a second."""
        now, images = time.monotonic(), self._images
        self._counts.append((infos_received, images.received))
        infos, frames = self._since(0)
        # A camera that has twice taken its time is slow, not stalled.
        stalled = now - self._quiet_since > max(STALL_S, 2 * min(self._gaps))
        if not images.has_publishers and (stalled or (not is_listening and now - self._started > STALL_S)):
            return {"no images": f"No images. {images.why_absent()}"}
        if stalled and infos > 1:
            text = f"camera_info arrives, but no image on {images.topic}."
            return {"images lost in transport": f"{text} {large_image_advice()}"}
        if stalled:
            text = f"{images.topic} has a publisher, but no images come. Check that it is streaming."
            return {"no images": f"{text} {large_image_advice()}"}
        # A driver that sends an info with every frame tells us how many frames there were.
        if infos_come_with_frames and len(self._counts) == 4 and 0 < frames < 0.8 * infos - 2:
            last_infos, last_frames = self._since(-2)
            self._health.drop("lost in transport", frames=max(last_infos - last_frames, 0))
            text = f"Images are lost on {images.topic}: {frames} came for {infos} camera_info messages."
            return {"images lost in transport": f"{text} {large_image_advice()}"}
        return {}

    def _since(self, review: int) -> tuple[int, int]:
        (infos, frames), (earlier_infos, earlier_frames) = self._counts[-1], self._counts[review]
        return infos - earlier_infos, frames - earlier_frames
