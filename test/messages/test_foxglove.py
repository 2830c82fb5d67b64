import json
import random

import numpy as np
import pytest

from camcal_ros import CamcalError, decode_foxglove, encode_foxglove
from camcal_ros.messages.foxglove import CODECS
from support.cameras import FISHEYE_K, KB, P, rotation, sample
from support.outside import foxglove_npm

R = rotation(0.01, 0.02, 0.03)
CAMERA = sample("equidistant", R=R, P=P)
SEC, NSEC = 1_700_000_000, 123_456_789
FIELDS = {"frame_id": "camera_optical", "width": 640, "height": 480, "distortion_model": "kannala_brandt"}
MATRICES = {"D": KB, "K": FISHEYE_K.ravel().tolist(), "R": R.ravel().tolist(), "P": P.ravel().tolist()}


def ours(encoding):
    if encoding in ("protobuf", "flatbuffer"):
        pytest.importorskip(f"foxglove_schemas_{encoding}", reason="needs the foxglove extra")
    return encode_foxglove(CAMERA, encoding, stamp_ns=SEC * 10**9 + NSEC, frame_id="camera_optical")


def assert_is_camera(data, encoding):
    back = decode_foxglove(data, encoding)
    assert (back.lens, back.k, back.r, back.p, back.frame_id) == (
        CAMERA.lens,
        CAMERA.k,
        CAMERA.r,
        CAMERA.p,
        "camera_optical",
    )


def test_the_schema_names_are_the_specifications():
    assert {name: codec.schema_name for name, codec in CODECS.items()} == {
        **dict.fromkeys(("json", "protobuf", "flatbuffer"), "foxglove.CameraCalibration"),
        "ros1": "foxglove_msgs/CameraCalibration",
        "ros2": "foxglove_msgs/msg/CameraCalibration",
        "omgidl": "foxglove::CameraCalibration",
    }


@pytest.mark.parametrize("encoding", ["ros1", "ros2", "omgidl"])
def test_foxgloves_npm_packages_read_ours_and_we_read_theirs(encoding):
    message = ours(encoding)
    theirs = foxglove_npm(
        {
            "encoding": encoding,
            "name": message.schema_name,
            "schema": message.schema.decode(),
            "data": list(message.data),
        }
    )
    for decoded in (theirs["message"], theirs["byOurSchema"]):
        assert list(decoded.pop("timestamp").values()) == [SEC, NSEC]
        assert decoded == {
            **FIELDS,
            **{key.lower() if encoding == "ros2" else key: value for key, value in MATRICES.items()},
        }
    assert_is_camera(bytes(theirs["data"]), encoding)


def test_json_has_the_published_schemas_shape():
    def shape(node):
        return (
            {key: shape(value) for key, value in node.items() if key not in ("description", "$comment")}
            if isinstance(node, dict)
            else node
        )

    assert json.loads(ours("json").data) == {"timestamp": {"sec": SEC, "nsec": NSEC}, **FIELDS, **MATRICES}
    assert json.loads(ours("json").schema) == shape(foxglove_npm({"encoding": "json"}))


def test_protobuf_is_the_sdks_and_decodes_by_its_own_schema():
    message, sdk = ours("protobuf"), pytest.importorskip("foxglove.messages")
    from google.protobuf import descriptor_pb2, message_factory

    theirs = sdk.CameraCalibration(timestamp=sdk.Timestamp(SEC, NSEC), **FIELDS, **MATRICES).encode()
    kind = message_factory.GetMessages(descriptor_pb2.FileDescriptorSet.FromString(message.schema).file)[
        message.schema_name
    ]
    assert kind.FromString(message.data) == kind.FromString(theirs)
    assert_is_camera(theirs, "protobuf")


def test_flatbuffers_generated_code_reads_ours_and_we_read_a_table_built_with_it():
    message = ours("flatbuffer")
    import flatbuffers
    from foxglove_schemas_flatbuffer import CameraCalibration as table

    found = table.CameraCalibration.GetRootAs(message.data)
    assert (found.Timestamp().Sec(), found.Timestamp().Nsec(), found.Width(), found.DistortionModel()) == (
        SEC,
        NSEC,
        640,
        b"kannala_brandt",
    )
    assert {key: getattr(found, f"{key}AsNumpy")().tolist() for key in "DKRP"} == MATRICES
    assert message.schema[4:8] == b"BFBS"
    builder = flatbuffers.Builder()
    parts = {key: builder.CreateNumpyVector(np.array(MATRICES[key])) for key in "PRKD"}
    parts |= {
        "DistortionModel": builder.CreateString("kannala_brandt"),
        "FrameId": builder.CreateString("camera_optical"),
        "Height": 480,
        "Width": 640,
    }
    table.Start(builder)
    for key, value in parts.items():
        getattr(table, f"Add{key}")(builder, value)
    builder.Finish(table.End(builder))
    assert_is_camera(bytes(builder.Output()), "flatbuffer")


@pytest.mark.parametrize("encoding", CODECS)
def test_no_damage_raises_anything_but_our_error(encoding):
    rng, whole, refused = random.Random(encoding), ours(encoding).data, 0
    for _ in range(1500):
        damaged = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        for _ in range(rng.randint(0, 4)):
            damaged[rng.randrange(len(damaged))] = rng.choice([0, 255, rng.randrange(256)])
        try:
            decode_foxglove(bytes(damaged), encoding)
        except CamcalError:
            refused += 1
    assert 500 < refused < 1500
