"""Foxglove's CameraCalibration, whatever its encoding."""

from collections.abc import Callable
from dataclasses import dataclass

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.calibration import Calibration
from camcal_ros.geometry.lenses import Equidistant, Fisheye62, PlumbBob, RationalPolynomial
from camcal_ros.geometry.refit import Slot
from camcal_ros.geometry.unchecked import UncheckedCalibration

SLOTS: tuple[Slot, ...] = ((PlumbBob, 5), (RationalPolynomial, 8), (Equidistant, 4), (Fisheye62, 7))


@dataclass(frozen=True)
class Message:
    """The fields, in the schema's order."""

    stamp_ns: int
    frame_id: str
    width: int
    height: int
    distortion_model: str
    d: tuple[float, ...]
    k: tuple[float, ...]
    r: tuple[float, ...]
    p: tuple[float, ...]

    @staticmethod
    def of(camera: Calibration, stamp_ns: int, frame_id: str) -> "Message":
        """For a camera that is folded, and whose lens is one of SLOTS."""
        model = "kannala_brandt" if camera.lens.name == "equidistant" else camera.lens.name
        return Message(
            stamp_ns, frame_id, camera.width, camera.height, model, camera.lens.d, camera.k, camera.r, camera.p
        )

    def unchecked(self) -> UncheckedCalibration:
        if len(self.k) != 9 or len(self.r) not in (0, 9) or len(self.p) not in (0, 12):
            raise CamcalError(
                f"K, R and P have {len(self.k)}, {len(self.r)} and {len(self.p)} numbers, not 9, 9 and 12. "
                "Check what wrote the message."
            )
        r, p = self.r or None, self.p or None
        return UncheckedCalibration(
            self.width, self.height, self.distortion_model, self.d, self.k, r, p, frame_id=self.frame_id
        )


@dataclass(frozen=True)
class Codec:
    """One encoding. The names are those of MCAP's schema and channel records."""

    schema_name: str
    schema_encoding: str
    message_encoding: str
    schema: Callable[[], bytes]
    encode: Callable[[Message], bytes]
    # Raises CamcalError on bytes that are no such message.
    decode: Callable[[bytes], Message]


def not_a_message(encoding: str) -> CamcalError:
    return CamcalError(
        f"The bytes are not a whole Foxglove message in {encoding}. Check the encoding, and their source."
    )
