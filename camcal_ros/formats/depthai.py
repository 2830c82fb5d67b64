"""DepthAI's dump of an OAK's EEPROM. Each camera is named by its socket, and posed in centimetres towards another."""

from dataclasses import replace

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.formats.document import Document
from camcal_ros.formats.fields import Fields
from camcal_ros.formats.terms import unsupported
from camcal_ros.formats.text import number
from camcal_ros.geometry.pose import Pose
from camcal_ros.geometry.unchecked import UncheckedCalibration

_PERSPECTIVE, _FISHEYE = 0, 1
_CENTIMETRES = 1
_KEYS = ("width", "height", "intrinsicMatrix", "distortionCoeff", "cameraType", "extrinsics")
_EXTRINSICS = ("rotationMatrix", "translation", "specTranslation", "toCameraSocket")


def recognises(document: Document) -> bool:
    return isinstance(document.fields().peek("cameraData"), list) and bool(document.holders("intrinsicMatrix"))


def read(document: Document) -> list[UncheckedCalibration]:
    fields = document.fields(document.tree)
    sockets: dict[float, Fields] = {}
    for item in fields.items("cameraData"):
        if not (isinstance(item, list) and len(item) == 2 and len(sockets) < 32):
            raise CamcalError("cameraData is not a short list of [socket, camera]. Dump the calibration again.")
        sockets[number("A socket", item[0])] = Fields(item[1], f"Socket {shown(item[0])}", _KEYS)
    stereo = fields.below("stereoRectificationData").named("leftCameraSocket", "rightCameraSocket")
    sides = {socket: key.removesuffix("CameraSocket") for key, socket in stereo.items()}
    calibrated = sorted(socket for socket, camera in sockets.items() if any(camera.numbers("intrinsicMatrix")))
    chains = {socket: _end_from_camera(sockets, socket) for socket in calibrated}
    # Poses can be compared only within one chain: the pair's, if there is a pair.
    ends = [end for socket, (end, _) in chains.items() if socket in sides] or [end for end, _ in chains.values()]
    return [
        replace(
            _camera(sockets[socket]),
            name=f"{socket:g}",
            side=sides.get(socket, ""),
            first_from_camera=pose if end == ends[0] else None,
        )
        for socket, (end, pose) in chains.items()
    ]


def _camera(fields: Fields) -> UncheckedCalibration:
    kind, d = fields.whole("cameraType"), fields.numbers("distortionCoeff")
    if kind not in (_PERSPECTIVE, _FISHEYE):
        name = {2: "Equirectangular", 3: "RadialDivision"}.get(kind, f"number {kind}")
        raise unsupported("DepthAI", name, ("Perspective", "Fisheye"))
    terms = ("equidistant", d[:4]) if kind == _FISHEYE else ("rational_polynomial", d)
    return UncheckedCalibration(
        fields.whole("width"), fields.whole("height"), *terms, fields.numbers("intrinsicMatrix", count=9)
    )


def _end_from_camera(sockets: dict[float, Fields], socket: float) -> tuple[float, Pose]:
    """The socket at which the links from this one end, and the way there."""
    pose = Pose()
    for _ in range(len(sockets)):
        link = sockets[socket].below("extrinsics", _EXTRINSICS)
        target = link.named("toCameraSocket").get("toCameraSocket", -1)
        if target not in sockets or not any(link.numbers("rotationMatrix")):
            return socket, pose
        if link.has("lengthUnit") and link.whole("lengthUnit") != _CENTIMETRES:
            raise CamcalError("The extrinsics' lengthUnit is not centimetres. Dump the calibration in centimetres.")
        translation_m = [link.below("translation").number(axis) / 100 for axis in "xyz"]
        pose = Pose.checked("rotationMatrix", link.numbers("rotationMatrix", count=9), translation_m) @ pose
        socket = target
    raise CamcalError("The cameras' toCameraSocket go round in a circle. One of them must be -1.")
