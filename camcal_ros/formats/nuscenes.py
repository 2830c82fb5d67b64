"""The calibrated_sensor.json of nuScenes, nuImages and T4. A camera is named by its token, and posed on the vehicle."""

from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

_KEYS = ("token", "sensor_token", "translation", "rotation", "camera_intrinsic", "camera_distortion")


def recognises(document: Document) -> bool:
    holders = document.holders("camera_intrinsic")
    return bool(holders) and Fields(holders[0]).has("sensor_token")


def read(document: Document) -> list[UncheckedCalibration]:
    """Lidars and radars have an empty camera_intrinsic."""
    records = [Fields(holder, "A record", _KEYS) for holder in document.holders("camera_intrinsic")]
    return [_camera(record) for record in records if record.peek("camera_intrinsic")]


def _camera(fields: Fields) -> UncheckedCalibration:
    w, x, y, z = fields.numbers("rotation", count=4)
    d = fields.optional("camera_distortion") or ()
    return UncheckedCalibration(
        *(0, 0, "plumb_bob" if len(d) <= 5 else "", d),
        fields.numbers("camera_intrinsic", count=9),
        name=fields.text("token"),
        vehicle_from_camera=Pose.from_quaternion("rotation", (x, y, z, w), fields.numbers("translation", count=3)),
    )
