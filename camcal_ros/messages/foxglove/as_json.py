"""Foxglove's JSON encoding."""

import json
from typing import Any

from camcal_ros.messages.foxglove.message import Codec, Message, not_a_message

_NAME = "foxglove.CameraCalibration"
# What Python raises on JSON that has another shape than expected.
WRONG_SHAPE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


def _schema() -> bytes:
    count, numbers = {"type": "integer", "minimum": 0}, {"type": "array", "items": {"type": "number"}}
    time = {"sec": count, "nsec": {**count, "maximum": 999_999_999}}
    properties = {
        "timestamp": {"type": "object", "title": "time", "properties": time},
        "frame_id": {"type": "string"},
        "width": count,
        "height": count,
        "distortion_model": {"type": "string"},
        "D": numbers,
        **{key: {**numbers, "minItems": size, "maxItems": size} for key, size in (("K", 9), ("R", 9), ("P", 12))},
    }
    return json.dumps(
        {"title": _NAME, "type": "object", "properties": properties, "required": list(properties)}
    ).encode()


def _encode(message: Message) -> bytes:
    seconds, nanoseconds = divmod(message.stamp_ns, 10**9)
    fields = {
        "timestamp": {"sec": seconds, "nsec": nanoseconds},
        "frame_id": message.frame_id,
        "width": message.width,
        "height": message.height,
        "distortion_model": message.distortion_model,
        **dict(zip("DKRP", (message.d, message.k, message.r, message.p), strict=True)),
    }
    return (json.dumps(fields) + "\n").encode()


def header_of(fields: Any) -> tuple[int, str]:
    time = fields.get("timestamp") or {}
    seconds, nanoseconds = int(time.get("sec", 0)), int(time.get("nsec", 0))
    if not (0 <= seconds < 2**32 and 0 <= nanoseconds < 2**32):
        raise ValueError("timestamp")
    return seconds * 10**9 + nanoseconds, str(fields.get("frame_id", ""))


def _decode(data: bytes) -> Message:
    try:
        fields = json.loads(data)
        d, k, r, p = (tuple(map(float, fields.get(key, fields.get(key.lower(), ())))) for key in "DKRP")
        size = int(fields["width"]), int(fields["height"])
        return Message(*header_of(fields), *size, str(fields.get("distortion_model", "")), d, k, r, p)
    except WRONG_SHAPE:
        raise not_a_message("JSON") from None


JSON = Codec(_NAME, "jsonschema", "json", _schema, _encode, _decode)
