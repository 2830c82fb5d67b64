"""The one path from a set of frames to the surround picture, live and offline."""

from collections.abc import Callable, Collection, Mapping

from camcal_ros.common.errors import FrameError
from camcal_ros.common.lru_cache import LruCache
from camcal_ros.geometry.arrays import Array
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.rectification import for_image, stretch_warning
from camcal_ros.geometry.surround.canvas import Canvas, check_view
from camcal_ros.imaging.colour import debayer_warning, to_colour
from camcal_ros.imaging.encodings import Encoding
from camcal_ros.imaging.frame import Frame
from camcal_ros.imaging.pipeline import new_image
from camcal_ros.imaging.surround.exposure import Exposure
from camcal_ros.imaging.surround.mosaic import Mosaic
from camcal_ros.imaging.surround.options import MAX_CAMERAS, SurroundOptions
from camcal_ros.imaging.surround.palette import check_joinable, common_encoding
from camcal_ros.imaging.surround.sight import Shot, Sight

# All cameras, and a few sets that lack one: a camera that comes and goes must not cost new tables each time.
_MOSAICS = 4


class Stitcher:
    """Joins frames by camera name. It builds tables only when the cameras change, and serves one thread at a time."""

    def __init__(self, options: SurroundOptions, masks: Mapping[str, Array] | None = None) -> None:
        check_view(options)
        self.options, self._masks = options, masks or {}
        self._canvases = LruCache[Canvas](2)
        self._sights = LruCache[Sight](MAX_CAMERAS + 1)
        self._mosaics = LruCache[Mosaic](_MOSAICS)
        self._exposure = Exposure()
        # Also of cameras that have stopped, so that the picture's encoding stays as it is.
        self._encodings: dict[str, Encoding] = {}

    @property
    def tables_built(self) -> int:
        return self._mosaics.makes

    def canvas(self, cameras: Collection[Calibration]) -> Canvas:
        """For all the rig's cameras, whether or not they have a frame."""
        positions = tuple(sorted(camera.mounting("A surround view").t for camera in cameras))
        return self._canvases.get(positions, lambda: Canvas.around(positions, self.options.footprint, self.options))

    def shot(self, name: str, camera: Calibration, frame: Frame, canvas: Canvas) -> Shot:
        """Raises CamcalError where this camera can add nothing to the picture."""
        check_joinable(frame.encoding)
        sized = for_image(camera, frame.size, self.options.rescale_calibration)
        sight = self._sights.get(
            (name, sized, canvas), lambda: Sight.of(sized, canvas, self.options.usable_fov_deg, self._masks.get(name))
        )
        if sight.is_empty:
            what, bounds = ("no ground", "ground_extent") if canvas.calibration else ("nothing", "view_fov_deg")
            raise FrameError(
                "sees nothing",
                f"It sees {what} in the picture. Check that its pose is that of the optical frame (z forward, y down), "
                f"and check {bounds}, footprint{' and its mask' * (name in self._masks)}.",
            )
        return Shot(frame, sight)

    def warnings(self, camera: Calibration, frame: Frame) -> dict[str, str]:
        """Where the settings do not do to such a frame what they seem to say, by kind."""
        found = {
            "stretched image": stretch_warning(camera, frame.size),
            "debayer method": debayer_warning(frame.encoding, self.options.debayer),
        }
        return {kind: text for kind, text in found.items() if text}

    def idle_warning(self) -> dict[str, str]:
        """About the settings of the other view. They are not refused, so that a view can be switched and back."""
        view = self.options.view
        others = ("view_fov_deg", "view_yaw_deg") if view == "ground" else ("ground_extent", "ground_resolution")
        idle = [name for name in others if getattr(self.options, name) != getattr(SurroundOptions, name)]
        text = f"The {view} view does not use {', '.join(idle)}. Set view, or leave that out."
        return {"idle settings": text} if idle else {}

    def join(
        self,
        shots: Mapping[str, Shot],
        time_s: float = 0.0,
        allocate: Callable[[Encoding, tuple[int, int]], Array] = new_image,
    ) -> Array:
        """Paints these shots, at least one, into what `allocate` gives. What none of them sees is black."""
        self._encodings.update({name: shot.frame.encoding for name, shot in shots.items()})
        encoding = common_encoding(self._encodings.values())
        layouts = [(name, shot.sight, shot.frame.encoding) for name, shot in shots.items()]
        mosaic = self._mosaics.get((encoding, *layouts), lambda: Mosaic(shots, encoding, self.options))
        rows = {
            name: to_colour(shots[name].frame, self.options.debayer, patch.rows)
            for name, patch in mosaic.patches.items()
        }
        if self.options.even_exposure and self._exposure.needs_measuring(list(rows), time_s):
            self._exposure.measure(list(rows), mosaic.compare(rows), time_s)
        out = allocate(encoding, mosaic.size)
        mosaic.paint(rows, self._exposure.gains(time_s), out)
        return out
