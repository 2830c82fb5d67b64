"""The jobs that the nodes are measured on."""

from dataclasses import asdict, dataclass

import cv2

from bench import cases


@dataclass(frozen=True)
class NodeCase(cases.Case):
    """A camera, and what is asked of the node behind it."""

    is_jpeg: bool = False
    # A window of half the width and height: "moving" with every frame, or "cropped" by crop_node.
    window: str = ""

    @property
    def input(self) -> str:
        return "image_raw/compressed" if self.is_jpeg else "image_raw"

    @property
    def outputs(self) -> list[str]:
        return ["cropped/image_raw"] if self.window == "cropped" else super().outputs

    @property
    def executable(self) -> str:
        return "crop_node" if self.window == "cropped" else "stereo_node" if len(self.sides) == 2 else "camera_node"

    @property
    def parameters(self) -> dict[str, object]:
        return {
            "binning_x": self.binning,
            "binning_y": self.binning,
            **({"image_transport": "compressed"} if self.is_jpeg else {}),
            **({"roi": self.roi(0)} if self.window else {}),
        }

    def roi(self, frame: int) -> list[int]:
        """A tracker's window, which is never in the same place twice."""
        width, height = self.width // 2, self.height // 2
        return [(100 + 7 * frame) % width, (50 + 3 * frame) % height, width, height]

    def jpeg(self) -> bytes:
        """Blurred, so that it is about as long as a photograph's: pure noise takes several times longer to decode."""
        texture = cv2.normalize(cv2.GaussianBlur(self.pixels(), (0, 0), 3), None, 0, 255, cv2.NORM_MINMAX)
        return cv2.imencode(".jpg", texture, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


CASES = {
    **{name: NodeCase(**asdict(case)) for name, case in cases.CASES.items()},
    "1080p-jpeg-binning2": NodeCase(1920, 1080, "rgb8", binning=2, is_jpeg=True),
    "1080p-rgb8-moving-roi": NodeCase(1920, 1080, "rgb8", window="moving"),
    "1080p-rgb8-crop": NodeCase(1920, 1080, "rgb8", window="cropped"),
}
